#pragma once

#include <limits>
#include <vector>

namespace rqmc::detail {

using Numbers = std::vector<double>;

constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace rqmc::detail
