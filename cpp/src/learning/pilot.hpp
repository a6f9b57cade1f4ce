// The points and values that a pilot has seen.
#pragma once

#include "engine/engine.hpp"
#include "linalg/rotation.hpp"
#include "linalg/vectors.hpp"

namespace rqmc::detail {

// Writes out[replicate][point][coordinate], for a span that starts at point 0.
void fill_replicates(const PointSet& set, u64 seed, const Span& span, double* out);

// Consecutive rows of a pilot that came as replicates of `n` points.
struct Draw {
  std::size_t first = 0, count = 0;
  u64 n = 1;
};

// Added to a value that was scaled from `bounds` to [0, 1], it gives f in units of their range.
// The halves keep the range finite.
inline double unit_offset(Bounds bounds) {
  return bounds.low / 2 / (bounds.high / 2 - bounds.low / 2);
}

class Pilot {
 public:
  // Values are scaled from `bounds` to [0, 1]. With no bounds, the first draw sets the scale.
  Pilot(Runner& runner, const PointSet& set, u64 seed, std::vector<Bounds> bounds,
        bool keeps_points)
      : runner_(runner),
        set_(set),
        seed_(seed),
        bounds_(std::move(bounds)),
        keeps_points_(keeps_points) {}

  // Evaluates f at `count` new points, in replicates of at most `n`. Both are powers of two.
  Draw draw(u64 count, u64 n, const Rotation& rotation = {});

  // Makes room for this many rows in all.
  void reserve(std::size_t rows);

  [[nodiscard]] std::size_t dim() const { return set_.dim; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t outputs() const { return values_.size(); }
  [[nodiscard]] Rows points() const { return {points_.data(), size_, dim()}; }
  [[nodiscard]] Rows scores() const { return {scores_.data(), size_, dim()}; }
  [[nodiscard]] const double* values(std::size_t output) const { return values_[output].data(); }
  [[nodiscard]] bool has_logs() const { return !log_scales_.empty(); }
  [[nodiscard]] double log_scale(std::size_t output) const { return log_scales_[output]; }
  // What 0 and 1 stand for.
  [[nodiscard]] Bounds bounds(std::size_t output) const { return bounds_[output]; }

  // The frame whose first axes are the directions along which the first `outputs` vary most.
  [[nodiscard]] Rotation best_rotation(std::size_t outputs) const;

 private:
  void add_points(const Span& span, const Rotation& rotation);
  void add_values(const Summary& summary);
  void exponentiate(Numbers& logs, std::size_t output);

  Runner& runner_;
  const PointSet& set_;
  u64 seed_;
  std::vector<Bounds> bounds_;
  bool keeps_points_;
  u64 replicates_used_ = 0;
  std::size_t size_ = 0;
  Numbers points_, scores_;  // As f's measure saw them, and their normal quantiles.
  std::vector<Numbers> values_;
  Numbers log_scales_;  // Of each output, if f returns logarithms and has no bounds.
};

// How the variance of a mean of n points falls, beyond the 1 / n of independent points.
class VarianceByN {
 public:
  VarianceByN() = default;  // It does not.
  // From the values at the rows of one draw. Any aligned run of a replicate's points is as even as
  // a replicate of that size, so one draw shows every smaller n.
  VarianceByN(const double* values, Draw draw);

  // The variance at n, times n, over that at 1. Past what was measured it follows the trend.
  [[nodiscard]] double ratio(u64 n) const;
  // The variance of one value.
  [[nodiscard]] double variance() const { return variance_; }

 private:
  double variance_ = 0;
  Numbers ratios_{1};  // At n = 1, 2, 4, ...
};

// Appends to `directions`, until it has `wanted`, the orthonormal directions of the normal scores
// along which the values vary most. It stops early where there is nothing more to find.
void find_directions(Rows scores, const double* values, std::size_t wanted,
                     std::vector<Numbers>& directions);

}  // namespace rqmc::detail
