#pragma once

#include "learning/learning.hpp"
#include "learning/pilot.hpp"

namespace rqmc::detail {

// The rows of a pilot's first stage, up to `most`; 0 if the run is too short to learn for. Under a
// relative tolerance that depends on the mean, so `pilot` may draw a quarter or half of them here.
u64 first_stage_for_tolerance(Pilot& pilot, const Goal& goal, std::size_t outputs, u64 most);

}  // namespace rqmc::detail
