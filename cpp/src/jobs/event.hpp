// The main run of `probability`, after its pilot. Python's job takes the same steps.
#pragma once

#include <rqmc/allocation.hpp>
#include <rqmc/intervals.hpp>

#include "kernels/kernels.hpp"

namespace rqmc::detail {

constexpr u64 least_event_budget = 64;

// Of the values of the main run. No weight passes 1 over the share of the points that keep the
// inputs' own law, unless the measure has weights of its own.
Bounds bounds_of_event_values(double plain_share, bool is_guaranteed, bool is_weighted);

// After a pilot that never arrived, more points would not meet a tolerance either. So the main run
// gets this split, of about as many points as were `spent`.
Split split_after_failed_pilot(Split first, u64 budget, u64 spent);

// For an event that the run has barely seen: all that is known is that some plain points missed it.
Interval widened_for_unseen(Interval interval, Side side, double plain_points);

// Whether a main run's estimate is too far from that of its pilot, so that a region was lost.
bool disagree(double pilots, double pilots_error, double own, double own_error);

}  // namespace rqmc::detail
