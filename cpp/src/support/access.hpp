#pragma once

#include <rqmc/confidence_sequence.hpp>
#include <rqmc/measures.hpp>
#include <rqmc/samplers.hpp>

namespace rqmc::detail {

// The library's way past the public handles.
struct Access {
  static const PointSet& points(const Sampler& sampler) { return *sampler.set_; }
  static const std::shared_ptr<const Map>& map(const Measure& measure) { return measure.map_; }
  // Later bets aim at the tolerance less `width`, which something else takes up.
  static void set_aside(ConfidenceSequence& sequence, double width);
};

}  // namespace rqmc::detail
