#include "engine/engine.hpp"

#include <cmath>
#include <deque>
#include <limits>
#include <mutex>

#include "engine/logarithms.hpp"
#include "engine/padded_mean.hpp"
#include "points/tiling.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

// `verb` says how the value came from f.
[[noreturn]] void report_bad_value(const char* verb, double value, const Bounds& bounds,
                                   const double* point, const Problem& problem, std::size_t output,
                                   std::size_t outputs) {
  constexpr std::size_t most_shown = 32;
  const std::size_t dim = problem.set.dim;
  std::string text = message("f ", verb, " ", value);
  if (outputs > 1) text += message(" in output ", output);
  text += " at the point [";
  for (std::size_t j = 0; j < std::min(dim, most_shown); ++j)
    text += message(j == 0 ? "" : ", ", point[j]);
  text += dim > most_shown ? ", ...]" : "]";
  const bool is_far_out =
      problem.measure != nullptr && problem.measure->is_weighted() &&
      std::any_of(point, point + dim, [](double x) { return std::abs(x) > 80; });
  const auto is_one_as_float = [](double u) { return static_cast<float>(u) == 1; };
  const double* rounded = std::find_if(point, point + dim, is_one_as_float);
  if (std::isfinite(value)) {
    text += message(", outside the bounds (", bounds.low, ", ", bounds.high,
                    "); give bounds that hold for every point, or none");
  } else if (problem.measure == nullptr && rounded != point + dim) {
    text += message("; in float32, coordinate ", rounded - point, " rounds to exactly 1, where a ",
                    "quantile is infinite, so give the distribution as measure, compute in ",
                    "float64, or clip the points to 1 - 2**-24");
  } else if (is_far_out) {
    text +=
        "; this measure reaches very far, where a term of f such as exp(x) may overflow, so write "
        "f in a form that cannot (as with exp(-abs(x)) or scipy.special.expit), or give finite "
        "limits";
  } else {
    text +=
        message("; make f finite everywhere", problem.event ? ", or give failures=\"bound\"" : "");
  }
  throw std::domain_error(text);
}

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

// What the threads of one pass share.
struct Pass {
  const Problem& problem;
  const Request& request;
  const Tiling tiling;
  Summary summary{};  // Sized by the first tile. Its moments have a row for each segment.
  std::mutex collectors_lock{};
  std::deque<ExtremeCollector> collectors{};
};

class TileWorker {
 public:
  explicit TileWorker(Pass& pass)
      : pass_(pass),
        problem_(pass.problem),
        whole_(pass.request.span),
        generator_(problem_.set.generator(problem_.seed, whole_.start + whole_.count)),
        thread_scope_(problem_.f.enter_thread()) {}

  void operator()(u64 task) {
    pass_.tiling.for_each_tile(task, [this](const Span& tile) {
      const std::size_t count = tile.replicates * tile.count;
      accept_outputs(problem_.f.evaluate(make_points(tile), count, problem_.set.dim, values_));
      if (pass_.request.keep.as_returned) return keep_as_returned(tile);
      if (problem_.has_logs && problem_.bounds.empty()) return keep_logarithms(tile);
      // Bounds are those of f times the measure's weight, but an event has its own.
      if (problem_.event) {
        mark_event(count, *problem_.event);
      } else if (problem_.has_logs) {
        add_log_weights(of_measure_, count);
      } else {
        weigh(of_measure_, count, outputs_);
      }
      if (problem_.brackets_failures) bracket_failures(count);
      check_values(tile, problem_.bounds,
                   {problem_.has_logs ? log_of_zero : all_finite.low, all_finite.high});
      const std::size_t columns = problem_.brackets_failures ? 2 * outputs_ : outputs_;
      if (problem_.has_logs) exponentiate(count, columns);
      if (problem_.event) weigh(of_measure_, count, columns);
      weigh(of_learned_, count, columns);
      apply_weighting(of_learned_, count, columns, values_.data());
      add_up(tile);
      if (pass_.request.keep.extremes.total() != 0) keep_extremes(tile);
      if (pass_.request.keep.values) keep_values(tile);
    });
  }

 private:
  double* make_points(const Span& tile) {
    const std::size_t count = tile.replicates * tile.count, dim = problem_.set.dim;
    double* points = with_room(points_, count * dim);
    generator_->fill(tile, points);
    if (const Map* learned = pass_.request.learned.get()) {
      of_learned_ = learned->apply(points, count, dim, learned_scratch_);
    }
    if (problem_.measure != nullptr) {
      const auto apply = of_learned_.left_scores ? &Map::from_scores : &Map::apply;
      of_measure_ = (problem_.measure->*apply)(points, count, dim, scratch_);
    } else if (of_learned_.left_scores) {
      scores_to_cube(points, count * dim);
    }
    return points;
  }

