#include <pybind11/functional.h>

#include "bindings.hpp"
#include "intervals/values.hpp"
#include "jobs/jobs.hpp"
#include "support/precision.hpp"

namespace rqmc::bindings {
namespace {

// For each output: the mean and the deviation of its replicates, and the mean square of its values.
auto spreads_of(const Summary& summary, u64 n) {
  std::vector<std::tuple<double, double, double>> found;
  for (std::size_t output = 0; output < summary.outputs; ++output) {
    const auto [mean, deviation] = mean_and_deviation(means_of(summary, output, n, {}));
    found.emplace_back(mean, deviation, std::pow(root_mean_square(summary, output, n), 2));
  }
  return found;
}

// `own_method` is None, or gives the intervals of a method that only Python has. This returns the
// fields of Python's Stop.
py::tuple run_means(py::object python_runner, const py::object& given, const py::object& own_method,
                    Diagnosis& diagnosis) {
  PythonRunner runner(std::move(python_runner));
  ProposalPlan pilot = runner.plan_for(given);
  Goal& goal = pilot.goal;
  const py::object view = given.attr("view");
  if (!view.is_none()) {
    goal.view = [&view](Summary summary, u64 n) {
      const py::gil_scoped_acquire gil;
      const py::tuple seen = view(to_python(std::move(summary)), n);
      return View{summary_from(seen[0]), seen[1].cast<std::map<std::size_t, Tail>>(),
                  seen[2].cast<std::vector<std::size_t>>(),
                  seen[3].cast<std::vector<std::size_t>>(), seen[4].cast<std::vector<Numbers>>()};
    };
  }
  if (!own_method.is_none()) {
    const bool holds = given.attr("spec").attr("is_guaranteed").cast<bool>();
    goal.own_method = [&, holds](const Summary& summary, u64 n) {
      const py::gil_scoped_acquire gil;
      auto found = own_method(means_in(summary, n, goal.scale)).cast<std::vector<Interval>>();
      for (Interval& each : found)
        each.guarantee = holds ? Guarantee::finite_sample : Guarantee::asymptotic;
      return found;
    };
  }
  Stop stop = without_gil(
      [&, source = runner.source()] { return detail::run_means(source, pilot, diagnosis); });
  const Summary& reported = stop.reported();
  if (reported.extremes.points == 0) stop.tails.clear();
  const Array means = means_in(reported, stop.n, goal.scale);
  const auto spreads = spreads_of(reported, stop.n);
  stop.summary.extremes = {};
  return py::make_tuple(stop.n, to_python(std::move(stop.summary)), means, spreads, stop.intervals,
                        stop.tails, stop.converged, stored(pilot));
}

// (interval, regions, mode shares, split, converged)
auto run_event(py::object python_runner, const py::object& goal, Diagnosis& diagnosis) {
  PythonRunner runner(std::move(python_runner));
  ProposalPlan pilot = runner.plan_for(goal);
  const ProbabilityResult found = without_gil(
      [&, source = runner.source()] { return detail::run_event(source, pilot, diagnosis); });
  std::vector<std::tuple<double, Numbers, std::size_t>> regions;
  regions.reserve(found.regions.size());
  for (const auto& [share, point] : found.regions)
    regions.emplace_back(share, point, found.region_outputs[regions.size()]);
  return std::tuple(found.interval, regions, found.mode_shares, pilot.goal.split, found.converged);
}

// For each level and output, the intervals of the quantile and of the tail mean.
py::list rows_of(const std::vector<QuantileResult>& results) {
  py::list rows;
  for (const QuantileResult& each : results) rows.append(std::pair(each.interval, each.tail_mean));
  return rows;
}

// (rows, split, converged)
py::tuple run_quantiles(py::object python_runner, const py::object& goal, Diagnosis& diagnosis) {
  PythonRunner runner(std::move(python_runner));
  ProposalPlan pilot = runner.plan_for(goal);
  const auto found = without_gil(
      [&, source = runner.source()] { return detail::run_quantiles(source, pilot, diagnosis); });
  return py::make_tuple(rows_of(found), pilot.goal.split, found[0].converged);
}

// `table` has a row of values for each replicate.
py::list quantiles_of_table(const Array& table, Numbers means, const py::object& given,
                            Diagnosis& diagnosis) {
  const Goal goal = goal_from(given);
  const std::size_t n = shape_of(table).second, count = size_of(table);
  return rows_of(without_gil([&] {
    std::vector<Extreme> all(count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t replicate = k / n;
      all[k] = {table.data()[k], static_cast<double>(replicate)};
    }
    Pooled pooled{{}, n};
    pooled.columns.emplace_back(std::move(all), count, std::move(means), n);
    return detail::quantiles_of(pooled, goal, diagnosis);
  }));
}

Interval interval_of_values(const Array& values, std::optional<Bounds> bounds, double confidence,
                            Side side, double rounding, std::size_t output, Diagnosis& diagnosis) {
  Options options;
  options.bounds = bounds;
  options.confidence = confidence;
  options.side = side;
  const Values all(values.data(), size_of(values));
  return without_gil(
      [&] { return detail::interval_of_values(all, options, rounding, output, diagnosis); });
}

auto plan_for_tails(const Sampler& sampler, const py::object& given, bool favours_powers_of_two) {
  Goal goal = goal_from(given);
  detail::plan_for_tails(Access::points(sampler), goal, given.attr("sizes").cast<Sizes>(),
                         favours_powers_of_two);
  return std::pair(goal.split, goal.keep);
}

}  // namespace

void bind_jobs(py::module_& module) {
  using Text = const std::string&;
  py::class_<Diagnosis>(module, "Diagnosis")
      .def(py::init(
          [](Text adapt, Text log, Text bounds, std::function<std::string(std::size_t)> which) {
            return Diagnosis{adapt, log, bounds, std::move(which), true};
          }))
      .def_readwrite("widens", &Diagnosis::widens)
      .def("check_rounding",
           [](Diagnosis& diagnosis, double margin, const Interval& found, std::size_t output) {
             check_rounding(margin, found, output, diagnosis);
           })
      .def("check_means",
           [](Diagnosis& diagnosis, std::vector<Interval> intervals, const std::vector<Tail>& tails,
              u64 count) {
             for (Interval& each : intervals) each.guarantee = Guarantee::asymptotic;
             check_means({intervals, tails, count, count}, diagnosis);
           })
      .def("found", [](const Diagnosis& diagnosis) {
        py::list found;
        for (const auto& entry : diagnosis.entries)
          found.append(py::make_tuple(entry.code.name, entry.text, entry.others));
        return found;
      });
  module.attr("least_event_budget") = detail::least_event_budget;
  module.attr("default_quantile_cap") = detail::default_quantile_cap;
  module.def("run_means", run_means);
  module.def("run_event", run_event);
  module.def("needs_pilot", [](const py::object& goal) { return needs_pilot(goal_from(goal)); });
  module.def("interval_of_values", interval_of_values);
  module.def("default_method_for_values", default_method_for_values);
  module.def("rounding_in",
             [](const Array& x) { return rounding_in({x.data(), x.data() + size_of(x)}); });
  module.def("plan_for_tails", plan_for_tails);
  module.def("run_quantiles", run_quantiles);
  module.def("quantiles_of_table", quantiles_of_table);
}

}  // namespace rqmc::bindings
