#include <rqmc/build_info.hpp>

#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace rqmc::bindings;
  module.doc() = "The compiled core of rqmc. Private: see _core.pyi.";
  module.attr("version") = RQMC_VERSION;
  module.def("build_info", [] {
    const rqmc::BuildInfo info = rqmc::build_info();
    return py::make_tuple(info.version, info.isa, info.openmp, info.threads);
  });
  module.def("usable_memory", rqmc::detail::usable_memory);
  bind_samplers(module);
  bind_measures(module);
  bind_integrands(module);
  bind_engine(module);
  bind_intervals(module);
  bind_stopping(module);
  bind_learning(module);
  bind_jobs(module);
  bind_normal(module);
}
