// Botev's tilt, and a bound on the weights that holds for any tilt.
//
// Divide each constraint by its last coefficient, and let C hold the others. Variable k is drawn
// from a normal of mean mu_k, cut to what constraint k allows. A point z then has the log weight
//     |mu|^2 / 2 - mu.z + sum_k g_k(t_k, r),    t = C z + mu,
// where g_k(t, r) is ln P(a standard normal plus t lies in r times range k), and r is
// Student's radius, or 1. Each g_k is concave, so it lies under its tangent plane at any point.
// Let m be the planes' slopes in t, and choose mu = C'm. Then the terms in z cancel, which leaves
// a bound that is linear in r. A poor choice of tangent points loosens it, but cannot break it.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "normal/conditioning.hpp"

namespace rqmc::detail {

// A Student vector is a normal one over a radius r, where df r^2 is chi-squared. So r scales a box.

// A distribution for r that follows its density times exp(slope r), with weights that are bounded.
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

struct Tilt {
  Numbers means;  // mu.
  // The log weight is at most level + radius_slope r.
  double level = 0, radius_slope = 0;
  double magnitude = 0;  // Of the terms that rounding acts on.
};

struct SearchLimits {
  double tolerance;  // In the tangent points.
  unsigned most_steps = 200;
};

// With the least bound that the search finds. `df` is infinite for a normal vector; otherwise
// `radius` is a first guess at the likeliest one.
Tilt best_tilt(const Triangle& triangle, double df, double radius, SearchLimits limits);

}  // namespace rqmc::detail
