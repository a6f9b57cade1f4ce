#include "cases.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <numeric>
#include <rqmc/rqmc.hpp>

namespace {

using u64 = std::uint64_t;
using Family = std::function<rqmc::Sampler(Shape)>;

constexpr u64 least_numbers = 1 << 22;
constexpr u64 most_stored = 1 << 27;
constexpr u64 tile_numbers = 2048;

// Zeroed, so that its pages exist, and aligned to a cache line.
class Memory {
 public:
  explicit Memory(u64 count) : storage_(std::make_shared<std::vector<double>>(count + 8)) {}
  [[nodiscard]] double* data() const {
    void* first = storage_->data();
    std::size_t room = 128;
    return static_cast<double*>(std::align(64, 8, first, room));
  }

 private:
  std::shared_ptr<std::vector<double>> storage_;
};

// Stops the compiler from dropping writes that nothing reads.
void keep(const void* written) { asm volatile("" : : "r"(written) : "memory"); }

rqmc::Plan plan_for(Shape shape, u64 numbers) {
  return {shape.n, std::max<u64>(1, numbers / (shape.n * shape.dim)), 1, 0,
          static_cast<unsigned>(shape.threads)};
}

double numbers_in(const rqmc::Plan& plan, Shape shape) {
  return static_cast<double>(plan.replicates * plan.n * shape.dim);
}

Work write(u64 count) {
  const u64 passes = std::max<u64>(1, least_numbers / count);
  return {[=, memory = Memory(count)] {
            for (u64 pass = 0; pass < passes; ++pass)
              keep(std::memset(memory.data(), 1, 8 * count));
          },
          static_cast<double>(count * passes)};
}

Work points(const rqmc::Sampler& sampler, Shape shape) {
  if (shape.n * shape.dim > most_stored) return {};
  const rqmc::Plan plan = plan_for(shape, least_numbers);
  return {[=, memory = Memory(plan.replicates * plan.n * shape.dim)] {
            sampler.fill(plan, memory.data());
          },
          numbers_in(plan, shape)};
}

Work tiles(const rqmc::Sampler& sampler, Shape shape) {
  const rqmc::Plan plan = plan_for(shape, least_numbers);
  u64 tile = 16;
  while (2 * tile * shape.dim <= tile_numbers) tile *= 2;
  return {[=, memory = Memory(tile * shape.dim)] {
            for (u64 replicate = 0; replicate < plan.replicates; ++replicate) {
              rqmc::PointStream stream(sampler, 1, replicate);
              for (u64 done = 0; done < plan.n; done += tile)
                stream.next(std::min(tile, plan.n - done), memory.data());
            }
          },
          numbers_in(plan, shape)};
}

Work fused(const rqmc::Sampler& sampler, Shape shape, const rqmc::Measure& measure) {
  const rqmc::Plan plan = plan_for(shape, 4 * least_numbers);
  const auto f = [last = shape.dim - 1](const double* x) { return x[0] * x[last]; };
  return {[=] { keep(rqmc::replicate_means(sampler, plan, measure, f).data()); },
          numbers_in(plan, shape)};
}

rqmc::Measure bridge(u64 dim) {
  std::vector<double> times(dim);
  std::iota(times.begin(), times.end(), 1);
  return rqmc::BrownianMotion(times, rqmc::Construction::bridge);
}

Work quantile(Shape) {
  const auto uniform = rqmc::IID(1).points({32 * tile_numbers});
  return {[=, memory = Memory(tile_numbers)] {
            for (u64 done = 0; done < least_numbers; done += tile_numbers) {
              std::copy_n(&uniform[done % uniform.size()], tile_numbers, memory.data());
              rqmc::normal_quantile(memory.data(), tile_numbers);
            }
          },
          least_numbers};
}

template <class Method>
Case interval_case(const char* name, Method method) {
  const auto prepare = [=](Shape shape) -> Work {
    if (shape.n > most_stored / 32) return {};
    return {[=, values = rqmc::IID(1).points({shape.n})] {
              const rqmc::Interval found = method(values);
              keep(&found);
            },
            static_cast<double>(shape.n)};
  };
  return {name, prepare, false, true, false};
}

// Speed does not depend on the quality of a vector or a matrix, so any will do.
std::vector<u64> odd_numbers(u64 count, u64 modulus) {
  std::vector<u64> numbers(count);
  for (u64 j = 0; j < count; ++j) numbers[j] = (2 * j + 1) * 2654435761U % modulus;
  return numbers;
}

std::vector<std::pair<std::string, Family>> families() {
  using rqmc::Scramble;
  constexpr u64 most = u64{1} << 32;
  return {
      {"lms", [](Shape s) { return rqmc::Sobol(s.dim); }},
      {"owen", [](Shape s) { return rqmc::Sobol(s.dim, Scramble::owen); }},
      {"shift", [](Shape s) { return rqmc::Sobol(s.dim, Scramble::shift); }},
      {"interlaced", [](Shape s) { return rqmc::Sobol(s.dim, Scramble::lms, 2); }},
      {"net", [](Shape s) { return rqmc::DigitalNet({s.dim, odd_numbers(32, most)}, 32); }},
      {"lattice", [](Shape s) { return rqmc::Lattice(odd_numbers(s.dim, most), most); }},
      {"halton", [](Shape s) { return rqmc::Halton(s.dim); }},
      {"iid", [](Shape s) { return rqmc::IID(s.dim); }},
  };
}

}  // namespace

std::vector<Case> all_cases() {
  std::vector<Case> cases{
      {"write/cache", [](Shape) { return write(tile_numbers); }, false, false, false},
      {"write/memory", [](Shape) { return write(4 * least_numbers); }, false, false, false},
  };
  for (const auto& family : families()) {
    const Family make = family.second;
    cases.push_back(
        {"points/" + family.first, [=](Shape s) { return points(make(s), s); }, true, true, true});
    cases.push_back(
        {"tiles/" + family.first, [=](Shape s) { return tiles(make(s), s); }, true, true, false});
    cases.push_back({"fused/" + family.first, [=](Shape s) { return fused(make(s), s, {}); }, true,
                     true, true});
  }
  cases.push_back({"fused/normal",
                   [](Shape s) { return fused(rqmc::Sobol(s.dim), s, rqmc::Normal()); }, true, true,
                   true});
  cases.push_back({"fused/bridge",
                   [](Shape s) { return fused(rqmc::Sobol(s.dim), s, bridge(s.dim)); }, true, true,
                   true});
  cases.push_back({"quantile", quantile, false, false, false});
  cases.push_back(
      interval_case("betting", [](rqmc::Values v) { return rqmc::betting_interval(v, {0, 1}); }));
  cases.push_back(
      interval_case("gaffke", [](rqmc::Values v) { return rqmc::gaffke_interval(v, {0, 1}); }));
  return cases;
}
