// The table of reserved replicates.
//
// Replicates with different numbers are independent. So a side run that keeps to its own range may
// shape the main run, under the same seed, without biasing it. A range never moves, since seeded
// results and checkpoints depend on it.
#pragma once

#include "points/point_set.hpp"

namespace rqmc::detail {

struct Reserved {
  const char* purpose;
  u64 first;
  u64 count;
};

constexpr u64 side_range = u64{1} << 36;

constexpr Reserved after(Reserved previous, const char* purpose, u64 count = side_range) {
  return {purpose, previous.first + previous.count, count};
}

constexpr Reserved main_replicates{"main", 0, max_replicates / 2};
// Measuring how the variance falls with n, or choosing the steps of derivatives.
constexpr Reserved rate_replicates = after(main_replicates, "rate");
// The pilot of an adaptive run, and its check that f treats each row alone.
constexpr Reserved learning_replicates = after(rate_replicates, "learning");
constexpr Reserved row_check_replicates = after(learning_replicates, "row check");
// Fitting the coefficients of control variates under bounds.
constexpr Reserved control_replicates = after(row_check_replicates, "controls");
// The levels of a multilevel run, one after another.
constexpr Reserved level_replicates = after(control_replicates, "levels");
// One point, to see which outputs f has.
constexpr Reserved output_replicates = after(level_replicates, "outputs", side_range / 4);
// The wide probe beside a plain run, and the run on its tails.
constexpr Reserved probe_replicates = after(output_replicates, "probe", side_range / 4);
constexpr Reserved repair_replicates = after(probe_replicates, "repair", side_range / 2);
// The stages of a pilot that learns a proposal.
constexpr Reserved proposal_replicates = after(repair_replicates, "proposal");
// The points that its local search chooses.
constexpr Reserved search_replicates = after(proposal_replicates, "search", side_range / 2);
// The same for the search that finds a frame.
constexpr Reserved frame_replicates = after(search_replicates, "frame", side_range / 2);

constexpr Reserved reserved_replicates[] = {
    main_replicates,    rate_replicates,  learning_replicates, row_check_replicates,
    control_replicates, level_replicates, output_replicates,   proposal_replicates,
    search_replicates,  probe_replicates, repair_replicates,   frame_replicates};
static_assert(frame_replicates.first + frame_replicates.count <= max_replicates);

}  // namespace rqmc::detail
