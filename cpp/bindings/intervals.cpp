#include <mutex>
#include <rqmc/confidence_sequence.hpp>

#include "bindings.hpp"
#include "intervals/values.hpp"
#include "support/errors.hpp"

namespace rqmc::bindings {
namespace {

using Pair = std::pair<double, double>;
// low, high, estimate, and whether the ends crossed.
using Ends = std::tuple<double, double, double, bool>;

Values view(const Array& values) { return {values.data(), size_of(values)}; }
Bounds bounds_of(Pair pair) { return {pair.first, pair.second}; }

py::object words_of(const std::optional<detail::Objection>& found) {
  return found ? py::object(py::make_tuple(found->reason, found->remedy)) : py::none();
}

template <class Compute>
Ends ends_of(Compute compute) {
  const Interval interval = without_gil(compute);
  return {interval.low, interval.high, interval.estimate, interval.caveat == Caveat::crossed};
}

// Python threads may share one, and the GIL is released while it works.
struct LockedSequence {
  LockedSequence(Pair bounds, double confidence, Side side, double atol, double rtol,
                 std::uint64_t horizon)
      : sequence(bounds_of(bounds), confidence, {side, atol, rtol, horizon}) {}

  template <class Use>
  auto use(Use action) {
    const std::scoped_lock guard(lock);
    return action(sequence);
  }

  std::mutex lock;
  ConfidenceSequence sequence;
};

void bind_sequence(py::module_& module) {
  py::class_<LockedSequence>(module, "ConfidenceSequence")
      .def(py::init<Pair, double, Side, double, double, std::uint64_t>())
      .def("update",
           [](LockedSequence& self, const Array& array) {
             const Values values = view(array);
             const WithoutGil unlocked;
             self.use([&](auto& sequence) { sequence.update(values); });
           })
      .def("count",
           [](LockedSequence& self) {
             return without_gil(
                 [&] { return self.use([](auto& sequence) { return sequence.count(); }); });
           })
      .def("ends", [](LockedSequence& self) {
        return ends_of(
            [&] { return self.use([](auto& sequence) { return sequence.interval(); }); });
      });
}

std::pair<Array, Array> resample(const Array& array, std::uint64_t seed, py::ssize_t resamples) {
  Array means(resamples), statistics(resamples);
  const Values values = view(array);
  double* mean = means.mutable_data();
  double* statistic = statistics.mutable_data();
  without_gil([&] {
    detail::resample(values, seed, static_cast<std::size_t>(resamples), mean, statistic);
  });
  return {means, statistics};
}

}  // namespace

void bind_intervals(py::module_& module) {
  py::enum_<Side>(module, "Side")
      .value("two-sided", Side::two_sided)
      .value("lower", Side::lower)
      .value("upper", Side::upper);
  py::enum_<Caveat>(module, "Caveat")
      .value("none", Caveat::none)
      .value("zero_width", Caveat::zero_width)
      .value("crossed", Caveat::crossed)
      .value("heavy_tail", Caveat::heavy_tail)
      .value("few_points", Caveat::few_points)
      .value("other", Caveat::other);

  module.def("student", [](const Array& array, double confidence, Side side) {
    return ends_of(
        [&, values = view(array)] { return student_interval(values, confidence, side); });
  });
  module.def("hall", [](const Array& array, double confidence, Side side) {
    return ends_of([&, values = view(array)] { return hall_interval(values, confidence, side); });
  });
  module.def("betting", [](const Array& array, Pair bounds, double confidence, Side side,
                           double truncation, double hedge) {
    return ends_of([&, values = view(array)] {
      return betting_interval(values, bounds_of(bounds), confidence, {side, truncation, hedge});
    });
  });
  module.def("empirical_bernstein",
             [](const Array& array, Pair bounds, double confidence, Side side, double truncation) {
               return ends_of([&, values = view(array)] {
                 return detail::empirical_bernstein_interval(values, bounds_of(bounds), confidence,
                                                             side, truncation);
               });
             });
  module.def("gaffke", [](const Array& array, Pair bounds, double confidence, Side side) {
    return ends_of([&, values = view(array)] {
      return gaffke_interval(values, bounds_of(bounds), confidence, side);
    });
  });
  bind_sequence(module);
  module.def("resample", resample);

  module.def("mean_and_deviation", [](const Array& values) {
    const auto [mean, deviation] = detail::mean_and_deviation(view(values));
    return Pair(mean, deviation);
  });
  module.def("student_quantile", detail::student_quantile);
  module.def("tail_probability", detail::tail_probability);
  module.def("objection_to_side", [](Pair bounds, Side side) {
    return words_of(detail::objection_to_side(bounds_of(bounds), side));
  });
  module.def("check_bounds", [](Pair bounds) { detail::check_bounds(bounds_of(bounds)); });
  module.def("check_values", [](const Array& values, std::size_t least) {
    detail::check_values(view(values), least);
  });
  module.def("check_within", [](const Array& values, Pair bounds) {
    detail::check_within(view(values), bounds_of(bounds));
  });
  module.def("objection_to_order", [](const Array& values) {
    return words_of(detail::objection_to_order(view(values)));
  });
  module.def("confidence_of_each", detail::confidence_of_each);
  module.attr("betting_truncation") = BettingOptions().truncation;
  module.attr("betting_hedge") = BettingOptions().hedge;
}

}  // namespace rqmc::bindings
