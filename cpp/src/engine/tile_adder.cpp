#include <cmath>
#include <utility>

#include "engine/engine.hpp"
#include "engine/tile.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

constexpr double log_of_zero = -infinity;

void apply_weighting(const Weighting& weighting, std::size_t count, std::size_t outputs,
                     double* values) {
  for (std::size_t output = 0; output < outputs; ++output, values += count) {
    if (weighting.weights != nullptr) {
      for (std::size_t i = 0; i < count; ++i) values[i] *= weighting.weights[i];
    }
    if (output < weighting.offset_outputs) {
      for (std::size_t i = 0; i < count; ++i) values[i] += weighting.offsets[output * count + i];
    }
  }
}

}  // namespace

void TileAdder::add(Tile& whole_tile) {
  tile_ = &whole_tile;
  const Span& tile = tile_->span;
  const std::size_t count = tile_->count();
  const bool is_event = reading_.event && !pass_.request.keep.as_returned;
  if (is_event) mark_event(count, *reading_.event);
  accept_outputs(tile_->outputs);
  if (tile_->by_point && add_by_point(tile)) return;
  if (pass_.request.keep.as_returned) return keep_as_returned(tile);
  if (reading_.has_logs && problem_.bounds.empty()) return keep_logarithms(tile);
  // Bounds are those of f times the measure's weight, but an event has its own.
  if (reading_.has_logs) {
    add_log_weights(tile_->of_measure, count);
  } else if (!is_event) {
    weigh(tile_->of_measure, count, tile_->outputs);
  }
  if (reading_.brackets_failures) bracket_failures(count);
  check_values(tile, problem_.bounds,
               {reading_.has_logs ? log_of_zero : all_finite.low, all_finite.high});
  const std::size_t columns = reading_.brackets_failures ? 2 * tile_->outputs : tile_->outputs;
  if (reading_.has_logs) exponentiate(count, columns);
  if (reading_.event) weigh(tile_->of_measure, count, columns);
  split_at_windows(count);
  weigh(tile_->of_learned, count, columns);
  apply_weighting(tile_->of_learned, count, columns, tile_->values.data());
  add_up(tile);
  if (pass_.request.keep.extremes.total() != 0) collector().add(tile_->values.data(), tile);
  if (pass_.request.keep.values) keep_values(tile);
}

// The first tile runs before any other thread starts, so this needs no lock.
void TileAdder::accept_outputs(std::size_t outputs) {
  Summary& summary = pass_.summary;
  const std::size_t columns =
      pass_.request.keep.as_returned ? outputs + 1 : reading_.columns(outputs);
  if (summary.outputs == columns) return;
  if (summary.outputs != 0) {
    refuse("f returned ", summary.outputs, " outputs and then ", outputs,
           "; return the same number every time");
  }
  const std::size_t bounds = problem_.bounds.size();
  if (reading_.brackets_failures && !reading_.event && bounds != outputs) {
    refuse("f returned ", outputs, " outputs, but bounds are given for ", bounds,
           "; to bound failures, give them for each output");
  }
  if (bounds > 1 && bounds != outputs) {
    refuse("bounds are given for ", bounds, " outputs but f returned ", outputs,
           "; give one pair, or one for each output");
  }
  summary.outputs = columns;
  pass_.tiling.allow_for_outputs(outputs);
  summary.moments.resize(whole_.replicates * pass_.tiling.segments() * 2 * columns);
  if (pass_.request.keep.values || (reading_.has_logs && bounds == 0)) {
    summary.values.resize(whole_.size() * columns);
  }
}

// Either factor may be 0 where the other is not finite: far out, or outside a target's support.
void TileAdder::weigh(const Weighting& by, std::size_t count, std::size_t columns) {
  if (by.log_weights == nullptr) return;
  double* weights = with_room(weights_, count);
  std::copy_n(by.log_weights, count, weights);
  kernels().exp(weights, count);
  for (std::size_t column = 0; column < columns; ++column) {
    double* values = tile_->values.data() + column * count;
    for (std::size_t i = 0; i < count; ++i) {
      // By a mask, since no branch could be predicted on an indicator.
      const u64 is_kept = static_cast<u64>(values[i] != 0) & static_cast<u64>(weights[i] != 0);
      values[i] = same_bits<double>(same_bits<u64>(values[i] * weights[i]) & (0 - is_kept));
    }
  }
}

void TileAdder::split_at_windows(std::size_t count) {
  const Weighting& by = tile_->of_learned;
  if (by.windows == nullptr) return;
  if (by.windows->size() != tile_->outputs) refuse("f has changed its number of outputs");
  double* value = tile_->values.data();
  for (const Bounds& window : *by.windows) {
    for (std::size_t i = 0; i < count; ++i, ++value) {
      *value = by.takes_excess ? excess_beyond(window, *value, reading_.has_logs)
                               : std::clamp(*value, window.low, window.high);
    }
  }
}

