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
    const std::size_t lanes = lanes_.count();
    const u64 first_pair = span.start / 2;
    const u64 pairs = ceil_divide(span.start + span.count, 2) - first_pair;
    u64* words = with_room(words_, 2 * pairs * lanes + 2 * widest_vector);
    if (lanes % widest_vector == 0) {
      for (u64 pair = 0; pair < pairs; ++pair) {
        kernels().random_across(seed_, independent_slots + first_pair + pair, lanes_.streams(),
                                lanes, words + 2 * pair * lanes, words + (2 * pair + 1) * lanes);
      }
    } else {
      draw_ragged(first_pair, pairs, words);
    }
    kernels().to_unit(words + span.start % 2 * lanes, span.count * lanes, false, out);
  }

 private:
  // The kernels write whole vectors, so these go by way of padded rows.
  void draw_ragged(u64 first_pair, u64 pairs, u64* words) {
    const std::size_t lanes = lanes_.count();
    const bool across = lanes >= pairs;
    const std::size_t length = across ? lanes : pairs;
    const std::size_t inner_step = across ? 1 : 2 * lanes, outer_step = across ? 2 * lanes : 1;
    u64* even = with_room(rows_, 2 * padded(length));
    u64* odd = even + padded(length);
    const u64 slot = independent_slots + first_pair;
    for (std::size_t row = 0; row < (across ? pairs : lanes); ++row) {
      if (across) {
        kernels().random_across(seed_, slot + row, lanes_.streams(), length, even, odd);
      } else {
        kernels().random_along(seed_, slot, lanes_.streams()[row], length, even, odd);
      }
      for (std::size_t i = 0; i < length; ++i) {
        words[row * outer_step + i * inner_step] = even[i];
        words[row * outer_step + i * inner_step + lanes] = odd[i];
      }
    }
  }

  u64 seed_;
  Lanes lanes_;
  Buffer<u64> words_, rows_;
};

class Independent final : public PointSet {
 public:
  explicit Independent(std::size_t dimension) : PointSet(dimension, max_index, true) {}

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64) const override {
    return std::make_unique<IndependentGenerator>(dim, seed);
  }
  [[nodiscard]] bool is_independent() const override { return true; }
};

std::shared_ptr<const PointSet> independent(std::size_t dim) {
  check_dim(dim, max_dim, "IID", "use fewer");
  return std::make_shared<Independent>(dim);
}

}  // namespace
}  // namespace rqmc::detail

rqmc::IID::IID(std::size_t dim) : Sampler(detail::independent(dim)) {}
