#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <rqmc/plan.hpp>
#include <vector>

#include "support/buffer.hpp"

namespace rqmc::detail {

// What a map does to the values of a tile: the engine sums offset + weight * f.
struct Weighting {
  const double* weights = nullptr;  // One for each point. Null stands for ones.
  // A measure or a proposal gives logarithms instead, as its weights may be beyond any double.
  const double* log_weights = nullptr;
  const double* offsets = nullptr;  // As [output][point], for the first `offset_outputs`.
  std::size_t offset_outputs = 0;
  // Whether a learned map left normal scores, not points of the cube.
  bool left_scores = false;
  // If set, one for each output. Its values are clipped to it, or become their excess beyond it.
  const std::vector<Bounds>* windows = nullptr;
  bool takes_excess = false;
};

// The part of a value that lies outside a window. Logarithms can only lie above it.
inline double excess_beyond(Bounds window, double value, bool are_logs) {
  if (!are_logs) return value - std::clamp(value, window.low, window.high);
  return value <= window.high ? -infinity : value + std::log(-std::expm1(window.high - value));
}

// Either factor may be 0 where the other is not finite.
inline double times_weight(double value, double log_weight, bool are_logs) {
  if (log_weight == -infinity) return are_logs ? -infinity : 0;
  if (are_logs) return value + log_weight;
  return value == 0 ? 0 : value * std::exp(log_weight);
}

constexpr double log_root_two_pi = 0.9189385332046727;

// An input that runs over an infinite side of a box.
struct FlatInput {
  std::size_t index;
  double end;        // Of a half line.
  double direction;  // 1 or -1 for the way that a half line runs, and 0 for a whole line.
};

struct Frame;

// A map from the unit cube: what stands behind a Measure, or what a pilot has learned.
class Map {
 public:
  Map(std::size_t dimension, double weight) : dim(dimension), common_weight(weight) {}
  virtual ~Map() = default;

  // Maps points[point][coordinate] in place. The weighting may point into `scratch`.
  virtual Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                          Buffer<double>& scratch) const = 0;

  // The same from the normal scores of such points. Phi(z) loses its digits as it nears 1, so a
  // measure that reaches far must take the scores as they are.
  virtual Weighting from_scores(double* scores, std::size_t count, std::size_t coordinates,
                                Buffer<double>& scratch) const;

  // For a learned map that ignores the sampler: writes the points of these replicates, one each.
  virtual bool write_own_points(std::uint64_t /*first*/, std::size_t /*count*/,
                                double* /*out*/) const {
    return false;
  }

  // Whether a measure gives each point a weight of its own.
  [[nodiscard]] virtual bool is_weighted() const { return false; }
  [[nodiscard]] virtual std::vector<FlatInput> flat_inputs() const { return {}; }
  // For a learned map whose scores are those of a frame.
  [[nodiscard]] virtual const Frame* frame() const { return nullptr; }
  // Fewer points at a time would spend too much on setting up.
  [[nodiscard]] virtual std::size_t least_tile_points() const { return 1; }

  const std::size_t dim;  // 0 suits any sampler.
  // A factor of every weight, such as a box's volume. It is taken out of the sums, so it is free.
  const double common_weight;
};

// A null measure is the unit cube.
inline bool has_weights(const Map* measure) { return measure != nullptr && measure->is_weighted(); }

// A map that starts by taking the normal quantile of every coordinate.
class NormalMap : public Map {
 public:
  explicit NormalMap(std::size_t dimension) : Map(dimension, 1) {}

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const final;
  Weighting from_scores(double* scores, std::size_t count, std::size_t,
                        Buffer<double>& scratch) const final {
    apply_to_scores(scores, count, scratch);
    return {};
  }
  // The rest of the map, in place.
  virtual void apply_to_scores(double* scores, std::size_t count,
                               Buffer<double>& scratch) const = 0;
  // For a path: about how much each score adds to the sum of the variances at all times.
  [[nodiscard]] virtual Numbers carried_variances() const { return {}; }
};

// Independent parts, each on coordinates of its own. `dims` are theirs.
std::shared_ptr<Map> side_by_side(std::vector<std::shared_ptr<const Map>> parts,
                                  std::vector<std::size_t> dims);

// Copies of `path`, mixed at each time by the square `factor`, which is given by rows. The columns
// run time by time. With `starts_at_zero`, those of one more time come first, and are 0.
std::shared_ptr<Map> correlated_paths(std::shared_ptr<const NormalMap> path, const Numbers& factor,
                                      std::size_t motions, bool starts_at_zero);

// What f is given for a point's normal scores. A null measure is the unit cube.
Numbers inputs_at(Numbers scores, const Map* measure);

inline double inside_cube(double u) { return std::min(std::max(u, 0x1p-53), 1 - 0x1p-53); }

// The inverse of the normal quantile, kept strictly inside (0, 1), with a finite 1 / u^2.
void scores_to_cube(double* scores, std::size_t count);

void check_finite(const Numbers& numbers, const char* name);

}  // namespace rqmc::detail
