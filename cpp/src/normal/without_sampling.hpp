// What is known of a box's probability from the laws of single variables.
#pragma once

#include <optional>
#include <rqmc/plan.hpp>
#include <vector>

#include "kernels/kernels.hpp"

namespace rqmc::detail {

// The log chance that uncorrelated variables all lie in their ranges, to rounding.
double uncorrelated_log_chance(const std::vector<Range>& ranges, double df);

// Bonferroni's bounds on the probability under any correlations, if every variable is likely to be
// in its range.
std::optional<Bounds> bounds_if_likely(const std::vector<Range>& ranges, double df);

// What rounding may add to a log weight, or to an exact log chance, with terms of this magnitude.
double rounding_in(double magnitude, std::size_t constraints, double df);

}  // namespace rqmc::detail
