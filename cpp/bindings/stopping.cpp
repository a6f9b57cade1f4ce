#include "stopping/stopping.hpp"

#include "stopping/splitting.hpp"
#include "summaries.hpp"

namespace rqmc::bindings {
namespace {

using detail::Goal;
using detail::Stop;
using detail::u64;

std::pair<u64, u64> pair_of(Split split) { return {split.n, split.replicates}; }

Goal goal_from(Method method, double confidence, Side side, bool simultaneous, const Pairs& bounds,
               double common_weight, const Pairs& tolerances, u64 budget, u64 max_points) {
  Goal goal{method, confidence, side,      simultaneous, {bounds_from(bounds), common_weight},
            {},     budget,     max_points};
  for (const auto& [atol, rtol] : tolerances) goal.tolerances.push_back({atol, rtol});
  return goal;
}

// (n, summary, each output's ends and caveat, excess, converged)
template <class Strategy>
py::tuple stop_of(py::function run, Strategy strategy) {
  CallbackRunner runner(std::move(run));
  Stop stop;
  {
    const WithoutGil unlocked;
    stop = strategy(runner);
  }
  py::list ends;
  for (const Interval& found : stop.intervals) {
    ends.append(py::make_tuple(found.low, found.high, found.estimate, found.caveat));
  }
  return py::make_tuple(stop.n, to_python(std::move(stop.summary)), ends, stop.excess,
                        stop.converged);
}

}  // namespace

void bind_stopping(py::module_& module) {
  module.attr("betting_range_term") = detail::betting_range_term;
  module.attr("gaffke_range_term") = detail::gaffke_range_term;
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
  py::class_<Goal>(module, "Goal").def(py::init(&goal_from));
  module.def("first_doubling_split", [](u64 budget, u64 max_points, u64 n, u64 replicates) {
    return pair_of(detail::first_doubling_split(budget, max_points, n, replicates));
  });
  module.def("double_n", [](py::function run, const Goal& goal, u64 n, u64 replicates) {
    return stop_of(std::move(run),
                   [&](detail::Runner& runner) { return double_n(runner, goal, {n, replicates}); });
  });
  // n = 0 lets a pilot choose.
  module.def("add_replicates", [](py::function run, const Goal& goal, u64 n) {
    return stop_of(std::move(run), [&](detail::Runner& runner) {
      return add_replicates(runner, goal,
                            n == 0 ? choose_n(runner, goal) : detail::PilotChoice{n, 0});
    });
  });
}

}  // namespace rqmc::bindings
