#include "stopping/stopping.hpp"
#include "bindings.hpp"
#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::bindings {
namespace {

using BoundsList = std::vector<Bounds>;

Goal goal_from(Method method, double confidence, Side side, bool simultaneous,
               const BoundsList& bounds, const BoundsList& mean_bounds, const Numbers& margins,
               double common_weight, const std::vector<Tolerance>& tolerances, u64 budget,
               u64 max_points, u64 batch, bool brackets_failures, const ProposalPlan* pilot,
               bool are_shares, bool widens_for_tails, unsigned threads) {
  if (mean_bounds.size() != margins.size() ||
      (!margins.empty() && margins.size() != bounds.size())) {
    refuse("bounds, mean_bounds and margins must be given for the same outputs");
  }
  const Scale scale{bounds, common_weight, mean_bounds, margins};
  Goal goal{method,     confidence, side,       simultaneous, scale,
            tolerances, budget,     max_points, batch,        brackets_failures};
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
py::tuple run_to_tolerance(py::object python_runner, Goal goal, Split first,
                           const py::object& view) {
  PythonRunner runner(std::move(python_runner));
  runner.attend_to(goal);
  if (!view.is_none()) {
    goal.view = [&view](Summary summary, u64 n) {
      const py::gil_scoped_acquire gil;
      const py::tuple seen = view(to_python(std::move(summary)), n);
      View found{summary_from(seen[0])};
      using Known = std::map<std::size_t, std::tuple<bool, double, bool>>;
      for (const auto& [output, tail] : seen[1].cast<Known>()) {
        const auto [is_in_doubt, unseen, is_long] = tail;
        const Caveat caveat = is_in_doubt ? Caveat::few_points : Caveat::none;
        found.tails[output] = {0, 0, caveat, is_long, unseen, is_long};
      }
      return found;
    };
  }
  Stop stop = without_gil([&] { return detail::run_to_tolerance(runner, goal, first); });
  py::list ends;
  for (const Interval& found : stop.intervals) {
    ends.append(py::make_tuple(found.low, found.high, found.estimate, found.caveat));
  }
  return py::make_tuple(stop.n, to_python(std::move(stop.summary)), ends, stop.excess,
                        stop.converged);
}

Split choose_split(const Sampler& sampler, const std::array<u64, 3>& sizes, bool needs_bounds,
                   bool stops_at_tolerance, const py::function& usual_n,
                   bool favours_powers_of_two) {
  const auto rule = [&usual_n](u64 total) { return usual_n(total).cast<u64>(); };
  return detail::choose_split(Access::points(sampler), {sizes[0], sizes[1], sizes[2]},
                              {needs_bounds, stops_at_tolerance, rule, favours_powers_of_two});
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
  module.def("nearly_all_of", nearly_all_of);

  py::enum_<Method>(module, "Method")
      .value("student", Method::student)
      .value("hall", Method::hall)
      .value("betting", Method::betting)
      .value("gaffke", Method::gaffke);
  module.def("default_method", detail::default_method);
  py::class_<Goal>(module, "Goal")
      .def(py::init(&goal_from), py::kw_only(), "method"_a, "confidence"_a, "side"_a,
           "simultaneous"_a, "bounds"_a = py::tuple(), "mean_bounds"_a = py::tuple(),
           "margins"_a = Numbers(), "common_weight"_a = 1, "tolerances"_a = py::tuple(),
           "budget"_a = 0, "max_points"_a = 0, "batch"_a = 0, "brackets_failures"_a = false,
           "pilot"_a = nullptr, "are_shares"_a = false, "widens_for_tails"_a = false,
           "threads"_a = 0)
      .def("means", means);
  module.def("weighted", [](const BoundsList& bounds, const BoundsList& mean_bounds,
                            const Numbers& margins, double weight) {
    return to_python(weighted({bounds, weight, mean_bounds, margins}));
  });
  module.def("choose_split", choose_split);
  module.def("check_budget",
             [](u64 budget, u64 n, u64 replicates) { check_budget(budget, {n, replicates}); });
  module.def("run_to_tolerance", run_to_tolerance);
}

}  // namespace rqmc::bindings
