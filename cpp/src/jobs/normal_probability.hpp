#pragma once

#include <functional>
#include <rqmc/normal_probability.hpp>

#include "normal/boxes.hpp"

namespace rqmc::detail {

// `options.mean` is not used. `report` is told on the calling thread how many boxes are done.
std::vector<BoxProbability> normal_probability(const Covariance& cov, const Boxes& boxes,
                                               const NormalOptions& options,
                                               const std::function<void(u64)>& report);

}  // namespace rqmc::detail
