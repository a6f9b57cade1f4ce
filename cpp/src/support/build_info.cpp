#include <rqmc/build_info.hpp>

#include "kernels/kernels.hpp"
#include "support/threads.hpp"

rqmc::BuildInfo rqmc::build_info() {
#ifdef _OPENMP
  constexpr bool openmp = true;
#else
  constexpr bool openmp = false;
#endif
  return {RQMC_VERSION, detail::kernels().name, openmp, detail::default_threads()};
}
