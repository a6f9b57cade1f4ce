#include "points/point_set.hpp"

#include "support/errors.hpp"

namespace rqmc::detail {

void check_dim(u64 dim, u64 most, const char* family, const char* remedy) {
  if (dim == 0) refuse("dim is 0; give at least one dimension");
  if (dim > most)
    refuse("dim is ", dim, " but ", family, " has at most ", most, " dimensions; ", remedy);
}

void check_span(const PointSet& set, const Span& span) {
  if (span.count > set.max_points || span.start > set.max_points - span.count) {
    refuse("n = ", span.count, span.start == 0 ? "" : message(" from start = ", span.start),
           " is too many: this sampler has ", set.max_points, " points in a replicate; ",
           set.remedy_for_size());
  }
  if (span.replicates > max_replicates || span.first_replicate > max_replicates - span.replicates) {
    refuse(span.replicates, " replicates from number ", span.first_replicate,
           " are too many: a seed has 2^40 replicates; use fewer");
  }
}

void check_replicate_size(const PointSet& set, u64 n) {
  if (!set.randomized) {
    refuse(
        "the sampler is unrandomized, so its replicates are all the same and give no interval; "
        "use a scramble or a shift");
  }
  if (n == 0) refuse("n is 0; a replicate needs at least one point");
  if (set.needs_all_points() && n != set.max_points) {
    refuse("n is ", n,
           ", but a lattice whose modulus is not a power of two needs all its points; use n = ",
           set.max_points);
  }
  check_span(set, {0, 1, 0, n});
}

}  // namespace rqmc::detail
