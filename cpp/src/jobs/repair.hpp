// A plain run estimates the bulk of f well, even where it fails on a tail. So it is kept, and only
// the tail is learned: E f = E min(f, t) + E max(f - t, 0), and likewise below.
#pragma once

#include "jobs/diagnosis.hpp"

namespace rqmc::detail {

// The main run, beside a wide probe. If it shows the need, the rest of the budget goes to its
// tails, and the plan says so. It ends with its checks, and is widened for the doubts that remain.
Stop run_repairing(const Source& source, ProposalPlan& plan, Diagnosis& diagnosis);

}  // namespace rqmc::detail
