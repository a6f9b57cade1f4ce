#include "bindings.hpp"
#include "jobs/box_probability.hpp"

namespace rqmc::bindings {
namespace {

using detail::u64;

Values values_of(const Array& array) { return {array.data(), size_of(array)}; }

// Returns rows of the low ends, high ends, estimates, evaluations, and 1 where converged.
Array normal_probability(const Array& cov, const Array& low, const Array& high, const Array& mean,
                         double df, bool log, bool reorder, u64 budget, double atol, double rtol,
                         Method method, double confidence, Side side, u64 seed, unsigned threads,
                         detail::Diagnosis& diagnosis, const py::function& report) {
  const NormalOptions options{{},   df,     log,        reorder, budget, atol,
                              rtol, method, confidence, side,    seed,   threads};
  auto last = std::chrono::steady_clock::now();
  const auto report_at_times = [&](u64 done) {
    const auto now = std::chrono::steady_clock::now();
    if (now - last < std::chrono::milliseconds(50)) return;
    last = now;
    const py::gil_scoped_acquire gil;
    report(done);
  };
  const std::vector<BoxProbability> found = without_gil([&] {
    const detail::Covariance checked({cov.data(), cov.data() + size_of(cov)});
    const detail::Boxes boxes(values_of(low), values_of(high), values_of(mean), checked.dim);
    return detail::normal_probability(checked, boxes, options, diagnosis, report_at_times);
  });
  Array table({std::size_t{5}, found.size()});
  for (std::size_t box = 0; box < found.size(); ++box) {
    const auto& [interval, evaluations, converged, _] = found[box];
    double* cell = table.mutable_data() + box;
    for (const double number : {interval.low, interval.high, interval.estimate,
                                static_cast<double>(evaluations), converged ? 1.0 : 0.0}) {
      *cell = number;
      cell += found.size();
    }
  }
  return table;
}

}  // namespace

void bind_normal(py::module_& module) {
  using namespace py::literals;
  module.attr("most_box_dim") = detail::most_box_dim;
  module.def("normal_probability", normal_probability, py::kw_only(), "cov"_a, "low"_a, "high"_a,
             "mean"_a, "df"_a, "log"_a, "reorder"_a, "budget"_a, "atol"_a, "rtol"_a, "method"_a,
             "confidence"_a, "side"_a, "seed"_a, "threads"_a, "diagnosis"_a, "report"_a);
}

}  // namespace rqmc::bindings
