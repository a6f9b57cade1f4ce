#pragma once

#include <algorithm>
#include <optional>

#include "points/point_set.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {

// A tile of this many points stays in the first-level cache beside its tables.
inline u64 cache_tile_points(const PointSet& set) {
  constexpr u64 tile_coordinates = 2048;
  return std::max(set.least_tile_points(), floor_power_of_two(tile_coordinates / set.dim));
}

// The batches of a Python f start small and double, so that a slow one reports and saves early.
// `position` counts the slots of a request before the batch: a replicate of 100 points takes 128.
inline u64 growing_batch(u64 position) {
  return floor_power_of_two(std::max<u64>(64, position / 2));
}

// They stop growing where their values reach 16 MB, but not before this many points.
constexpr u64 least_full_batch = 256;
inline u64 largest_batch(u64 outputs) {
  return std::max(floor_power_of_two((u64{1} << 21) / outputs), least_full_batch);
}

// Cuts a span into tiles, and groups them into a few hundred tasks. A tile is a part of one long
// replicate or several whole short ones. A task is a segment of one replicate or several whole
// ones. The cuts depend on the sizes alone, never on the threads.
class Tiling {
 public:
  // `tile_points` is a power of two. With a `position`, tiles grow up to it, in one task.
  Tiling(const Span& whole, u64 tile_points, std::optional<u64> position = std::nullopt)
      : whole_(whole),
        tile_points_(tile_points),
        slots_(ceil_power_of_two(whole.count)),
        position_(position) {
    const double points = static_cast<double>(slots_) * static_cast<double>(whole.replicates);
    const u64 task_points =
        std::max(tile_points, floor_power_of_two(static_cast<u64>(std::min(points / 256, 0x1p40))));
    segment_points_ = position ? slots_ : std::min(slots_, task_points);
    task_replicates_ = position ? whole.replicates : task_points / segment_points_;
  }

  [[nodiscard]] u64 segment_points() const { return segment_points_; }
  [[nodiscard]] u64 segments() const { return ceil_divide(whole_.count, segment_points_); }
  [[nodiscard]] u64 tasks() const {
    return ceil_divide(whole_.replicates, task_replicates_) * segments();
  }

  // To be called after the first tile, which is short enough for any number of them.
  void allow_for_outputs(u64 outputs) {
    if (position_) tile_points_ = std::min(tile_points_, largest_batch(outputs));
  }
  [[nodiscard]] u64 tile_points() const { return tile_points_; }

  [[nodiscard]] Span first_tile() const { return tile_at(0, 0); }
  // It has no replicates after the last.
  [[nodiscard]] Span tile_after(const Span& tile) const {
    const u64 replicate = tile.first_replicate - whole_.first_replicate;
    const u64 end = tile.start - whole_.start + tile.count;
    return end < whole_.count ? tile_at(replicate, end) : tile_at(replicate + tile.replicates, 0);
  }

  template <class Visit>
  void for_each_tile(u64 task, Visit visit) const {
    const u64 first = task / segments() * task_replicates_;
    const u64 begin = task % segments() * segment_points_;
    u64 left = std::min(whole_.replicates - first, task_replicates_) *
               std::min(whole_.count - begin, segment_points_);
    for (Span tile = tile_at(first, begin); left != 0; tile = tile_after(tile)) {
      visit(tile);
      left -= tile.size();
    }
  }

 private:
  [[nodiscard]] Span tile_at(u64 replicate, u64 at) const {
    const u64 size =
        position_ ? std::min(tile_points_, growing_batch(*position_ + replicate * slots_ + at))
                  : tile_points_;
    const u64 together = std::max<u64>(1, size >> lowest_bit(slots_));
    return {whole_.first_replicate + replicate, std::min(together, whole_.replicates - replicate),
            whole_.start + at, std::min(size, whole_.count - at)};
  }

  Span whole_;
  u64 tile_points_;
  u64 slots_;
  std::optional<u64> position_;
  u64 segment_points_;
  u64 task_replicates_;
};

}  // namespace rqmc::detail
