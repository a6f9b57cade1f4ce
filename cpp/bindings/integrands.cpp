#include <algorithm>

#include "bindings.hpp"
#include "engine/test_integrands.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc::bindings {
namespace {

using detail::Buffer;
using detail::Formula;
using detail::Integrand;

using Columns = py::array_t<double, py::array::f_style>;

// A new array, which f may keep. NumPy is fastest on contiguous columns, and filling them is
// fastest when they start on a cache line.
Columns aligned_columns(std::size_t count, std::size_t dim) {
  constexpr std::size_t line = 64;
  Array storage(static_cast<py::ssize_t>(count * dim + line / sizeof(double)));
  void* first = storage.mutable_data();
  std::size_t room = 2 * line;
  return Columns({count, dim}, static_cast<double*>(std::align(line, 1, first, room)), storage);
}

// A Python function from an (m, dim) array to an (outputs, m) array.
class CallbackIntegrand final : public Integrand {
 public:
  explicit CallbackIntegrand(py::function f) : f_(std::move(f)) {}

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override {
    const py::gil_scoped_acquire gil;
    Columns batch = aligned_columns(count, dim);
    detail::kernels().transpose(points, count, dim, batch.mutable_data(), count);
    const auto result = f_(batch).cast<Array>();
    if (result.ndim() != 2 || result.shape(1) != batch.shape(0) || result.size() == 0) {
      detail::refuse("the values must have the shape (outputs, m)");
    }
    std::copy_n(result.data(), result.size(), with_room(values, size_of(result)));
    return size_of(result) / count;
  }

 private:
  py::function f_;
};

// The list for the errors of the compiled integrand that this thread is running, if any.
thread_local PyObject* running_errors = nullptr;

// A Cython function that fails may leave its error in the thread's Python state. So that state is
// kept alive while the thread works, and is looked at afterwards.
class ErrorWatch {
 public:
  explicit ErrorWatch(PyObject* errors)
      : outer_(std::exchange(running_errors, errors)),
        state_(PyGILState_Ensure()),
        thread_(PyEval_SaveThread()) {}
  ErrorWatch(const ErrorWatch&) = delete;
  ErrorWatch& operator=(const ErrorWatch&) = delete;
  ~ErrorWatch() {
    PyEval_RestoreThread(thread_);
    if (PyErr_Occurred() != nullptr) PyErr_WriteUnraisable(nullptr);
    running_errors = outer_;
    PyGILState_Release(state_);
  }

 private:
  PyObject* outer_;
  PyGILState_STATE state_;
  PyThreadState* thread_;
};

// double (int, double *), or with a void * as third argument.
class PointerIntegrand final : public Integrand {
 public:
  PointerIntegrand(std::uintptr_t address, std::optional<std::uintptr_t> data, py::list errors)
      : address_(address), data_(data), errors_(std::move(errors)) {}

  [[nodiscard]] std::shared_ptr<void> enter_thread() const override {
    return std::make_shared<ErrorWatch>(errors_.ptr());
  }

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override {
    double* out = with_room(values, count);
    const auto size = static_cast<int>(dim);
    if (data_) {
      const auto f = detail::same_bits<double (*)(int, double*, void*)>(address_);
      void* data = detail::same_bits<void*>(*data_);
      for (std::size_t i = 0; i < count; ++i) out[i] = f(size, points + i * dim, data);
    } else {
      const auto f = detail::same_bits<double (*)(int, double*)>(address_);
      for (std::size_t i = 0; i < count; ++i) out[i] = f(size, points + i * dim);
    }
    return 1;
  }

 private:
  std::uintptr_t address_;
  std::optional<std::uintptr_t> data_;
  py::list errors_;
};

Array evaluate(const Integrand& f, const Array& points) {
  const auto [count, dim] = shape_of(points);
  Array out(points.shape(0));
  const double* from = points.data();
  double* to = out.mutable_data();
  Buffer<double> copy, values;
  in_tiles(count, dim, 1, [&, size = dim](std::size_t first, std::size_t rows) {
    std::copy_n(from + first * size, rows * size, with_room(copy, rows * size));
    f.evaluate(copy.data(), rows, size, values);
    std::copy_n(values.data(), rows, to + first);
  });
  return out;
}

std::unique_ptr<Integrand> test_integrands(
    const std::vector<std::tuple<Formula, std::vector<double>, double>>& specifications) {
  std::vector<detail::Term> terms;
  terms.reserve(specifications.size());
  for (const auto& [formula, weights, nu] : specifications) terms.push_back({formula, weights, nu});
  return std::make_unique<detail::TestIntegrands>(std::move(terms));
}

}  // namespace

void bind_integrands(py::module_& module) {
  py::enum_<Formula>(module, "Formula")
      .value("SumUeU", Formula::sum_ueu)
      .value("MC2", Formula::mc2)
      .value("SingularProduct", Formula::singular_product)
      .value("StepThird", Formula::step_third)
      .value("XExp", Formula::x_exp)
      .value("PieceLinGauss", Formula::piece_lin_gauss)
      .value("IndSumNormal", Formula::ind_sum_normal)
      .value("SmoothGauss", Formula::smooth_gauss)
      .value("RidgeJohnsonSU", Formula::ridge_johnson_su)
      .value("RidgeJump", Formula::ridge_jump)
      .value("RidgeKink", Formula::ridge_kink)
      .value("RidgeSmooth", Formula::ridge_smooth)
      .value("RidgeFinance", Formula::ridge_finance);

  py::class_<Integrand>(module, "Integrand").def("evaluate", evaluate);
  module.def("test_integrands", test_integrands);
  module.def("callback_integrand", [](py::function f) -> std::unique_ptr<Integrand> {
    return std::make_unique<CallbackIntegrand>(std::move(f));
  });
  module.def("pointer_integrand",
             [](std::uintptr_t address, std::optional<std::uintptr_t> data,
                py::list errors) -> std::unique_ptr<Integrand> {
               return std::make_unique<PointerIntegrand>(address, data, std::move(errors));
             });
  module.def("running_errors", [] {
    return py::reinterpret_borrow<py::object>(running_errors != nullptr ? running_errors : Py_None);
  });
  module.def("open_capsule", [](const py::capsule& capsule) {
    return py::make_tuple(detail::same_bits<std::uintptr_t>(capsule.get_pointer()),
                          detail::same_bits<std::uintptr_t>(PyCapsule_GetContext(capsule.ptr())));
  });
}

}  // namespace rqmc::bindings
