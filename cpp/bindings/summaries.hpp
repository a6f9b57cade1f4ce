// Requests and summaries, as the tuples that python/rqmc/_engine names.
#pragma once

#include "bindings.hpp"
#include "learning/learning.hpp"

namespace rqmc::bindings {

using Pairs = std::vector<std::pair<double, double>>;

std::vector<Bounds> bounds_from(const Pairs& pairs);

// (threshold, is_above), or for a system (thresholds, is_above, "series" or "parallel").
detail::Event event_from(const py::tuple& tuple);

// (bounds, mean_bounds, margins)
py::tuple to_python(const detail::Scale& scale);

// (moments, values, extremes, the points that the extremes are from, exponents). It takes the
// arrays' memory.
py::tuple to_python(detail::Summary&& summary);
detail::Summary summary_from(const py::object& tuple);

// Python's runner, as the core's rules call it.
class PythonRunner final : public detail::Runner {
 public:
  explicit PythonRunner(py::object runner) : runner_(std::move(runner)) {}
  detail::Summary run(const detail::Request& request, detail::u64 skipped) override;
  detail::Summary evaluate_afresh(const detail::Span& span, detail::u64 batch) override;
  [[nodiscard]] detail::u64 evaluations() const override;
  [[nodiscard]] detail::u64 failures() const override;

  // These two need the GIL.
  detail::Source source();
  // Makes the goal of a main run report its progress, and follow the checkpoint's rules.
  void attend_to(detail::Goal& goal);

 private:
  py::object runner_;
};

}  // namespace rqmc::bindings
