#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "learning/learning.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace pybind11::detail {

// A struct of two members is a tuple in Python.
template <class Struct, auto first, auto second>
struct as_pair {
  using Pair = decltype(std::make_pair(Struct().*first, Struct().*second));
  PYBIND11_TYPE_CASTER(Struct, make_caster<Pair>::name);

  bool load(handle source, bool converts) {
    make_caster<Pair> pair;
    if (!pair.load(source, converts)) return false;
    std::tie(value.*first, value.*second) = cast_op<Pair>(std::move(pair));
    return true;
  }
  static handle cast(const Struct& given, return_value_policy policy, handle parent) {
    return make_caster<Pair>::cast(Pair(given.*first, given.*second), policy, parent);
  }
};

using rqmc::Bounds, rqmc::Split, rqmc::Tolerance, rqmc::detail::Objection;
template <>
struct type_caster<Bounds> : as_pair<Bounds, &Bounds::low, &Bounds::high> {};
template <>
struct type_caster<Split> : as_pair<Split, &Split::n, &Split::replicates> {};
template <>
struct type_caster<Tolerance> : as_pair<Tolerance, &Tolerance::atol, &Tolerance::rtol> {};
template <>
struct type_caster<Objection> : as_pair<Objection, &Objection::reason, &Objection::remedy> {};

}  // namespace pybind11::detail

namespace rqmc::bindings {

namespace py = pybind11;
using namespace py::literals;
using namespace detail;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

void bind_samplers(py::module_& module);
void bind_measures(py::module_& module);
void bind_integrands(py::module_& module);
void bind_engine(py::module_& module);
void bind_intervals(py::module_& module);
void bind_stopping(py::module_& module);
void bind_learning(py::module_& module);
void bind_normal(py::module_& module);
void bind_jobs(py::module_& module);

inline std::size_t size_of(const py::array& array) {
  return static_cast<std::size_t>(array.size());
}

inline Values view(const Array& array) { return {array.data(), size_of(array)}; }
inline Numbers copy_of(const Array& array) { return {array.data(), array.data() + array.size()}; }

// While it lives, other Python threads run, and Ctrl-C still ends the call.
class WithoutGil {
 public:
  WithoutGil() : outer_hook_(std::exchange(detail::interrupt_hook, check_signals)) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { detail::interrupt_hook = outer_hook_; }

 private:
  static void check_signals() {
    thread_local std::chrono::steady_clock::time_point last;
    const auto now = std::chrono::steady_clock::now();
    if (now - last < std::chrono::milliseconds(50)) return;
    last = now;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }

  py::gil_scoped_release release_;
  void (*outer_hook_)();
};

template <class Compute>
auto without_gil(const Compute& compute) {
  const WithoutGil unlocked;
  return compute();
}

// Calls visit(first, rows) on cache-sized runs of `count` points, without the GIL.
template <class Visit>
void in_tiles(std::size_t count, std::size_t dim, std::size_t least_rows, Visit visit) {
  const WithoutGil unlocked;
  const std::size_t tile = std::max({std::size_t{16}, least_rows, 2048 / dim});
  for (std::size_t first = 0; first < count; first += tile) {
    visit(first, std::min(tile, count - first));
    detail::poll_interrupt();
  }
}

// The count and the dimension of an array of points.
inline std::pair<std::size_t, std::size_t> shape_of(const Array& points) {
  if (points.ndim() != 2 || points.shape(1) == 0) refuse("points must have the shape (m, dim)");
  return {static_cast<std::size_t>(points.shape(0)), static_cast<std::size_t>(points.shape(1))};
}

// Requests and summaries travel as the tuples that python/rqmc/_engine names.

// (threshold, is_above), or for a system (thresholds, is_above, "series" or "parallel").
Event event_from(const py::tuple& tuple);

inline py::tuple to_python(const Scale& scale) {
  return py::make_tuple(scale.bounds, scale.mean_bounds, scale.margins);
}

// (moments, values, extremes, how many points those are from, exponents). It takes their memory.
py::tuple to_python(Summary&& summary);
Summary summary_from(const py::object& tuple);

// Python's runner, as the core's rules call it.
class PythonRunner final : public Runner {
 public:
  explicit PythonRunner(py::object runner) : runner_(std::move(runner)) {}
  Summary run(const Request& request, u64 skipped) override;
  Summary evaluate_afresh(const Span& span, u64 batch) override;
  [[nodiscard]] u64 evaluations() const override;
  [[nodiscard]] u64 failures() const override;

  // These two need the GIL.
  Source source();
  // Makes the goal of a main run report its progress, and follow the checkpoint's rules.
  void attend_to(Goal& goal);

 private:
  py::object runner_;
};

}  // namespace rqmc::bindings
