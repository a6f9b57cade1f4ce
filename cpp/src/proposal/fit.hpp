// Fit normal components to weighted points.
#pragma once

#include "proposal/mixture.hpp"
#include "proposal/weighted_points.hpp"

namespace rqmc::detail {

struct ComponentFit {
  Component component;  // Its share is the points' total weight.
  double count;         // Their effective count.
  double centre_error;  // The expected squared distance of its centre from the true one.
};

// It believes only what the points can show, and leaves the rest as the inputs' own law. Any
// `leading` direction, of length 1, becomes the first axis.
ComponentFit fit_component(WeightedPoints points, const Numbers& leading = {});

// Divides the points among as many components as pay for their parameters, up to 2^most_halvings.
std::vector<WeightedPoints> divide_into_components(const WeightedPoints& points, int most_halvings);

// Each component, with its deviations times `widening`, and after it a wide copy with long tails
// that takes `wide_share` of it, to see what the fit has cut off. Light components gain some share.
Mixture with_wide_copies(const Mixture& fitted, bool long_tails, double widening,
                         double wide_share);

}  // namespace rqmc::detail
