#include <pybind11/functional.h>

#include "jobs/event.hpp"
#include "quantiles/pooling.hpp"
#include "summaries.hpp"

namespace rqmc::bindings {
namespace {

using detail::AtLevel;
using detail::PooledValues;
using detail::u64;
using Numbers = std::vector<double>;
using Sizes = std::pair<u64, u64>;

// From all the values of a run, and the replicate of each.
PooledValues pooled_table(const Array& values, const Array& owners, Numbers means, u64 n) {
  if (values.size() != owners.size()) detail::refuse("each value needs its replicate");
  std::vector<detail::Extreme> all(size_of(values));
  for (std::size_t k = 0; k < all.size(); ++k) all[k] = {values.data()[k], owners.data()[k]};
  const WithoutGil unlocked;
  const std::size_t count = all.size();
  return {std::move(all), count, std::move(means), n};
}

// The ends and the estimate of the quantile and of the tail mean, and the count beyond the level.
auto at_level(const PooledValues& pooled, double level, bool is_guaranteed, double confidence,
              Side side) {
  const WithoutGil unlocked;
  const AtLevel at(pooled, level);
  const auto ends = [](const Interval& found) {
    return std::tuple(found.low, found.high, found.estimate);
  };
  return std::tuple(ends(at.quantile(is_guaranteed, confidence, side)),
                    ends(at.tail_mean(is_guaranteed, confidence, side)), at.count_beyond());
}

auto pool_tails(py::object python_runner, Sizes split, Sizes counts) {
  PythonRunner runner(std::move(python_runner));
  const WithoutGil unlocked;
  return detail::pool_tails(runner, {split.first, split.second}, {counts.first, counts.second});
}

auto pool_all(py::object python_runner, const detail::Goal& goal, Sizes split,
              const Numbers& levels, double plain_share,
              const std::function<void(u64)>& make_room) {
  PythonRunner runner(std::move(python_runner));
  const WithoutGil unlocked;
  detail::Pooled found =
      detail::pool_all(runner, goal, {split.first, split.second}, levels, plain_share, make_room);
  return std::tuple(std::move(found.columns), found.n, found.looks, found.excess);
}

}  // namespace

void bind_quantiles(py::module_& module) {
  py::class_<PooledValues>(module, "PooledValues")
      .def(py::init(&pooled_table))
      .def("at_level", at_level)
      .def("chance_beyond", [](const PooledValues& pooled, double level, double x) {
        const auto [ratio, error] = AtLevel(pooled, level).chance_beyond(x);
        return std::pair(ratio, error);
      });
  module.attr("fewest_in_tail") = detail::fewest_in_tail;
  module.attr("default_quantile_cap") = detail::default_quantile_cap;
  module.def("n_for_levels", detail::n_for_levels);
  module.def(
      "counts_for_levels", [](const Numbers& levels, Sizes split, bool is_guaranteed, double tail) {
        const auto [smallest, largest] =
            detail::counts_for_levels(levels, {split.first, split.second}, is_guaranteed, tail);
        return std::pair(smallest, largest);
      });
  module.def("pool_tails", pool_tails);
  module.def("pool_all", pool_all);
}

void bind_events(py::module_& module) {
  module.attr("least_event_budget") = detail::least_event_budget;
  module.def("disagree", detail::disagree);
  module.def("bounds_of_event_values",
             [](double plain_share, bool is_guaranteed, bool is_weighted) {
               const auto [low, high] =
                   detail::bounds_of_event_values(plain_share, is_guaranteed, is_weighted);
               return std::pair(low, high);
             });
  module.def("split_after_failed_pilot", [](Sizes first, u64 budget, u64 spent) {
    const Split split =
        detail::split_after_failed_pilot({first.first, first.second}, budget, spent);
    return std::pair(split.n, split.replicates);
  });
  module.def("widened_for_unseen",
             [](double low, double high, double confidence, Side side, double plain_points) {
               const Interval found = detail::widened_for_unseen({low, high, 0, confidence, {}, {}},
                                                                 side, plain_points);
               return std::pair(found.low, found.high);
             });
}

}  // namespace rqmc::bindings