  // The first tile runs before any other thread starts, so this needs no lock.
  void accept_outputs(std::size_t outputs) {
    Summary& summary = pass_.summary;
    const std::size_t columns = pass_.request.keep.as_returned ? outputs + 1
                                : problem_.brackets_failures   ? 2 * outputs + 1
                                                               : outputs;
    outputs_ = outputs;
    if (summary.outputs == columns) return;
    if (summary.outputs != 0) {
      refuse("f returned ", summary.outputs, " outputs and then ", outputs,
             "; return the same number every time");
    }
    const std::size_t bounds = problem_.bounds.size();
    if (problem_.brackets_failures && bounds != outputs) {
      refuse("f returned ", outputs, " outputs, but bounds are given for ", bounds,
             "; to bound failures, give them for each output");
    }
    if (bounds > 1 && bounds != outputs) {
      refuse("bounds are given for ", bounds, " outputs but f returned ", outputs,
             "; give one pair, or one for each output");
    }
    summary.outputs = columns;
    summary.moments.resize(whole_.replicates * pass_.tiling.segments() * 2 * columns);
    if (pass_.request.keep.values || (problem_.has_logs && bounds == 0)) {
      summary.values.resize(whole_.replicates * whole_.count * columns);
    }
  }

  // Either factor may be 0 where the other is not finite: far out, or outside a target's support.
  void weigh(const Weighting& by, std::size_t count, std::size_t columns) {
    if (by.log_weights == nullptr) return;
    double* weights = with_room(weights_, count);
    std::copy_n(by.log_weights, count, weights);
    kernels().exp(weights, count);
    for (std::size_t column = 0; column < columns; ++column) {
      double* values = values_.data() + column * count;
      for (std::size_t i = 0; i < count; ++i) {
        values[i] = values[i] == 0 || weights[i] == 0 ? 0 : values[i] * weights[i];
      }
    }
  }

