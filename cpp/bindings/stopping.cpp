#include "bindings.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::bindings {
namespace {

Split choose_split(const Sampler& sampler, Sizes sizes, bool needs_bounds, bool stops_at_tolerance,
                   const py::function& usual_n, bool favours_powers_of_two) {
  const auto rule = [&usual_n](u64 total) { return usual_n(total).cast<u64>(); };
  return detail::choose_split(Access::points(sampler), sizes,
                              {needs_bounds, stops_at_tolerance, rule, favours_powers_of_two});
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
  module.def("nearly_all_of", nearly_all_of);

  py::enum_<Method>(module, "Method")
      .value("student", Method::student)
      .value("hall", Method::hall)
      .value("betting", Method::betting)
      .value("gaffke", Method::gaffke);
  module.def("default_method", detail::default_method);
  module.def("weighted", [](Scale scale, double weight) {
    scale.common_weight = weight;
    return weighted(std::move(scale));
  });
  module.def("choose_split", choose_split);
  module.def("check_budget",
             [](u64 budget, u64 n, u64 replicates) { check_budget(budget, {n, replicates}); });
}

}  // namespace rqmc::bindings
