// Every kernel against the baseline's, at sizes and offsets that fit no vector.
#include <algorithm>
#include <functional>
#include <rqmc/samplers.hpp>
#include <vector>

#include "check.hpp"
#include "support/bits.hpp"

namespace rqmc::detail::baseline {
extern const Kernels table;
}

namespace {

using namespace rqmc::detail;
using Numbers = std::vector<double>;
using Words = std::vector<u64>;

constexpr std::size_t room = 8192;
constexpr double untouched = -77;

// What a kernel is tried on. All arrays start at `offset` from an aligned place.
struct Trial {
  const Kernels& k;
  std::size_t count, dim;
  const double* u;  // In (0, 1).
  const u64* words;
  double *out, *scratch;

  void start_with(double scale, double shift) const {
    for (std::size_t i = 0; i < count; ++i) out[i] = shift + scale * u[i];
  }
  // Both halves of each, as a double cannot hold a word.
  void report(const Words& found, std::size_t size) const {
    for (std::size_t i = 0; i < size; ++i)
      out[i] = static_cast<double>((found[i] >> 32) * 3 + (found[i] & 0xFFFFFFFF));
  }
  [[nodiscard]] Words digits(std::size_t size, u64 mask = digit_mask, u64 set = 0) const {
    Words found(words + size, words + 2 * size);
    for (u64& word : found) word = (word & mask) | set;
    return found;
  }
};

// All of `out` is compared, so a kernel that writes past its end fails too.
void compare(double tolerance, const std::function<void(const Trial&)>& run) {
  static const Numbers u = rqmc::IID(1).points({room, 1, 1});
  Words words(room);
  for (std::size_t i = 0; i < room; ++i) words[i] = same_bits<u64>(u[i]) * 0x9E3779B97F4A7C15;
  for (const std::size_t count : {1, 2, 3, 5, 7, 8, 9, 15, 17, 31, 33, 47, 65, 97}) {
    for (const std::size_t dim : {1, 2, 3, 7, 9, 25}) {
      const std::size_t offset = (count + dim) % 8;
      Numbers found(room, untouched), expected = found, scratch(2 * room);
      run({kernels(), count, dim, &u[offset], &words[offset], &found[offset], &scratch[offset]});
      run({baseline::table, count, dim, &u[offset], &words[offset], &expected[offset],
           &scratch[offset]});
      CHECK(expected[offset] != untouched);
      CHECK(std::equal(found.begin(), found.end(), expected.begin(), [=](double a, double b) {
        return std::abs(a - b) <= tolerance * (1 + std::abs(b));
      }));
    }
  }
}

}  // namespace

TEST(random_bits_and_points_are_the_baselines) {
  for (const bool is_along : {false, true}) {
    compare(0, [=](const Trial& t) {
      Words first(room), second(room);
      if (is_along) t.k.random_along(5, t.dim, 9, t.count, first.data(), second.data());
      if (!is_along) t.k.random_across(5, t.dim, t.words, t.count, first.data(), second.data());
      for (std::size_t i = 0; i < t.count; ++i) first[i] ^= second[i];
      t.report(first, t.count);
    });
  }
  compare(0, [](const Trial& t) { t.k.independent_points(5, t.words, t.dim, 3, t.count, t.out); });
  compare(0, [](const Trial& t) { t.k.to_unit(t.words, t.count, t.dim > 3, t.out); });
  compare(0, [](const Trial& t) {
    const std::size_t stride = padded(t.dim);
    const Words raw = t.digits(3 * stride);
    const unsigned depths[] = {digit_count, digit_count, digit_count};
    Words found(4 * stride);
    t.k.linear_scramble({t.count, t.words, raw.data(), depths, 3, stride}, found.data(),
                        &found[stride]);
    t.report(found, found.size());
  });
  for (const auto walk : {&Kernels::walk_net, &Kernels::walk_lattice, &Kernels::walk_tent}) {
    compare(0, [=](const Trial& t) {
      const bool is_net = walk == &Kernels::walk_net;
      const std::size_t stride = padded(t.dim);
      const Words origin =
          t.digits(stride, is_net ? digit_mask : ~u64{0}, is_net ? exponent_of_one : 0);
      const Words columns = t.digits(32 * stride, is_net ? digit_mask : ~u64{0});
      (t.k.*walk)({origin.data(), columns.data(), stride, t.dim, midpoint_offset}, t.dim, t.count,
                  t.out);
    });
  }
  compare(0, [](const Trial& t) {
    const std::size_t stride = padded(t.dim);
    Words top(owen_block * stride);
    t.k.owen_top(5, t.words, stride, owen_block, top.data());
    const Words origin = t.digits(stride);
    const Words columns =
        t.digits(owen_top_digits * stride, u64{owen_block - 1} << (digit_count - owen_top_digits));
    t.k.owen_points(
        {5, t.words, top.data(), owen_block, origin.data(), columns.data(), stride, t.dim}, t.dim,
        t.count, t.out);
  });
}

