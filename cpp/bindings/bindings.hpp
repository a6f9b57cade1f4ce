#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "casters.hpp"
#include "proposal/proposals.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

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

// It takes the summary's memory.
py::tuple to_python(Summary&& summary);
Summary summary_from(py::handle tuple);

// Each output's mean in each replicate, as [replicate][output].
Array means_in(const Summary& summary, u64 n, const Scale& scale);

// What Python's Goal says that does not depend on a runner.
Goal goal_from(const py::object& goal);

// What a pilot has decided, as its map and plain data. Checkpoints hold these.
py::tuple stored(const ProposalPlan& found);

// Python's runner, as the core's rules call it.
class PythonRunner final : public Runner {
 public:
  explicit PythonRunner(py::object runner) : runner_(std::move(runner)) {}
  Summary run(const Request& request, u64 skipped) override;
  Summary evaluate_afresh(const Request& request, u64 batch) override;
  [[nodiscard]] std::vector<Request> stored_stages(u64 first_replicate) const override;
  [[nodiscard]] std::vector<Request> outgrown_stages() const override;
  [[nodiscard]] u64 evaluations() const override;
  [[nodiscard]] u64 failures() const override;
  std::string avoidable_failure() override;

  // These two need the GIL.
  Source source();
  // The goal of this runner's job, which reports its progress, with what any pilot has decided.
  ProposalPlan plan_for(const py::object& goal);

 private:
  py::object runner_;
};

}  // namespace rqmc::bindings
