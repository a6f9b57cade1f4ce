#include "stopping/stopping.hpp"

#include <cstring>

#include "learning/learning.hpp"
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
               double common_weight, const Pairs& tolerances, u64 budget, u64 max_points, u64 batch,
               bool brackets_failures) {
  Goal goal{method, confidence, side,       simultaneous, {bounds_from(bounds), common_weight},
            {},     budget,     max_points, batch,        brackets_failures};
  for (const auto& [atol, rtol] : tolerances) goal.tolerances.push_back({atol, rtol});
  return goal;
}

// On the scale of the result.
Pairs weighted(const std::vector<Bounds>& bounds, const Goal& goal) {
  Pairs pairs;
  const double weight = goal.scale.common_weight;
  for (const auto& [low, high] : bounds) pairs.emplace_back(low * weight, high * weight);
  return pairs;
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
                           const py::object& view, bool zeros_are_exact,
                           const py::object& on_look) {
  goal.on_look = [&on_look](double half_width, double estimate) {
    const py::gil_scoped_acquire gil;
    on_look(half_width, estimate);
  };
  goal.zeros_are_exact = zeros_are_exact;
  if (!view.is_none()) {
    goal.view = [&view](detail::Summary summary, u64 n) {
      const py::gil_scoped_acquire gil;
      return summary_from(view(to_python(std::move(summary)), n));
    };
  }
  PythonRunner runner(std::move(python_runner));
  Stop stop;
  {
    const WithoutGil unlocked;
    stop = detail::run_to_tolerance(runner, goal, {first.first, first.second});
  }
  py::list ends;
  for (const Interval& found : stop.intervals) {
    ends.append(py::make_tuple(found.low, found.high, found.estimate, found.caveat));
  }
  return py::make_tuple(stop.n, to_python(std::move(stop.summary)), ends, stop.excess,
                        stop.converged);
}

// (the main run's goal, its split, (what was learned, its cost, its gain), f's deviations)
py::tuple learn(py::object python_runner, const Sampler& sampler, u64 seed, const Goal& goal,
                double range_term) {
  PythonRunner runner(std::move(python_runner));
  const auto [main_goal, split, adaptation, deviations] = [&] {
    const WithoutGil unlocked;
    return detail::learn({runner, detail::Access::points(sampler), seed}, goal, range_term);
  }();
  return py::make_tuple(main_goal, pair_of(split),
                        py::make_tuple(adaptation.learned, adaptation.evaluations, adaptation.gain),
                        deviations);
}

void bind_learning(py::module_& module) {
  using detail::LearnedMap;
  py::class_<LearnedMap, detail::Map, std::shared_ptr<LearnedMap>>(module, "LearnedMap")
      .def(py::pickle(
          [](const LearnedMap& map) {
            const std::vector<double> numbers = packed(map.model);
            return py::bytes(reinterpret_cast<const char*>(numbers.data()),
                             numbers.size() * sizeof(double));
          },
          [](const py::bytes& state) {
            const std::string_view bytes = state;
            std::vector<double> numbers(bytes.size() / sizeof(double));
            std::memcpy(numbers.data(), bytes.data(), numbers.size() * sizeof(double));
            return std::make_shared<LearnedMap>(detail::unpacked(numbers));
          }));
  module.def("learn", learn);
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
  py::class_<Goal>(module, "Goal")
      .def(py::init(&goal_from))
      .def("means", means)
      .def_property_readonly(
          "learned",
          [](const Goal& goal) { return std::const_pointer_cast<detail::Map>(goal.learned); })
      .def_readonly("most_replicates", &Goal::most_replicates)
      .def_property_readonly("bounds",
                             [](const Goal& goal) { return weighted(goal.scale.bounds, goal); })
      .def_property_readonly(
          "mean_bounds", [](const Goal& goal) { return weighted(goal.scale.mean_bounds, goal); })
      .def_property_readonly("margins", [](const Goal& goal) {
        std::vector<double> margins = goal.scale.margins;
        for (double& margin : margins) margin *= goal.scale.common_weight;
        return margins;
      });
  module.def("first_doubling_split", [](u64 budget, u64 max_points, u64 n, u64 replicates) {
    return pair_of(detail::first_doubling_split(budget, max_points, n, replicates));
  });
  module.def("run_to_tolerance", run_to_tolerance);
  bind_learning(module);
}

}  // namespace rqmc::bindings
