// What every family of points provides to the rest of the library.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <rqmc/plan.hpp>
#include <vector>

#include "kernels/kernels.hpp"

namespace rqmc::detail {

constexpr unsigned coordinate_bits = 24;
constexpr u64 max_dim = u64{1} << coordinate_bits;
constexpr u64 max_replicates = u64{1} << (64 - coordinate_bits);
constexpr unsigned index_bits = 32;
constexpr u64 max_index = u64{1} << index_bits;

// Points start .. start + count - 1 of some consecutive replicates.
struct Span {
  u64 first_replicate;
  u64 replicates;
  u64 start;
  u64 count;

  [[nodiscard]] u64 size() const { return replicates * count; }
  bool operator==(const Span& other) const {
    return first_replicate == other.first_replicate && replicates == other.replicates &&
           start == other.start && count == other.count;
  }
};

// One thread's source of points under one seed. It keeps the scrambles that it used last.
class Generator {
 public:
  virtual ~Generator() = default;
  // Writes out[point][replicate][coordinate], so that short replicates share a vector.
  virtual void fill(const Span& span, double* out) = 0;
  // Writes out[replicate][point][coordinate] and returns true, where that is as fast.
  virtual bool fill_by_replicate(const Span&, double*) { return false; }
};

class PointSet {
 public:
  PointSet(std::size_t dimension, u64 points, bool random)
      : dim(dimension), max_points(points), randomized(random) {}
  virtual ~PointSet() = default;

  // The generator serves indices below `end`, and sets up no more than those need.
  [[nodiscard]] virtual std::unique_ptr<Generator> generator(u64 seed, u64 end) const = 0;
  // A smaller tile spends too much of its time on setting up.
  [[nodiscard]] virtual u64 least_tile_points() const { return 16; }
  // Whether a part of the set is no use as a replicate.
  [[nodiscard]] virtual bool needs_all_points() const { return false; }
  // Whether the points of a replicate are independent, so that a larger n gains nothing.
  [[nodiscard]] virtual bool is_independent() const { return false; }
  [[nodiscard]] virtual const char* remedy_for_size() const { return "use more replicates"; }

  const std::size_t dim;
  const u64 max_points;
  const bool randomized;
};

void check_dim(u64 dim, u64 most, const char* family, const char* remedy);
void check_span(const PointSet& set, const Span& span);
// Whether means over `n` points can be the replicates of an interval.
void check_replicate_size(const PointSet& set, u64 n);

constexpr std::uint64_t built_in_modulus = std::uint64_t{1} << 20;

// The first `dim` components of the built-in extensible vector.
std::vector<std::uint64_t> built_in_components(std::size_t dim);

}  // namespace rqmc::detail
