#pragma once

#include <limits>
#include <vector>

namespace rqmc::detail {

using Numbers = std::vector<double>;

constexpr double infinity = std::numeric_limits<double>::infinity();
// Keeps a divisor or the argument of a logarithm above 0.
constexpr double tiny = 1e-300;

}  // namespace rqmc::detail
