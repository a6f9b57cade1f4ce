#include <pybind11/functional.h>

#include "bindings.hpp"
#include "jobs/jobs.hpp"

namespace rqmc::bindings {
namespace {

using Counts = std::pair<std::size_t, std::size_t>;
using TailTuple = std::tuple<double, double, Caveat>;

auto ends_of(const Interval& found) { return std::tuple(found.low, found.high, found.estimate); }

// `intervals` has the estimate and the caveat of each. `stop` is as in MeansSeen.
void check_means(Diagnosis& diagnosis, const std::vector<std::pair<double, Caveat>>& intervals,
                 const std::vector<TailTuple>& tails, bool is_guaranteed, u64 replicates,
                 const std::tuple<const Goal*, u64, u64, u64, double>& stop) {
  const auto [goal, n, evaluations, failures, excess] = stop;
  MeansSeen seen{{}, {}, replicates, false, goal, n, evaluations, failures, excess};
  const Guarantee guarantee = is_guaranteed ? Guarantee::finite_sample : Guarantee::asymptotic;
  for (const auto& [estimate, caveat] : intervals)
    seen.intervals.push_back({0, 0, estimate, 0, guarantee, caveat});
  for (const auto& [shape, carrying, caveat] : tails)
    seen.tails.push_back({shape, carrying, caveat});
  if (!tails.empty()) seen.tails.resize(intervals.size());
  detail::check_means(seen, diagnosis);
}

void check_pilot(Diagnosis& diagnosis, py::object runner, const ProposalPlan& pilot,
                 const py::object& summary) {
  // The summary may be long, and is read only under a proposal.
  detail::check_pilot(pilot, pilot.plan.has_proposal() ? summary_from(summary) : Summary(),
                      PythonRunner(std::move(runner)).source().measure, diagnosis);
}

// (ends, regions, their outputs, mode shares, split, converged)
auto run_event(py::object python_runner, ProposalPlan pilot, Diagnosis& diagnosis) {
  PythonRunner runner(std::move(python_runner));
  runner.attend_to(pilot.plan.goal);
  const ProbabilityResult found = without_gil(
      [&, source = runner.source()] { return detail::run_event(source, pilot, diagnosis); });
  std::vector<std::pair<double, Numbers>> regions;
  regions.reserve(found.regions.size());
  for (const auto& [share, point] : found.regions) regions.emplace_back(share, point);
  return std::tuple(ends_of(found.interval), regions, found.region_outputs, found.mode_shares,
                    pilot.plan.split, found.converged);
}

// For each level and output, the ends of the quantile and of the tail mean.
py::list rows_of(const std::vector<QuantileResult>& results) {
  py::list rows;
  for (const QuantileResult& each : results)
    rows.append(std::pair(ends_of(each.interval), ends_of(each.tail_mean)));
  return rows;
}

// (rows, n, converged)
py::tuple run_quantiles(py::object python_runner, ProposalPlan pilot, const Numbers& levels,
                        Counts counts, Diagnosis& diagnosis) {
  PythonRunner runner(std::move(python_runner));
  const auto found = without_gil([&, source = runner.source()] {
    return detail::run_quantiles(source, pilot, levels, {counts.first, counts.second}, diagnosis);
  });
  return py::make_tuple(rows_of(found), pilot.plan.split.n, found[0].converged);
}

// `table` has a row of values for each replicate.
py::list quantiles_of_table(const Array& table, Numbers means, const Numbers& levels,
                            const Goal& goal, Diagnosis& diagnosis) {
  const std::size_t n = shape_of(table).second, count = size_of(table);
  return rows_of(without_gil([&] {
    std::vector<Extreme> all(count);
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t replicate = k / n;
      all[k] = {table.data()[k], static_cast<double>(replicate)};
    }
    Pooled pooled{{}, n};
    pooled.columns.emplace_back(std::move(all), count, std::move(means), n);
    return detail::quantiles_of(pooled, levels, goal, diagnosis);
  }));
}

auto plan_for_tails(const Sampler& sampler, const Goal& goal, const Numbers& levels,
                    const std::array<u64, 3>& sizes, bool favours_powers_of_two) {
  const auto [split, counts] = detail::plan_for_tails(
      Access::points(sampler), goal, levels, {sizes[0], sizes[1], sizes[2]}, favours_powers_of_two);
  return std::pair(split, Counts(counts.smallest, counts.largest));
}

}  // namespace

void bind_jobs(py::module_& module) {
  using Text = const std::string&;
  py::class_<Diagnosis>(module, "Diagnosis")
      .def(py::init(
          [](Text adapt, Text log, Text bounds, std::function<std::string(std::size_t)> which) {
            return Diagnosis{adapt, log, bounds, std::move(which), true};
          }))
      .def("check_means", check_means)
      .def("check_pilot", check_pilot)
      .def("found", [](const Diagnosis& diagnosis) {
        py::list found;
        for (const auto& entry : diagnosis.entries)
          found.append(py::make_tuple(entry.code.name, entry.text, entry.others));
        return found;
      });
  module.attr("least_event_budget") = detail::least_event_budget;
  module.attr("default_quantile_cap") = detail::default_quantile_cap;
  module.def("run_event", run_event);
  module.def("plan_for_tails", plan_for_tails);
  module.def("run_quantiles", run_quantiles);
  module.def("quantiles_of_table", quantiles_of_table);
}

}  // namespace rqmc::bindings
