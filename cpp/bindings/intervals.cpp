#include <mutex>
#include <rqmc/confidence_sequence.hpp>

#include "bindings.hpp"
#include "intervals/values.hpp"

namespace rqmc::bindings {
namespace {

// An interval's function, on an array.
template <class... Options>
auto on_array(Interval (*method)(Values, Options...)) {
  return [method](const Array& values, Options... options) {
    return without_gil([&] { return method(view(values), options...); });
  };
}

// Python threads may share one, and the GIL is released while it works.
struct LockedSequence {
  LockedSequence(Bounds bounds, double confidence, Side side, double atol, double rtol, u64 horizon)
      : sequence(bounds, confidence, {side, atol, rtol, horizon}) {}

  void update(const Array& array) {
    const Values values = view(array);
    const WithoutGil unlocked;
    const std::scoped_lock guard(lock);
    sequence.update(values);
  }
  std::size_t count() {
    const WithoutGil unlocked;
    const std::scoped_lock guard(lock);
    return sequence.count();
  }
  Interval ends() {
    return without_gil([this] {
      const std::scoped_lock guard(lock);
      return sequence.interval();
    });
  }

  std::mutex lock;
  ConfidenceSequence sequence;
};

std::pair<Array, Array> resample(const Array& array, u64 seed, py::ssize_t resamples) {
  Array means(resamples), statistics(resamples);
  without_gil([&, mean = means.mutable_data(), statistic = statistics.mutable_data()] {
    detail::resample(view(array), seed, static_cast<std::size_t>(resamples), mean, statistic);
  });
  return {means, statistics};
}

}  // namespace

void bind_intervals(py::module_& module) {
  py::enum_<Side>(module, "Side")
      .value("two-sided", Side::two_sided)
      .value("lower", Side::lower)
      .value("upper", Side::upper);
  module.def("student", on_array(student_interval));
  module.def("hall", on_array(hall_interval));
  module.def("betting", [](const Array& array, Bounds bounds, double confidence, Side side,
                           double truncation, double hedge) {
    return without_gil([&] {
      return betting_interval(view(array), bounds, confidence, {side, truncation, hedge});
    });
  });
  module.def("empirical_bernstein", on_array(empirical_bernstein_interval));
  module.def("gaffke", on_array(gaffke_interval));
  py::class_<LockedSequence>(module, "ConfidenceSequence")
      .def(py::init<Bounds, double, Side, double, double, u64>())
      .def("update", &LockedSequence::update)
      .def("count", &LockedSequence::count)
      .def("ends", &LockedSequence::ends);
  module.def("resample", resample);

  module.def("mean_and_deviation", [](const Array& values) {
    const auto [mean, deviation] = detail::mean_and_deviation(view(values));
    return std::pair(mean, deviation);
  });
  module.def("student_quantile", detail::student_quantile);
  module.def("tail_probability", detail::tail_probability);
  module.def("objection_to_side", objection_to_side);
  module.def("check_bounds", check_bounds);
  module.def("check_values",
             [](const Array& values, std::size_t least) { check_values(view(values), least); });
  module.def("check_within",
             [](const Array& values, Bounds bounds) { check_within(view(values), bounds); });
  module.def("objection_to_order",
             [](const Array& values) { return objection_to_order(view(values)); });
  module.def("confidence_of_each", detail::confidence_of_each);
  module.attr("betting_truncation") = BettingOptions().truncation;
  module.attr("betting_hedge") = BettingOptions().hedge;
}

}  // namespace rqmc::bindings
