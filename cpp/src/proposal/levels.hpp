// Fit to the points whose margin is below a level, for a level that falls towards 0 stage by stage.
#pragma once

#include "proposal/pooled_sample.hpp"

namespace rqmc::detail {

// The places of the margins up to `most`, the least first.
std::vector<std::size_t> rising_order(const Numbers& margins, double most);

// 0 where a margin is below the level, and the logarithm of 0 elsewhere.
Numbers log_indicator(const Numbers& margins, double level);

// `margins` has one for each point of the sample, and is infinite at those that do not count. A
// search for a further region is not the main one, and gets a rougher fit.
StageFit fit_below_level(const PooledSample& sample, const Numbers& margins, bool is_main);

}  // namespace rqmc::detail
