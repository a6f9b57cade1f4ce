#pragma once

#include <rqmc/measures.hpp>
#include <rqmc/samplers.hpp>

namespace rqmc::detail {

// The library's way past the public handles.
struct Access {
  static const PointSet& points(const Sampler& sampler) { return *sampler.set_; }
  static const std::shared_ptr<const Map>& map(const Measure& measure) { return measure.map_; }
};

}  // namespace rqmc::detail