void TileAdder::bracket_failures(std::size_t count) {
  double* lows = with_room(tile_->values, (2 * tile_->outputs + 1) * count);
  double *highs = lows + tile_->outputs * count, *failed = highs + tile_->outputs * count;
  std::fill_n(failed, count, 0);
  for (const Bounds& bounds : problem_.bounds) {
    for (std::size_t i = 0; i < count; ++i, ++lows, ++highs) {
      *highs = *lows;
      if (!std::isnan(*lows)) continue;
      *lows = bounds.low;
      *highs = bounds.high;
      failed[i] = 1;
    }
  }
}

// A point that the measure never gives is no failure, whatever f makes of it.
void TileAdder::clear_unweighted(std::size_t count) {
  for (std::size_t i = 0; tile_->of_measure.log_weights != nullptr && i < count; ++i) {
    if (tile_->of_measure.log_weights[i] != log_of_zero) continue;
    for (std::size_t at = i; at < tile_->outputs * count; at += count) tile_->values[at] = 0;
  }
}

void TileAdder::mark_event(std::size_t count, const Event& event) {
  clear_unweighted(count);
  double* values = tile_->values.data();
  const std::size_t outputs = std::exchange(tile_->outputs, 1);
  event.check_outputs(outputs);
  for (std::size_t i = 0; i < count; ++i) {
    const double margin = outputs == 1 ? event.limits[0].margin(values[i])
                                       : event.margin(values + i, outputs, count, nullptr).first;
    values[i] = std::isnan(margin) ? margin : margin < 0 ? 1 : 0;
  }
}

void TileAdder::keep_as_returned(const Span& tile) {
  const std::size_t count = tile_->count();
  clear_unweighted(count);
  if (!pass_.request.keep.allows_failures) {
    const bool any_low = reading_.has_logs || reading_.event;
    check_values(
        tile, {},
        {any_low ? log_of_zero : all_finite.low, reading_.event ? -log_of_zero : all_finite.high});
  }
  double* log_weights =
      with_room(tile_->values, (tile_->outputs + 1) * count) + tile_->outputs * count;
  std::fill_n(log_weights, count, 0);
  for (const double* own : {tile_->of_measure.log_weights, tile_->of_learned.log_weights}) {
    for (std::size_t i = 0; own != nullptr && i < count; ++i) log_weights[i] += own[i];
  }
  keep_values(tile);
  for (double& x : tile_->values) x = std::isfinite(x) ? x : 0;
  add_up(tile);
}

void TileAdder::add_log_weights(const Weighting& by, std::size_t count) {
  for (std::size_t i = 0; by.log_weights != nullptr && i < count; ++i) {
    const double log_weight = by.log_weights[i];
    for (std::size_t at = i; at < tile_->outputs * count; at += count) {
      tile_->values[at] = log_weight == log_of_zero ? log_weight : tile_->values[at] + log_weight;
    }
  }
}

// Divides by the upper bound, so that nothing overflows.
void TileAdder::exponentiate(std::size_t count, std::size_t columns) {
  for (std::size_t column = 0; column < columns; ++column) {
    const double high = for_output(problem_.bounds, column % tile_->outputs).high;
    for (std::size_t i = 0; i < count; ++i) tile_->values[column * count + i] -= high;
  }
  kernels().exp(tile_->values.data(), count * columns);
}

// Without bounds the scale is known only when all values are, so they are summed afterwards.
void TileAdder::keep_logarithms(const Span& tile) {
  if (tile_->of_learned.weights != nullptr || tile_->of_learned.offset_outputs != 0) {
    refuse("a surrogate of logarithms needs bounds; give them, or learn only a rotation");
  }
  add_log_weights(tile_->of_measure, tile_->count());
  check_values(tile, {}, {log_of_zero, all_finite.high});
  split_at_windows(tile_->count());
  add_log_weights(tile_->of_learned, tile_->count());
  keep_values(tile);
}

