#include "intervals/values.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// Indices below `size`, each from 32 random bits.
class Indices {
 public:
  Indices(u64 seed, u64 size) : seed_(seed), size_(size) {}

  // Takes from 1 to `wanted` indices, and sets `wanted` to how many.
  const std::uint32_t* take(std::size_t& wanted) {
    if (used_ == capacity) refill();
    wanted = std::min(wanted, capacity - used_);
    used_ += wanted;
    return indices_ + used_ - wanted;
  }

 private:
  static constexpr std::size_t blocks = 512, capacity = 4 * blocks;

  void refill() {
    u64 words[2 * blocks];
    kernels().random_along(seed_, slot_, 0, blocks, words, words + blocks);
    for (std::size_t i = 0; i < 2 * blocks; ++i) {
      indices_[2 * i] = static_cast<std::uint32_t>(((words[i] & 0xFFFFFFFF) * size_) >> 32);
      indices_[2 * i + 1] = static_cast<std::uint32_t>(((words[i] >> 32) * size_) >> 32);
    }
    slot_ += blocks;
    used_ = 0;
    poll_interrupt();
  }

  u64 seed_;
  u64 size_;
  u64 slot_ = bootstrap_slots;
  std::uint32_t indices_[capacity] = {};
  std::size_t used_ = capacity;
};

}  // namespace

void resample(Values values, u64 seed, std::size_t resamples, double* means, double* statistics) {
  if (values.size < 2 || values.size > u64{1} << 32) {
    refuse("a bootstrap takes from 2 to 2^32 values, not ", values.size, "; use student");
  }
  Indices indices(seed, values.size);
  const auto size = static_cast<double>(values.size);
  for (std::size_t b = 0; b < resamples; ++b) {
    // Measured from the first value drawn, a constant resample has a deviation of exactly 0.
    double first = 0, sum = 0, squares = 0;
    for (std::size_t left = values.size; left != 0;) {
      std::size_t count = left;
      const std::uint32_t* drawn = indices.take(count);
      if (left == values.size) first = values.data[drawn[0]];
      for (std::size_t i = 0; i < count; ++i) {
        const double gap = values.data[drawn[i]] - first;
        sum += gap;
        squares += gap * gap;
      }
      left -= count;
    }
    means[b] = first + sum / size;
    const double error = std::sqrt(std::max(squares - sum * sum / size, 0.0) / (size * (size - 1)));
    statistics[b] = std::abs(means[b]) < 1e-14 ? 0 : means[b] / error;
  }
}

}  // namespace rqmc::detail
