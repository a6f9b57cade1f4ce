#pragma once

#include <rqmc/plan.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace rqmc::detail {

// The fewest digits that read back as the same number, whatever the locale.
std::string shortest(double x);

template <class Part>
std::string text_of(const Part& part) {
  if constexpr (std::is_floating_point_v<Part>) {
    return shortest(part);
  } else if constexpr (std::is_integral_v<Part>) {
    return std::to_string(part);
  } else {
    return part;
  }
}

template <class... Parts>
std::string message(const Parts&... parts) {
  return (text_of(parts) + ...);
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::invalid_argument(message(parts...));
}

void check_bounds(Bounds bounds);

}  // namespace rqmc::detail
