#pragma once

#include <cmath>
#include <optional>
#include <rqmc/intervals.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "support/numbers.hpp"

namespace rqmc::detail {

// The fewest digits that read back as the same number, whatever the locale.
std::string shortest(double x);
std::string rounded(double x, int digits);
std::string with_commas(std::uint64_t count);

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

// One end may be infinite.
void check_bounds(Bounds bounds);
// For what cannot do without both ends. `user` names it.
void check_finite_bounds(Bounds bounds, const char* user);

// Why a method does not suit some values, and what to do about it.
struct Objection {
  std::string reason, remedy;
};
// A guaranteed interval can estimate only an end at which the values are bounded.
std::optional<Objection> objection_to_side(Bounds bounds, Side side);
void check_side(Bounds bounds, Side side);

inline bool is_open(Bounds bounds) { return std::isinf(bounds.low) || std::isinf(bounds.high); }

constexpr Bounds all_finite{std::numeric_limits<double>::lowest(),
                            std::numeric_limits<double>::max()};

inline Bounds finite_part(Bounds bounds) {
  return {std::fmax(bounds.low, all_finite.low), std::fmin(bounds.high, all_finite.high)};
}

// Of a setting that is given once for all outputs, or once for each.
template <class Setting>
const Setting& for_output(const std::vector<Setting>& given, std::size_t output) {
  return given[given.size() == 1 ? 0 : output];
}

}  // namespace rqmc::detail
