// Independent points. Points 2i and 2i + 1 of a stream are the two words of its block i.
#include <rqmc/samplers.hpp>

#include "points/lanes.hpp"

namespace rqmc::detail {
namespace {

class IndependentGenerator final : public Generator {
 public:
  IndependentGenerator(std::size_t dim, u64 seed) : seed_(seed), lanes_(dim) {}

  void fill(const Span& span, double* out) override {
    lanes_.move_to(span);
    if (lanes_.count() < widest_vector && span.count >= 4 * widest_vector) {
      return fill_lane_by_lane(span, out);
    }
    kernels().independent_points(seed_, lanes_.streams(), lanes_.count(), span.start, span.count,
                                 out);
  }

 private:
  // For lanes too few to fill a vector, which then holds pairs of points instead.
  void fill_lane_by_lane(const Span& span, double* out) {
    const std::size_t lanes = lanes_.count();
    const u64 first_pair = span.start / 2;
    const u64 pairs = ceil_divide(span.start + span.count, 2) - first_pair;
    u64* words = with_room(words_, 2 * pairs * lanes + 2 * widest_vector);
    u64* even = with_room(rows_, 2 * padded(pairs));
    u64* odd = even + padded(pairs);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      kernels().random_along(seed_, independent_slots + first_pair, lanes_.streams()[lane], pairs,
                             even, odd);
      for (std::size_t i = 0; i < pairs; ++i) {
        words[2 * i * lanes + lane] = even[i];
        words[(2 * i + 1) * lanes + lane] = odd[i];
      }
    }
    kernels().to_unit(words + span.start % 2 * lanes, span.count * lanes, false, out);
  }

  u64 seed_;
  Lanes lanes_;
  Buffer<u64> words_, rows_;
};

class Independent final : public PointSet {
 public:
  explicit Independent(std::size_t dimension) : PointSet(dimension, max_index, true) {
    check_dim(dim, max_dim, "IID", "use fewer");
  }

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64) const override {
    return std::make_unique<IndependentGenerator>(dim, seed);
  }
  [[nodiscard]] bool is_independent() const override { return true; }
};

}  // namespace
}  // namespace rqmc::detail

rqmc::IID::IID(std::size_t dim) : Sampler(std::make_shared<detail::Independent>(dim)) {}
