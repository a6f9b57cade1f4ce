#include "intervals/values.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "kernels/kernels.hpp"

namespace rqmc::detail {
namespace {

template <class Term>
double pairwise_sum(const double* values, std::size_t count, const Term& term) {
  if (count > 128) {
    return pairwise_sum(values, count / 2, term) +
           pairwise_sum(values + count / 2, count - count / 2, term);
  }
  double sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += term(values[i + k]);
  }
  for (; i < count; ++i) sums[0] += term(values[i]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

double tail_probability(double confidence, Side side) {
  if (!(confidence > 0 && confidence < 1)) {
    refuse("confidence is ", confidence,
           "; give a probability strictly between 0 and 1, such as 0.95");
  }
  return side == Side::two_sided ? (1 - confidence) / 2 : std::min(1 - confidence, 1 - 0x1p-53);
}

double confidence_of_each(double confidence, std::size_t shares) {
  if (shares == 1) return confidence;
  return std::min(1 - (1 - confidence) / static_cast<double>(shares), 1 - 0x1p-53);
}

void check_values(Values values, std::size_t least) {
  if (values.size == 0) refuse("there are no values; give at least ", least);
  if (values.size < least)
    refuse("this method needs at least ", least, " values but got ", values.size,
           "; give more replicates");
  if (kernels().all_within(values.data, values.size, all_finite.low, all_finite.high)) return;
  std::size_t i = 0;
  while (std::isfinite(values.data[i])) ++i;
  refuse("the value at index ", i, " is ", values.data[i],
         "; every value must be finite, and dropping one would bias the mean");
}

void check_within(Values values, Bounds bounds) {
  check_bounds(bounds);
  const Bounds finite = finite_part(bounds);
  if (kernels().all_within(values.data, values.size, finite.low, finite.high)) return;
  check_values(values, 1);
  std::size_t i = 0;
  while (values.data[i] >= bounds.low && values.data[i] <= bounds.high) ++i;
  refuse("the value at index ", i, " is ", values.data[i], ", outside the bounds (", bounds.low,
         ", ", bounds.high, "); give bounds that contain every possible value");
}

std::optional<Objection> objection_to_order(Values values) {
  const double* end = values.data + values.size;
  if (!std::is_sorted(values.data, end) && !std::is_sorted(values.data, end, std::greater<>()))
    return std::nullopt;
  // Of the size! orders, the product of the ties' factorials rise, and as many fall.
  double chance = 2, run = 1;
  for (std::size_t i = 1; i < values.size; ++i) {
    run = values.data[i] == values.data[i - 1] ? run + 1 : 1;
    chance *= run / static_cast<double>(i + 1);
    if (chance < 1e-9) {
      return Objection{
          message("the ", values.size,
                  " values are sorted, which voids the guarantee of a method that depends on "
                  "their order"),
          "give them in their original order, shuffle them, or use gaffke"};
    }
  }
  return std::nullopt;
}

void check_unsorted(Values values) {
  if (const auto objection = objection_to_order(values)) {
    refuse(objection->reason, "; ", objection->remedy);
  }
}

MeanAndDeviation mean_and_deviation(Values values) {
  double largest[4] = {};
  for (std::size_t i = 0; i < values.size; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) {
      largest[k] = std::max(largest[k], std::abs(values.data[std::min(i + k, values.size - 1)]));
    }
  }
  int exponent = 0;
  std::frexp(*std::max_element(largest, largest + 4), &exponent);
  const double unit = std::ldexp(1.0, -std::clamp(exponent, -1000, 1000));
  const auto count = static_cast<double>(values.size);
  const auto sum = [&](const auto& term) { return pairwise_sum(values.data, values.size, term); };

  const double rough = sum([=](double x) { return x * unit; }) / count;
  const double rest = sum([=](double x) { return x * unit - rough; }) / count;
  const double squares = sum([=](double x) {
    const double gap = x * unit - rough - rest;
    return gap * gap;
  });
  return {(rough + rest) / unit, std::sqrt(squares / std::max(count - 1, 1.0)) / unit};
}

UnitScale::UnitScale(Bounds bounds)
    : bounds_(bounds),
      shrink_(std::isfinite(bounds.high - bounds.low) ? 1 : 0.5),
      low_(bounds.low * shrink_),
      range_(bounds.high * shrink_ - low_) {
  check_finite_bounds(bounds, "this method");
}

Bounds UnitScale::from_unit(Bounds unit) const {
  constexpr double slack = 0x1p-50;  // More than to_unit and from_unit lose together.
  const double low = std::nextafter(from_unit(unit.low * (1 - slack)), bounds_.low);
  const double high = std::nextafter(from_unit(unit.high * (1 + slack)), bounds_.high);
  return {std::clamp(low, bounds_.low, bounds_.high), std::clamp(high, bounds_.low, bounds_.high)};
}

}  // namespace rqmc::detail
