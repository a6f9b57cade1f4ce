#include "engine/engine.hpp"

#include <cmath>
#include <limits>

#include "engine/padded_mean.hpp"
#include "points/tiling.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr Bounds all_finite{std::numeric_limits<double>::lowest(),
                            std::numeric_limits<double>::max()};

[[noreturn]] void report_bad_value(double value, const Bounds& bounds, const double* point,
                                   std::size_t dim, std::size_t output, std::size_t outputs) {
  constexpr std::size_t most_shown = 32;
  std::string text = message("f returned ", value);
  if (outputs > 1) text += message(" in output ", output);
  text += " at the point [";
  for (std::size_t j = 0; j < std::min(dim, most_shown); ++j)
    text += message(j == 0 ? "" : ", ", point[j]);
  text += dim > most_shown ? ", ...]" : "]";
  throw std::domain_error(
      std::isfinite(value) ? message(text, ", outside the bounds (", bounds.low, ", ", bounds.high,
                                     "); give bounds that hold for every point, or none")
                           : message(text, "; make f finite everywhere"));
}

struct Job {
  const PointSet& set;
  const Map* map;
  const Integrand& f;
  const Request& request;
  const Tiling tiling;
  Sums segments;  // A row for each segment of each replicate; sized by the first tile.
};

class TileWorker {
 public:
  explicit TileWorker(Job& job)
      : job_(job),
        whole_(job.request.span),
        generator_(job.set.generator(job.request.seed, whole_.start + whole_.count)) {}

  void operator()(u64 task) {
    job_.tiling.for_each_tile(task, [this](const Span& tile) {
      const std::size_t count = tile.replicates * tile.count;
      accept_outputs(job_.f.evaluate(make_points(tile), count, job_.set.dim, values_));
      check_values(tile);
      add_up(tile);
    });
  }

 private:
  double* make_points(const Span& tile) {
    const std::size_t count = tile.replicates * tile.count;
    double* points = with_room(points_, count * job_.set.dim);
    generator_->fill(tile, points);
    if (job_.map != nullptr) job_.map->apply(points, count, job_.set.dim, scratch_);
    return points;
  }

  // The first tile runs before any other thread starts, so this needs no lock.
  void accept_outputs(std::size_t outputs) {
    Sums& sums = job_.segments;
    if (sums.outputs == outputs) return;
    if (sums.outputs != 0) {
      refuse("f returned ", sums.outputs, " outputs and then ", outputs,
             "; return the same number every time");
    }
    const std::size_t bounds = job_.request.bounds.size();
    if (bounds > 1 && bounds != outputs) {
      refuse("bounds are given for ", bounds, " outputs but f returned ", outputs,
             "; give one pair, or one for each output");
    }
    sums.outputs = outputs;
    sums.numbers.resize(whole_.replicates * job_.tiling.segments() * 2 * outputs);
  }

  void check_values(const Span& tile) {
    const std::vector<Bounds>& given = job_.request.bounds;
    const std::size_t count = tile.replicates * tile.count, outputs = job_.segments.outputs;
    for (std::size_t output = 0; output < outputs; ++output) {
      const Bounds& bounds = given.empty() ? all_finite : given[given.size() == 1 ? 0 : output];
      const double* values = values_.data() + output * count;
      if (kernels().all_within(values, count, bounds.low, bounds.high)) continue;
      std::size_t i = 0;
      while (values[i] >= bounds.low && values[i] <= bounds.high) ++i;
      // The integrand may have overwritten its points.
      const double* point = make_points(tile) + i * job_.set.dim;
      report_bad_value(values[i], bounds, point, job_.set.dim, output, outputs);
    }
  }

  void add_up(const Span& tile) {
    const std::size_t outputs = job_.segments.outputs, row_size = 2 * outputs;
    const std::size_t count = tile.replicates * tile.count;
    double* moments = with_room(moments_, row_size * tile.replicates);
    for (std::size_t output = 0; output < outputs; ++output) {
      kernels().column_means(values_.data() + output * count, tile.count, tile.replicates,
                             with_room(scratch_, count), moments + output * tile.replicates,
                             moments + (outputs + output) * tile.replicates);
    }
    const u64 segment_points = job_.tiling.segment_points(), offset = tile.start - whole_.start;
    const u64 row = (tile.first_replicate - whole_.first_replicate) * job_.tiling.segments() +
                    (offset >> lowest_bit(segment_points));
    double* out = job_.segments.numbers.data() + row * row_size;
    if (tile.count == whole_.count) {
      return kernels().transpose(moments, row_size, tile.replicates, out, row_size);
    }
    segment_.add(moments, row_size, tile.count);
    const u64 end = offset + tile.count;
    if (end == whole_.count || (end & (segment_points - 1)) == 0) {
      segment_.finish(row_size, segment_points, out);
    }
  }

  Job& job_;
  const Span whole_;
  std::shared_ptr<Generator> generator_;
  Buffer<double> points_, values_, moments_, scratch_;
  PaddedMean segment_;
};

Sums join_segments(const Job& job) {
  const Span& whole = job.request.span;
  const std::size_t row_size = 2 * job.segments.outputs;
  Sums sums{job.segments.outputs, std::vector<double>(whole.replicates * row_size)};
  const double* row = job.segments.numbers.data();
  PaddedMean mean;
  for (u64 replicate = 0; replicate < whole.replicates; ++replicate) {
    for (u64 segment = 0; segment < job.tiling.segments(); ++segment, row += row_size) {
      mean.add(row, row_size, job.tiling.segment_points());
    }
    mean.finish(row_size, ceil_power_of_two(whole.count), &sums.numbers[replicate * row_size]);
  }
  return sums;
}

// A small job gets small tiles, so that threads can share it when the integrand is slow.
u64 default_tile_points(const PointSet& set, const Span& span) {
  constexpr u64 least_tiles = 64;
  const u64 points = std::min(span.replicates, max_index - 1) * span.count;
  const u64 tile = std::min(cache_tile_points(set), floor_power_of_two(points / least_tiles));
  // Replicates too few to fill a vector are summed faster one at a time.
  const u64 slots = ceil_power_of_two(span.count);
  return slots >= 256 && slots * widest_vector > tile ? std::min(tile, slots) : tile;
}

}  // namespace

Sums replicate_sums(const PointSet& set, const Map* map, const Integrand& f,
                    const Request& request) {
  check_span(set, request.span);
  if (request.span.replicates == 0 || request.span.count == 0) {
    refuse("there are ", request.span.replicates, " replicates of ", request.span.count,
           " points; ask for at least one of each");
  }
  if (map != nullptr && map->dim != 0 && map->dim != set.dim) {
    refuse("the measure has ", map->dim, " dimensions but the sampler has ", set.dim,
           "; give them the same number");
  }
  for (const Bounds& bounds : request.bounds) check_bounds(bounds);
  const u64 tile_points =
      request.tile_points != 0 ? request.tile_points : default_tile_points(set, request.span);
  Job job{set, map, f, request, Tiling(request.span, tile_points), {}};
  for_each_task(job.tiling.tasks(), request.threads, [&job] { return TileWorker(job); });
  if (job.tiling.segments() == 1) return std::move(job.segments);
  return join_segments(job);
}

double padding_factor(u64 n) {
  return static_cast<double>(ceil_power_of_two(n)) / static_cast<double>(n);
}

}  // namespace rqmc::detail
