// Requests and summaries, as the tuples that python/rqmc/_engine names.
#pragma once

#include "bindings.hpp"
#include "engine/runner.hpp"

namespace rqmc::bindings {

using Pairs = std::vector<std::pair<double, double>>;

std::vector<Bounds> bounds_from(const Pairs& pairs);

// (moments, values, extremes, the points that the extremes are from). It takes the arrays' memory.
py::tuple to_python(detail::Summary&& summary);

// Calls a Python function of (span, keep, learned map, skipped) that returns such a tuple.
class CallbackRunner final : public detail::Runner {
 public:
  explicit CallbackRunner(py::function run) : run_(std::move(run)) {}
  detail::Summary run(const detail::Request& request, detail::u64 skipped) override;

 private:
  py::function run_;
};

}  // namespace rqmc::bindings
