#include <limits>

#include "bindings.hpp"
#include "engine/test_integrands.hpp"
#include "support/bits.hpp"

namespace rqmc::bindings {
namespace {

using Columns = py::array_t<double, py::array::f_style | py::array::forcecast>;

// A Python function from an (m, dim) array to an (outputs, m) array.
class CallbackIntegrand final : public Integrand {
 public:
  explicit CallbackIntegrand(py::function f) : f_(std::move(f)) {}

  [[nodiscard]] bool stays_on_calling_thread() const override { return true; }

  // New memory, which f may keep. NumPy is fastest on contiguous columns, and filling them is
  // fastest when they start on a cache line.
  [[nodiscard]] std::shared_ptr<double> arrange(const double* points, std::size_t count,
                                                std::size_t dim) const override {
    constexpr std::size_t line = 64;
    const std::shared_ptr<double[]> storage(new double[count * dim + line / sizeof(double)]);
    void* first = storage.get();
    std::size_t room = 2 * line;
    auto* columns = static_cast<double*>(std::align(line, 1, first, room));
    kernels().transpose(points, count, dim, columns, count);
    return {storage, columns};
  }

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override {
    return evaluate_arranged(arrange(points, count, dim), count, dim, values, nullptr);
  }

  std::size_t evaluate_arranged(std::shared_ptr<double> points, std::size_t count, std::size_t dim,
                                Buffer<double>& values,
                                std::shared_ptr<const double>* by_point) const override {
    const py::gil_scoped_acquire gil;
    const double* columns = points.get();
    const py::capsule owner(new std::shared_ptr<double>(std::move(points)),
                            [](void* data) { delete static_cast<std::shared_ptr<double>*>(data); });
    const py::array result = f_(Columns({count, dim}, columns, owner));
    if (result.ndim() != 2 || static_cast<std::size_t>(result.shape(1)) != count ||
        result.size() == 0) {
      refuse("the values must have the shape (outputs, m)");
    }
    const std::size_t outputs = size_of(result) / count;
    // Many outputs usually come with a row for each point, which NumPy is slow to turn.
    const bool is_by_point = outputs > 1 && result.strides(0) == result.itemsize();
    // With fewer, the points cost more than a copy, and a helper should make them.
    if (is_by_point && by_point != nullptr && outputs >= std::max<std::size_t>(16, 4 * dim)) {
      const std::shared_ptr<Columns> rows(new Columns(result), [](const Columns* array) {
        const py::gil_scoped_acquire again;
        delete array;
      });
      *by_point = {rows, rows->data()};
      return outputs;
    }
    double* out = with_room(values, outputs * count);
    if (is_by_point) {
      kernels().transpose(result.cast<Columns>().data(), count, outputs, out, count);
    } else {
      std::copy_n(result.cast<Array>().data(), outputs * count, out);
    }
    return outputs;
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

// double (int, double *) for one point, or int (int, int, double *, double *) for a tile. Either
// may take a void * as well.
class PointerIntegrand final : public Integrand {
 public:
  PointerIntegrand(std::uintptr_t address, std::optional<std::uintptr_t> data, bool takes_tiles,
                   py::list errors)
      : address_(address), data_(data), errors_(std::move(errors)) {
    if (!takes_tiles) return;
    const std::shared_ptr<void> scope = enter_thread();
    double nothing = 0;
    const int outputs = on_tile(0, 0, &nothing, &nothing);
    if (outputs < 1 || outputs > 1 << 20) {
      refuse("the compiled f returned ", outputs,
             " for a tile of 0 points; it must always return its number of outputs");
    }
    tile_outputs_ = static_cast<std::size_t>(outputs);
  }

  [[nodiscard]] std::size_t outputs() const { return std::max<std::size_t>(tile_outputs_, 1); }

  [[nodiscard]] std::shared_ptr<void> enter_thread() const override {
    return std::make_shared<ErrorWatch>(errors_.ptr());
  }

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override {
    const auto size = static_cast<int>(dim);
    if (tile_outputs_ != 0) {
      // The room after the values is this thread's own, and holds the points by columns.
      const std::size_t used = detail::padded(tile_outputs_ * count);
      double* out = with_room(values, used + count * dim);
      kernels().transpose(points, count, dim, out + used, count);
      std::fill_n(out, used, std::numeric_limits<double>::quiet_NaN());
      const int outputs = on_tile(static_cast<int>(count), size, out + used, out);
      if (outputs != static_cast<int>(tile_outputs_)) {
        refuse("the compiled f returned ", tile_outputs_, " and then ", outputs,
               "; it must always return its number of outputs");
      }
      return tile_outputs_;
    }
    double* out = with_room(values, count);
    if (data_) {
      const auto f = same_bits<double (*)(int, double*, void*)>(address_);
      void* data = same_bits<void*>(*data_);
      for (std::size_t i = 0; i < count; ++i) out[i] = f(size, points + i * dim, data);
    } else {
      const auto f = same_bits<double (*)(int, double*)>(address_);
      for (std::size_t i = 0; i < count; ++i) out[i] = f(size, points + i * dim);
    }
    return 1;
  }

 private:
  int on_tile(int count, int dim, double* columns, double* out) const {
    if (!data_)
      return same_bits<int (*)(int, int, double*, double*)>(address_)(count, dim, columns, out);
    return same_bits<int (*)(int, int, double*, double*, void*)>(address_)(
        count, dim, columns, out, same_bits<void*>(*data_));
  }

  std::size_t tile_outputs_ = 0;  // 0 for a function of one point.
  std::uintptr_t address_;
  std::optional<std::uintptr_t> data_;
  py::list errors_;
};

// As (outputs, m).
Array evaluate(const Integrand& f, const Array& points, std::size_t outputs) {
  const auto [count, dim] = shape_of(points);
  Array out({outputs, count});
  const double* from = points.data();
  double* to = out.mutable_data();
  Buffer<double> copy, values;
  in_tiles(count, dim, 1, [&, size = dim, all = count](std::size_t first, std::size_t rows) {
    std::copy_n(from + first * size, rows * size, with_room(copy, rows * size));
    if (f.evaluate(copy.data(), rows, size, values) < outputs) refuse("f has too few outputs");
    for (std::size_t k = 0; k < outputs; ++k)
      std::copy_n(&values[k * rows], rows, to + k * all + first);
  });
  return out;
}

std::unique_ptr<Integrand> test_integrands(
    const std::vector<std::tuple<Formula, Numbers, double>>& specifications) {
  std::vector<Term> terms;
  terms.reserve(specifications.size());
  for (const auto& [formula, weights, nu] : specifications) terms.push_back({formula, weights, nu});
  return std::make_unique<TestIntegrands>(std::move(terms));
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
  py::class_<PointerIntegrand, Integrand>(module, "PointerIntegrand")
      .def(py::init<std::uintptr_t, std::optional<std::uintptr_t>, bool, py::list>())
      .def_property_readonly("outputs", &PointerIntegrand::outputs);
  module.def("running_errors", [] {
    return py::reinterpret_borrow<py::object>(running_errors != nullptr ? running_errors : Py_None);
  });
  module.def("open_capsule", [](const py::capsule& capsule) {
    return py::make_tuple(same_bits<std::uintptr_t>(capsule.get_pointer()),
                          same_bits<std::uintptr_t>(PyCapsule_GetContext(capsule.ptr())));
  });
}

}  // namespace rqmc::bindings
