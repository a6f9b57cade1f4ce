// The one replicate loop.
#pragma once

#include <rqmc/plan.hpp>
#include <vector>

#include "engine/integrand.hpp"
#include "measures/map.hpp"
#include "points/point_set.hpp"

namespace rqmc::detail {

struct Request {
  Span span;
  u64 seed;
  unsigned threads;
  u64 tile_points;             // A power of two, or 0 to suit the cache.
  std::vector<Bounds> bounds;  // None, one for all outputs, or one for each.
};

// Padded means as [replicate][moment][output]. The moments are of the values and of their squares.
struct Sums {
  std::size_t outputs = 0;
  std::vector<double> numbers;
};

// `map` may be null, for the unit cube.
Sums replicate_sums(const PointSet& set, const Map* map, const Integrand& f,
                    const Request& request);

// Turns the padded mean of `n` values into their mean.
double padding_factor(u64 n);

}  // namespace rqmc::detail
