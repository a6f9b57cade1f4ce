#pragma once

#include "proposal/proposals.hpp"

namespace rqmc::detail {

// Of the event margin < 0, from the pilot's points. Components that share many of them make one
// region. With no components, all that was seen of the event is one.
std::vector<Region> regions_of(const PooledSample& sample, const Numbers& margins, Mixture fitted);

}  // namespace rqmc::detail