  void bracket_failures(std::size_t count) {
    double* lows = with_room(values_, (2 * outputs_ + 1) * count);
    double *highs = lows + outputs_ * count, *failed = highs + outputs_ * count;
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
  void clear_unweighted(std::size_t count) {
    for (std::size_t i = 0; of_measure_.log_weights != nullptr && i < count; ++i) {
      if (of_measure_.log_weights[i] != log_of_zero) continue;
      for (std::size_t at = i; at < outputs_ * count; at += count) values_[at] = 0;
    }
  }

  void mark_event(std::size_t count, Event event) {
    clear_unweighted(count);
    for (std::size_t i = 0; i < count * outputs_; ++i) {
      if (!std::isnan(values_[i])) values_[i] = event.margin(values_[i]) < 0 ? 1 : 0;
    }
  }

  void keep_as_returned(const Span& tile) {
    const std::size_t count = tile.replicates * tile.count;
    clear_unweighted(count);
    if (!pass_.request.keep.allows_failures) {
      const bool any_low = problem_.has_logs || problem_.event;
      check_values(tile, {},
                   {any_low ? log_of_zero : all_finite.low,
                    problem_.event ? -log_of_zero : all_finite.high});
    }
    double* log_weights = with_room(values_, (outputs_ + 1) * count) + outputs_ * count;
    std::fill_n(log_weights, count, 0);
    for (const double* own : {of_measure_.log_weights, of_learned_.log_weights}) {
      for (std::size_t i = 0; own != nullptr && i < count; ++i) log_weights[i] += own[i];
    }
    keep_values(tile);
    for (double& x : values_) x = std::isfinite(x) ? x : 0;
    add_up(tile);
  }

  void add_log_weights(const Weighting& by, std::size_t count) {
    for (std::size_t i = 0; by.log_weights != nullptr && i < count; ++i) {
      const double log_weight = by.log_weights[i];
      for (std::size_t at = i; at < outputs_ * count; at += count) {
        values_[at] = log_weight == log_of_zero ? log_weight : values_[at] + log_weight;
      }
    }
  }

  // Divides by the upper bound, so that nothing overflows.
  void exponentiate(std::size_t count, std::size_t columns) {
    for (std::size_t column = 0; column < columns; ++column) {
      const double high = for_output(problem_.bounds, column % outputs_).high;
      for (std::size_t i = 0; i < count; ++i) values_[column * count + i] -= high;
    }
    kernels().exp(values_.data(), count * columns);
  }

  // Without bounds the scale is known only when all values are, so they are summed afterwards.
  void keep_logarithms(const Span& tile) {
    if (of_learned_.weights != nullptr || of_learned_.offset_outputs != 0) {
      refuse("a surrogate of logarithms needs bounds; give them, or learn only a rotation");
    }
    add_log_weights(of_measure_, tile.replicates * tile.count);
    check_values(tile, {}, {log_of_zero, all_finite.high});
    add_log_weights(of_learned_, tile.replicates * tile.count);
    keep_values(tile);
  }

  void check_values(const Span& tile, const std::vector<Bounds>& given, Bounds possible) {
    const std::size_t count = tile.replicates * tile.count, outputs = outputs_;
    for (std::size_t output = 0; output < outputs; ++output) {
      const Bounds bounds = given.empty() ? possible : for_output(given, output);
      const Bounds allowed = given.empty() || problem_.has_logs ? bounds : finite_part(bounds);
      const double* values = values_.data() + output * count;
      if (kernels().all_within(values, count, allowed.low, allowed.high)) continue;
      std::size_t i = 0;
      while (values[i] >= allowed.low && values[i] <= allowed.high) ++i;
      // The integrand may have overwritten its points.
      const double* point = make_points(tile) + i * problem_.set.dim;
      const bool is_weighted =
          of_measure_.log_weights != nullptr && !problem_.event && !pass_.request.keep.as_returned;
      report_bad_value(is_weighted ? "times its weight is" : "returned", values[i], bounds, point,
                       problem_, output, outputs);
    }
  }

  void keep_extremes(const Span& tile) {
    if (collector_ == nullptr) {
      const std::scoped_lock lock(pass_.collectors_lock);
      collector_ =
          &pass_.collectors.emplace_back(pass_.request.keep.extremes, pass_.summary.outputs);
    }
    collector_->add(values_.data(), tile);
  }

  void keep_values(const Span& tile) {
    const std::size_t outputs = pass_.summary.outputs;
    const u64 first =
        (tile.first_replicate - whole_.first_replicate) * whole_.count + tile.start - whole_.start;
    const double* from = values_.data();
    for (std::size_t output = 0; output < outputs; ++output) {
      for (u64 i = 0; i < tile.count; ++i) {
        for (u64 replicate = 0; replicate < tile.replicates; ++replicate) {
          pass_.summary.values[(first + replicate * whole_.count + i) * outputs + output] = *from++;
        }
      }
    }
  }

  void add_up(const Span& tile) {
    const std::size_t outputs = pass_.summary.outputs, row_size = 2 * outputs;
    const std::size_t count = tile.replicates * tile.count;
    double* moments = with_room(moments_, row_size * tile.replicates);
    for (std::size_t output = 0; output < outputs; ++output) {
      kernels().column_means(values_.data() + output * count, tile.count, tile.replicates,
                             with_room(scratch_, count), moments + output * tile.replicates,
                             moments + (outputs + output) * tile.replicates);
    }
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

  Pass& pass_;
  const Problem& problem_;
  const Span whole_;
  std::shared_ptr<Generator> generator_;
  std::shared_ptr<void> thread_scope_;
  Buffer<double> points_, values_, weights_, moments_, scratch_, learned_scratch_;
  std::size_t outputs_ = 0;  // Of f. The summary may have more columns.
  Weighting of_learned_, of_measure_;
  PaddedMean segment_;
  ExtremeCollector* collector_ = nullptr;
};

std::vector<double> joined_segments(const Pass& pass) {
  const Span& whole = pass.request.span;
  const std::size_t row_size = 2 * pass.summary.outputs;
  std::vector<double> moments(whole.replicates * row_size);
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

Summary summarize(const Problem& problem, const Request& request, u64 tile_points,
                  std::optional<u64> position) {
  const Span& span = request.span;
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
  if (problem.event && problem.has_logs) refuse("an event is of f itself; leave log out");
  if (problem.brackets_failures && problem.bounds.empty()) {
    refuse("failures cannot be bounded without bounds; give them for each output");
  }
  for (const Bounds& bounds : problem.bounds) {
    check_bounds(bounds);
    if (problem.has_logs) check_finite_bounds({finite_part(bounds).low, bounds.high}, "log");
    if (problem.brackets_failures && !problem.has_logs) check_finite_bounds(bounds, "failures");
  }
  if (tile_points == 0) tile_points = default_tile_points(problem, span);
  Pass pass{problem, request, Tiling(span, tile_points, position)};
  for_each_task(pass.tiling.tasks(), problem.threads, [&pass] { return TileWorker(pass); });
  if (problem.has_logs && problem.bounds.empty() && !request.keep.as_returned) {
    return exponentiated(std::move(pass.summary), span, request.keep);
  }
  if (pass.tiling.segments() > 1) pass.summary.moments = joined_segments(pass);
  for (const ExtremeCollector& collector : pass.collectors) {
    pass.summary.extremes.merge(collector.found(), request.keep.extremes);
  }
  return std::move(pass.summary);
}

}  // namespace rqmc::detail
