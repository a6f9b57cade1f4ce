#include "bindings.hpp"
#include "jobs/box_probability.hpp"

namespace rqmc::bindings {
namespace {

// Returns rows of the low ends, high ends, estimates, evaluations, and 1 where converged.
Array normal_probability(const Array& cov, const Array& low, const Array& high, const Array& mean,
                         double df, bool outside, bool log, bool reorder, u64 budget, double atol,
                         double rtol, Method method, double confidence, Side side, u64 seed,
                         unsigned threads, Diagnosis& diagnosis, const py::function& report) {
  const NormalOptions options{{},     df,         log,  reorder, budget,  atol,   rtol,
                              method, confidence, side, seed,    threads, outside};
  auto last = std::chrono::steady_clock::now();
  const auto report_at_times = [&](u64 done) {
    const auto now = std::chrono::steady_clock::now();
    if (now - last < std::chrono::milliseconds(50)) return;
    last = now;
    const py::gil_scoped_acquire gil;
    report(done);
  };
  const std::vector<BoxProbability> found = without_gil([&] {
    const auto dim = static_cast<std::size_t>(cov.shape(cov.ndim() - 1));
    const Boxes boxes(view(low), view(high), view(mean), dim, size_of(cov) / dim / dim);
    return detail::normal_probability(view(cov), boxes, options, diagnosis, report_at_times);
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

Array truncated_normal(const Array& cov, const Array& low, const Array& high, const Array& mean,
                       std::size_t count, double df, u64 seed, unsigned threads) {
  const std::size_t dim = shape_of(cov).first;
  Array rows({count, dim});
  without_gil([&, out = rows.mutable_data()] {
    detail::truncated_normal(Covariance(copy_of(cov)), {view(low), view(high), view(mean), dim},
                             {{}, df, seed, threads}, count, out);
  });
  return rows;
}

}  // namespace

void bind_normal(py::module_& module) {
  module.attr("most_box_dim") = detail::most_box_dim;
  module.def("truncated_normal", truncated_normal);
  module.def("normal_probability", normal_probability, py::kw_only(), "cov"_a, "low"_a, "high"_a,
             "mean"_a, "df"_a, "outside"_a, "log"_a, "reorder"_a, "budget"_a, "atol"_a, "rtol"_a,
             "method"_a, "confidence"_a, "side"_a, "seed"_a, "threads"_a, "diagnosis"_a,
             "report"_a);
}

}  // namespace rqmc::bindings
