#pragma once

#include "proposal/proposals.hpp"

namespace rqmc::detail {

// The pilot of adapt: checks that f treats its rows alone, and learns. `range_term` is that of a
// method with bounds, as in splitting.hpp, or 0 for an asymptotic one.
ProposalPlan learn(const Source& source, const Goal& goal, double range_term);

}  // namespace rqmc::detail
