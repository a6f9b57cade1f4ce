// A Student vector is a normal one over a radius r, where df r^2 is chi-squared. So r scales a box.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"

namespace rqmc::detail {

// A law for r that follows its density times exp(slope r), with weights that are bounded.
struct RadiusProposal {
  RadiusProposal(double df, double slope);

  double mode;  // r is this times what `law` draws.
  RadiusLaw law;
  // The constant of the log weight. With slope r added, the log weight is largest at the mode.
  double log_scale;
};

// From 0 to the farthest range.
double distance_to(const std::vector<Range>& ranges);

// About the r at which a box with these ranges is likeliest.
double guess_radius(const std::vector<Range>& ranges, double df);

// The logarithm of the density of ln r.
double log_radius_density(double log_radius, double df);

}  // namespace rqmc::detail
