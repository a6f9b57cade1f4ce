#include "engine/engine.hpp"

#include "engine/tile.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

class TileWorker {
 public:
  explicit TileWorker(Pass& pass)
      : pass_(pass), maker_(pass), adder_(pass), thread_scope_(pass.problem.f.enter_thread()) {}

  void operator()(u64 task) {
    pass_.tiling.for_each_tile(task, [this](const Span& span) {
      tile_.span = span;
      maker_.make(tile_);
      tile_.evaluate(pass_);
      adder_.add(tile_);
    });
  }

 private:
  Pass& pass_;
  TileMaker maker_;
  TileAdder adder_;
  Tile tile_;
  std::shared_ptr<void> thread_scope_;
};

Numbers joined_segments(const Pass& pass) {
  const Span& whole = pass.request.span;
  const std::size_t row_size = 2 * pass.summary.outputs;
  Numbers moments(whole.replicates * row_size);
  const double* row = pass.summary.moments.data();
  PaddedMean mean;
  for (u64 replicate = 0; replicate < whole.replicates; ++replicate) {
    for (u64 segment = 0; segment < pass.tiling.segments(); ++segment, row += row_size) {
      mean.add(row, row_size, pass.tiling.segment_points());
    }
    mean.finish(row_size, ceil_power_of_two(whole.count), &moments[replicate * row_size]);
  }
  return moments;
}

// A small job gets small tiles, so that threads can share it when the integrand is slow.
u64 default_tile_points(const Problem& problem, const Span& span) {
  constexpr u64 least_tiles = 64;
  const u64 points = std::min(span.replicates, max_index - 1) * span.count;
  const u64 for_measure = problem.measure != nullptr ? problem.measure->least_tile_points() : 1;
  const u64 tile = std::min(std::max(cache_tile_points(problem.set), for_measure),
                            floor_power_of_two(points / least_tiles));
  // Replicates too few to fill a vector are summed faster one at a time.
  const u64 slots = ceil_power_of_two(span.count);
  return slots >= 256 && slots * widest_vector > tile ? std::min(tile, slots) : tile;
}

}  // namespace

std::pair<double, std::size_t> Event::margin(const double* values, std::size_t outputs,
                                             std::size_t stride, const double* units) const {
  const double sign = system == System::parallel ? -1 : 1;
  double least = infinity;
  std::size_t deciding = 0;
  bool has_nan = false;
  for (std::size_t k = 0; k < outputs; ++k) {
    const double own =
        sign * for_output(limits, k).margin(values[k * stride]) / (units != nullptr ? units[k] : 1);
    has_nan |= std::isnan(own);
    if (own < least) least = own, deciding = k;
  }
  const bool is_decided = system == System::parallel ? least <= 0 : least < 0;
  return {has_nan && !is_decided ? NAN : sign * least, deciding};
}

void Event::check_outputs(std::size_t outputs) const {
  if (limits.size() == 1 || limits.size() == outputs) return;
  refuse("there are ", limits.size(), " thresholds but f returned ", outputs,
         " outputs; give one for all, or one for each");
}

Summary summarize(const Problem& problem, const Request& request, u64 tile_points,
                  std::optional<u64> position) {
  const Span& span = request.span;
  const Reading& reading = problem.reading;
  check_span(problem.set, span);
  if (span.replicates == 0 || span.count == 0) {
    refuse("there are ", span.replicates, " replicates of ", span.count,
           " points; ask for at least one of each");
  }
  for (const Map* map : {problem.measure, request.learned.get()}) {
    if (map != nullptr && map->dim != 0 && map->dim != problem.set.dim) {
      refuse("the measure has ", map->dim, " dimensions but the sampler has ", problem.set.dim,
             "; give them the same number");
    }
  }
  if (request.keep.as_returned && !request.keep.values) refuse("values as returned must be kept");
  if (reading.event && reading.has_logs)
    refuse("thresholds apply to f itself, not to its logarithm; leave log out");
  if (reading.brackets_failures && problem.bounds.empty()) {
    refuse("failures cannot be bounded without bounds; give them for each output");
  }
  for (const Bounds& bounds : problem.bounds) {
    check_bounds(bounds);
    if (reading.has_logs) check_finite_bounds({finite_part(bounds).low, bounds.high}, "log");
    if (reading.brackets_failures && !reading.has_logs) check_finite_bounds(bounds, "failures");
  }
  if (tile_points == 0) tile_points = default_tile_points(problem, span);
  Pass pass{problem, request, Tiling(span, tile_points, position)};
  try {
    if (problem.f.stays_on_calling_thread() && problem.threads != 1) {
      run_overlapped(pass);
    } else {
      for_each_task(pass.tiling.tasks(), problem.threads, [&pass] { return TileWorker(pass); });
    }
  } catch (BadValue& bad) {
    bad.evaluations = pass.evaluations;
    throw;
  }
  if (reading.has_logs && problem.bounds.empty() && !request.keep.as_returned) {
    return exponentiated(std::move(pass.summary), span, request.keep);
  }
  if (pass.tiling.segments() > 1) pass.summary.moments = joined_segments(pass);
  for (; !pass.collectors.empty(); pass.collectors.pop_front()) {
    pass.summary.extremes.merge(pass.collectors.front().take(), request.keep.extremes);
  }
  return std::move(pass.summary);
}

}  // namespace rqmc::detail