TEST(special_functions_are_the_baselines) {
  for (const double scale : {1.0, 1e-3, 1e-200}) {
    compare(2e-14,
            [=](const Trial& t) { t.start_with(scale, 0), t.k.normal_quantile(t.out, t.count); });
    compare(1e-15, [=](const Trial& t) { t.start_with(scale, 0), t.k.log(t.out, t.count); });
  }
  compare(1e-15, [](const Trial& t) { t.start_with(20, -10), t.k.normal_cdf(t.out, t.count); });
  compare(1e-15, [](const Trial& t) { t.start_with(90, -10), t.k.exp(t.out, t.count); });
  compare(1e-14, [](const Trial& t) { t.k.piecewise(t.u, 64, t.u + t.dim, t.count, t.out); });
  compare(1e-11, [](const Trial& t) {
    std::vector<Range> ranges;
    ranges.reserve(t.count);
    for (std::size_t i = 0; i < t.count; ++i) {
      const double low = 20 * t.u[i] - 10, width = std::pow(t.u[i + t.dim], 4);
      ranges.push_back({low, low + width, width});
    }
    std::vector<CutNormal> cuts(t.count);
    t.k.cut_normals(ranges.data(), t.count, 0.3, cuts.data());
    for (std::size_t i = 0; i < t.count; ++i)
      t.out[i] = cuts[i].log_mass + cuts[i].mean + cuts[i].variance + cuts[i].quantile;
  });
  compare(1e-12, [](const Trial& t) {
    const std::vector<Condition> conditions(t.dim, {{-1, 7, 8}, 0.1, true});
    const RadiusLaw law{2.5, 2, 2.5, false};
    const Numbers small(t.dim * t.dim, 0.05);
    const ConditionedBox box{t.dim, conditions.data(), small.data(), small.data(), 0,
                             &law,  t.dim < 4};
    t.k.box_weights(box, t.u, t.count, t.dim, t.scratch, t.out);
  });
}

TEST(work_on_rows_is_the_baselines) {
  compare(0, [](const Trial& t) { t.k.row_dots(t.u, t.count, t.dim, t.u + 5, t.out); });
  compare(0, [](const Trial& t) { t.k.transpose(t.u, t.count, t.dim, t.out, t.count + 3); });
  compare(0, [](const Trial& t) { t.k.copy(t.u, t.count * t.dim, t.out); });
  compare(0, [](const Trial& t) { t.out[0] = t.k.all_within(t.u, t.count, 0.02, 0.97) ? 1 : 0; });
  compare(0, [](const Trial& t) {
    t.k.column_means(t.u, t.count, t.dim, t.scratch, t.out, t.out + 40);
  });
  for (const auto kernel : {&Kernels::squared_distances, &Kernels::add_rows}) {
    compare(0, [=](const Trial& t) { (t.k.*kernel)(t.u, t.count, t.dim, t.u + 3, t.out); });
  }
  compare(0, [](const Trial& t) { t.k.scale_rows(t.out, t.count, t.dim, t.u, t.u + 3); });
  compare(0, [](const Trial& t) { t.k.summarize_block(t.u, t.count + widest_vector, t.out); });
  compare(1e-13, [](const Trial& t) {
    t.k.copy(t.u, t.count * t.dim, t.out);
    t.k.reflect_rows(t.out, t.count, t.dim, t.u + 5);
  });
  compare(1e-14, [](const Trial& t) {
    const std::size_t width = t.k.panel_width;
    Numbers shift(ceil_divide(t.dim, width) * width), panels(shift.size() * t.dim);
    for (std::size_t j = 0; j < t.dim; ++j) {
      shift[j] = t.u[j];
      for (std::size_t k = 0; k < t.dim; ++k)
        panels[(j - j % width) * t.dim + k * width + j % width] = t.u[j * t.dim + k];
    }
    t.k.affine_rows(t.u, t.count, t.dim, panels.data(), shift.data(), t.out);
  });
  compare(1e-14, [](const Trial& t) {
    std::vector<PathStep> steps;
    steps.reserve(t.dim);
    for (std::size_t j = 0; j < t.dim; ++j) steps.push_back({j + 1, j / 2, j, 0.4, t.u[j]});
    t.k.copy(t.u, t.count * t.dim, t.out);
    t.k.brownian_paths(steps.data(), t.dim, t.out, t.count, t.scratch);
  });
}

TEST(long_products_and_sums_are_the_baselines) {
  compare(1e-12, [](const Trial& t) {
    LogCapital capital{0, 0};
    t.k.play(t.u, t.u + 9, t.count * t.dim, {0.45, 0.8, 1}, capital);
    t.out[0] = capital.now, t.out[1] = capital.peak;
  });
  compare(1e-12, [](const Trial& t) {
    LaneProducts found{};
    t.k.complex_product(t.u, t.count * t.dim, 0.5, 0.3, 0.2, found);
    t.out[0] = 0;
    for (std::size_t lane = 0; lane < found.lanes; ++lane) {
      t.out[0] += std::log2(std::hypot(found.real[lane], found.imag[lane])) + found.exponent[lane];
    }
  });
  compare(1e-13, [](const Trial& t) { t.k.add_power_sums(t.u, t.count, t.dim, t.out); });
}
