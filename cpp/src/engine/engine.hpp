// The one replicate loop.
#pragma once

#include <rqmc/plan.hpp>
#include <vector>

#include "engine/integrand.hpp"
#include "engine/summary.hpp"
#include "measures/map.hpp"
#include "points/point_set.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

// That a value is below a threshold, or above it.
struct Limit {
  double threshold;
  bool is_above;

  // Negative inside the event.
  [[nodiscard]] double margin(double value) const {
    return is_above ? threshold - value : value - threshold;
  }
};

// That f passes its limit, or for a system that any or all of its outputs pass theirs.
struct Event {
  enum class System { none, series, parallel };
  std::vector<Limit> limits;  // One for all outputs, or one for each.
  System system = System::none;

  // The least of the outputs' margins over `units`, or in parallel the largest, and whose it is. It
  // is NaN if an output that is NaN could change its sign.
  [[nodiscard]] std::pair<double, std::size_t> margin(const double* values, std::size_t outputs,
                                                      std::size_t stride,
                                                      const double* units) const;
  void check_outputs(std::size_t outputs) const;
};

// How f's values become those that are summed.
struct Reading {
  // Whether f returns logarithms, which any bounds then limit. The values that are summed are their
  // exponentials: over that of the upper bound, or else as `exponentiated` scales them.
  bool has_logs = false;
  // Whether a NaN stands for any value within the bounds, which must then be given for each output.
  // The summary has the outputs with NaN at their lower bounds, the same at their upper bounds, and
  // a last column that is 1 at a point with a NaN. Each pair of outputs then gives one interval.
  bool brackets_failures = false;
  // If set, the outputs become the event's indicator, before any weight is applied.
  std::optional<Event> event = std::nullopt;

  [[nodiscard]] bool is_as_returned() const { return !has_logs && !brackets_failures && !event; }
  [[nodiscard]] std::size_t columns(std::size_t outputs) const {
    return brackets_failures ? 2 * outputs + 1 : outputs;
  }
  // Where the outputs with failures at their upper bounds begin, among so many; or 0.
  [[nodiscard]] std::size_t first_upper(std::size_t outputs) const {
    return brackets_failures ? outputs / 2 : 0;
  }
};

// What stays the same throughout a run.
struct Problem {
  const PointSet& set;
  const Map* measure;  // Null for the unit cube.
  const Integrand& f;
  // Of f times the measure's weights: none, one for all outputs, or one for each.
  std::vector<Bounds> bounds;
  u64 seed;
  unsigned threads;
  Reading reading{};

  [[nodiscard]] Scale scale() const {
    return {bounds, measure != nullptr && !reading.event ? measure->common_weight : 1};
  }
};

// What one pass of the loop is asked for.
struct Request {
  Span span;
  Keep keep{};
  // A map of the cube onto itself, applied before the measure.
  std::shared_ptr<const Map> learned = nullptr;
};

// `tile_points` is a power of two, or 0 to suit the cache. For `position`, see Tiling.
Summary summarize(const Problem& problem, const Request& request, u64 tile_points = 0,
                  std::optional<u64> position = std::nullopt);

// A value of f that is not finite, or is outside its bounds.
struct BadValue : std::domain_error {
  using std::domain_error::domain_error;
  std::string finding, remedy;  // The message has the point between them.
  Numbers point;
  double value = 0;
  std::size_t output = 0;
  u64 evaluations = 0;  // Of the request, by the time that its threads had stopped.
};

// Throws one with the value, its point and a remedy. `verb` says how the value came from f.
[[noreturn]] void report_bad_value(const char* verb, double value, const Bounds& bounds,
                                   const double* point, const Problem& problem, std::size_t output,
                                   std::size_t outputs);

// How a job asks for replicates. Python's runner adds executors, checkpoints and progress.

// A runner remembers what it has computed, so asking again for more replicates costs only those.
class Runner {
 public:
  virtual ~Runner() = default;

  // The first `skipped` replicates are left out of the moments, as the caller has them already.
  virtual Summary run(const Request& request, u64 skipped) = 0;

  // The values of a short span, `batch` rows to a call of f. They are neither recalled nor stored.
  virtual Summary evaluate_afresh(const Request& request, u64 batch) = 0;

  // The stages of a pilot that a checkpoint has from this replicate on, each with its map. A pilot
  // takes them as given, since another processor, budget or release would not fit the same maps.
  [[nodiscard]] virtual std::vector<Request> stored_stages(u64 /*first_replicate*/) const {
    return {};
  }
  // Those of a proposal's pilot that this call has outgrown, in order. They are already paid for.
  [[nodiscard]] virtual std::vector<Request> outgrown_stages() const { return {}; }

  [[nodiscard]] virtual u64 evaluations() const = 0;
  // Those at which f failed, in a run that brackets failures.
  [[nodiscard]] virtual u64 failures() const { return 0; }
  // Says how f failed, if the error being handled is one that other points may avoid; or nothing.
  virtual std::string avoidable_failure() { return ""; }
};

}  // namespace rqmc::detail