void TileAdder::check_values(const Span& tile, const std::vector<Bounds>& given, Bounds possible) {
  const std::size_t count = tile_->count(), outputs = tile_->outputs;
  for (std::size_t output = 0; output < outputs; ++output) {
    const Bounds bounds = given.empty() ? possible : for_output(given, output);
    const Bounds allowed = given.empty() || reading_.has_logs ? bounds : finite_part(bounds);
    const double* values = tile_->values.data() + output * count;
    if (kernels().all_within(values, count, allowed.low, allowed.high)) continue;
    std::size_t i = 0;
    while (values[i] >= allowed.low && values[i] <= allowed.high) ++i;
    // The integrand may have overwritten its points.
    Tile again;
    again.span = tile;
    TileMaker maker(pass_);
    maker.make(again);
    double* point = again.points + i * problem_.set.dim;
    if (again.has_scores) scores_to_cube(point, problem_.set.dim);
    const bool is_weighted = tile_->of_measure.log_weights != nullptr && !reading_.event &&
                             !pass_.request.keep.as_returned;
    report_bad_value(is_weighted ? "times its weight is" : "returned", values[i], bounds, point,
                     problem_, output, outputs);
  }
}

ExtremeCollector& TileAdder::collector() {
  if (collector_ == nullptr) {
    const std::scoped_lock lock(pass_.collectors_lock);
    collector_ = &pass_.collectors.emplace_back(pass_.request.keep.extremes, pass_.summary.outputs,
                                                whole_.size());
  }
  return *collector_;
}

void TileAdder::keep_values(const Span& tile) {
  const std::size_t outputs = pass_.summary.outputs;
  const u64 first =
      (tile.first_replicate - whole_.first_replicate) * whole_.count + tile.start - whole_.start;
  const double* from = tile_->values.data();
  for (std::size_t output = 0; output < outputs; ++output) {
    for (u64 i = 0; i < tile.count; ++i) {
      for (u64 replicate = 0; replicate < tile.replicates; ++replicate) {
        pass_.summary.values[(first + replicate * whole_.count + i) * outputs + output] = *from++;
      }
    }
  }
}

void TileAdder::add_up(const Span& tile) {
  const std::size_t outputs = pass_.summary.outputs, row_size = 2 * outputs;
  const std::size_t count = tile_->count();
  double* moments = with_room(moments_, row_size * tile.replicates);
  for (std::size_t output = 0; output < outputs; ++output) {
    kernels().column_means(tile_->values.data() + output * count, tile.count, tile.replicates,
                           with_room(scratch_, count), moments + output * tile.replicates,
                           moments + (outputs + output) * tile.replicates);
  }
  keep_moments(moments, tile);
}

// Turning many outputs into columns would cost more than f. So a few points at a time are checked
// and added as they lie, while they are in the cache. At a bad value they are turned after all, for
// check_values to report, and this returns false.
bool TileAdder::add_by_point(const Span& tile) {
  const std::shared_ptr<const double> lent = std::move(tile_->by_point);
  const std::size_t outputs = tile_->outputs;
  while (allowed_.size() < outputs) {
    const std::vector<Bounds>& given = problem_.bounds;
    allowed_.push_back(given.empty() ? all_finite
                                     : finite_part(for_output(given, allowed_.size())));
  }
  double* moments = with_room(moments_, 4 * outputs);
  const double *least = moments + 2 * outputs, *most = least + outputs;
  for (u64 first = 0; first < tile.count; first += summary_block_rows) {
    const double* rows = lent.get() + first * outputs;
    kernels().summarize_block(rows, outputs, moments);
    bool are_allowed = kernels().all_within(moments, outputs, all_finite.low, all_finite.high);
    for (std::size_t k = 0; k < outputs; ++k)
      are_allowed &= least[k] >= allowed_[k].low && most[k] <= allowed_[k].high;
    if (!are_allowed) {
      double* columns = with_room(tile_->values, outputs * tile.count);
      kernels().transpose(lent.get(), tile.count, outputs, columns, tile.count);
      return false;
    }
    const Span block{tile.first_replicate, 1, tile.start + first, summary_block_rows};
    if (pass_.request.keep.extremes.total() != 0) collector().add_block(rows, least, most, block);
    keep_moments(moments, block);
  }
  return true;
}

// `moments` is [moment][output][replicate].
void TileAdder::keep_moments(const double* moments, const Span& tile) {
  const std::size_t row_size = 2 * pass_.summary.outputs;
  const u64 segment_points = pass_.tiling.segment_points(), offset = tile.start - whole_.start;
  const u64 row = (tile.first_replicate - whole_.first_replicate) * pass_.tiling.segments() +
                  (offset >> lowest_bit(segment_points));
  double* out = pass_.summary.moments.data() + row * row_size;
  if (tile.count == whole_.count) {
    return kernels().transpose(moments, row_size, tile.replicates, out, row_size);
  }
  segment_.add(moments, row_size, tile.count);
  const u64 end = offset + tile.count;
  if (end == whole_.count || (end & (segment_points - 1)) == 0) {
    segment_.finish(row_size, segment_points, out);
  }
}

}  // namespace rqmc::detail
