#pragma once

#include "points/point_set.hpp"
#include "support/bits.hpp"
#include "support/buffer.hpp"

namespace rqmc::detail {

// The (replicate, coordinate) pairs of a span, side by side, and their random streams.
class Lanes {
 public:
  enum class Change { none, replicates, shape };

  explicit Lanes(std::size_t dim) : dim_(dim) {}

  // `copies` repeats all the lanes, for generators that fill a vector with distant points.
  Change move_to(const Span& span, std::size_t copies = 1) {
    if (span.replicates == replicates_ && copies == copies_) {
      if (span.first_replicate == first_) return Change::none;
      const u64 step = (span.first_replicate - first_) << coordinate_bits;
      for (u64& stream : streams_) stream += step;
      first_ = span.first_replicate;
      return Change::replicates;
    }
    first_ = span.first_replicate;
    replicates_ = span.replicates;
    copies_ = copies;
    // A vector may start at the first lane of any replicate, and must still end inside its row.
    streams_.resize(padded(count() + (replicates_ > 1 ? padded(dim_) - dim_ : 0)));
    u64* stream = streams_.data();
    for (std::size_t copy = 0; copy < copies; ++copy) {
      for (u64 replicate = first_; replicate < first_ + replicates_; ++replicate) {
        for (u64 j = 0; j < dim_; ++j) *stream++ = (replicate << coordinate_bits) | j;
      }
    }
    return Change::shape;
  }

  // Repeats each row of table[row][coordinate] across the lanes.
  void spread(const u64* table, std::size_t rows, Buffer<u64>& out) const {
    out.assign(rows * stride(), 0);
    for (std::size_t row = 0; row < rows; ++row) {
      u64* to = out.data() + row * stride();
      for (u64 copy = 0; copy < replicates_ * copies_; ++copy) {
        for (std::size_t j = 0; j < dim_; ++j) *to++ = table[row * dim_ + j];
      }
    }
  }

  [[nodiscard]] Span replicates() const { return {first_, replicates_, 0, 0}; }
  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t count() const { return dim_ * replicates_ * copies_; }
  [[nodiscard]] std::size_t stride() const { return streams_.size(); }
  [[nodiscard]] const u64* streams() const { return streams_.data(); }

 private:
  std::size_t dim_;
  u64 first_ = 0;
  u64 replicates_ = 0;
  std::size_t copies_ = 0;
  Buffer<u64> streams_;
};

}  // namespace rqmc::detail
