#include "stopping/stopping.hpp"

#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"
#include "summaries.hpp"
#include "support/access.hpp"

namespace rqmc::bindings {
namespace {

using detail::Goal;
using detail::Stop;
using detail::u64;

std::pair<u64, u64> pair_of(Split split) { return {split.n, split.replicates}; }

Goal goal_from(Method method, double confidence, Side side, bool simultaneous, const Pairs& bounds,
               const Pairs& mean_bounds, const std::vector<double>& margins, double common_weight,
               const Pairs& tolerances, u64 budget, u64 max_points, u64 batch,
               bool brackets_failures, const detail::ProposalPlan* pilot, bool are_shares,
               bool widens_for_tails, unsigned threads) {
  if (mean_bounds.size() != margins.size() ||
      (!margins.empty() && margins.size() != bounds.size())) {
    detail::refuse("bounds, mean_bounds and margins must be given for the same outputs");
  }
  const detail::Scale scale{bounds_from(bounds), common_weight, bounds_from(mean_bounds), margins};
  Goal goal{method, confidence, side,       simultaneous, scale,
            {},     budget,     max_points, batch,        brackets_failures};
  for (const auto& [atol, rtol] : tolerances) goal.tolerances.push_back({atol, rtol});
  goal.are_shares = are_shares;
  goal.widens_for_tails = widens_for_tails;
  if (pilot != nullptr) {
    goal.learned = pilot->plan.goal.learned;
    goal.most_looks = pilot->plan.goal.most_looks;
    goal.most_replicates = pilot->plan.goal.most_replicates;
  }
  goal.threads = threads;
  return goal;
}

Array means(const Goal& goal, const Array& moments, u64 n) {
  const auto replicates = static_cast<std::size_t>(moments.shape(0));
  const auto outputs = static_cast<std::size_t>(moments.shape(2));
  goal.check_outputs(outputs);
  Array out({replicates, outputs});
  for (std::size_t output = 0; output < outputs; ++output) {
    write_means(moments.data(), replicates, outputs, output, n, goal.scale,
                out.mutable_data() + output, outputs);
  }
  return out;
}

// (n, summary, each output's ends and caveat, excess, converged)
py::tuple run_to_tolerance(py::object python_runner, Goal goal, std::pair<u64, u64> first,
                           const py::object& view) {
  PythonRunner runner(std::move(python_runner));
  runner.attend_to(goal);
  if (!view.is_none()) {
    goal.view = [&view](detail::Summary summary, u64 n) {
      const py::gil_scoped_acquire gil;
      const py::tuple seen = view(to_python(std::move(summary)), n);
      detail::View found{summary_from(seen[0])};
      using Known = std::map<std::size_t, std::tuple<bool, double, bool>>;
      for (const auto& [output, tail] : seen[1].cast<Known>()) {
        const auto [is_in_doubt, unseen, is_long] = tail;
        found.tails[output] = {0,       0,      is_in_doubt ? Caveat::few_points : Caveat::none,
                               is_long, unseen, is_long};
      }
      return found;
    };
  }
  Stop stop = without_gil(
      [&] { return detail::run_to_tolerance(runner, goal, {first.first, first.second}); });
  py::list ends;
  for (const Interval& found : stop.intervals) {
    ends.append(py::make_tuple(found.low, found.high, found.estimate, found.caveat));
  }
  return py::make_tuple(stop.n, to_python(std::move(stop.summary)), ends, stop.excess,
                        stop.converged);
}

std::pair<u64, u64> choose_split(const Sampler& sampler, u64 budget, u64 n, u64 replicates,
                                 bool needs_bounds, bool stops_at_tolerance,
                                 const py::function& usual_n, bool favours_powers_of_two) {
  const auto rule = [&usual_n](u64 total) { return usual_n(total).cast<u64>(); };
  return pair_of(
      detail::choose_split(detail::Access::points(sampler), {budget, n, replicates},
                           {needs_bounds, stops_at_tolerance, rule, favours_powers_of_two}));
}

}  // namespace

void bind_stopping(py::module_& module) {
  module.attr("betting_range_term") = detail::betting_range_term;
  module.attr("gaffke_range_term") = detail::gaffke_range_term;
  module.attr("default_budget") = detail::default_budget;
  module.attr("default_cap") = detail::default_cap;
  module.attr("usual_replicates") = detail::usual_replicates;
  module.def("optimal_n", detail::optimal_n);
  module.def("n_for_bounded", detail::n_for_bounded);
  module.def("least_n", detail::least_n);
  module.def("nearly_all_of",
             [](u64 budget, u64 n) { return pair_of(detail::nearly_all_of(budget, n)); });

  py::enum_<Method>(module, "Method")
      .value("student", Method::student)
      .value("hall", Method::hall)
      .value("betting", Method::betting)
      .value("gaffke", Method::gaffke);
  module.def("default_method", detail::default_method);
  using namespace py::literals;
  py::class_<Goal>(module, "Goal")
      .def(py::init(&goal_from), py::kw_only(), "method"_a, "confidence"_a, "side"_a,
           "simultaneous"_a, "bounds"_a = Pairs(), "mean_bounds"_a = Pairs(),
           "margins"_a = detail::Numbers(), "common_weight"_a = 1, "tolerances"_a = Pairs(),
           "budget"_a = 0, "max_points"_a = 0, "batch"_a = 0, "brackets_failures"_a = false,
           "pilot"_a = nullptr, "are_shares"_a = false, "widens_for_tails"_a = false,
           "threads"_a = 0)
      .def("means", means);
  module.def("weighted", [](const Pairs& bounds, const Pairs& mean_bounds,
                            const std::vector<double>& margins, double weight) {
    return to_python(
        detail::weighted({bounds_from(bounds), weight, bounds_from(mean_bounds), margins}));
  });
  module.def("choose_split", choose_split, "sampler"_a, py::kw_only(), "budget"_a, "n"_a,
             "replicates"_a, "needs_bounds"_a, "stops_at_tolerance"_a, "usual_n"_a,
             "favours_powers_of_two"_a);
  module.def("check_budget", [](u64 budget, u64 n, u64 replicates) {
    detail::check_budget(budget, {n, replicates});
  });
  module.def("run_to_tolerance", run_to_tolerance);
}

}  // namespace rqmc::bindings
