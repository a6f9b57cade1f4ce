#pragma once

#include <string>

namespace rqmc {

/// How the library was built, and what it uses on this machine.
struct BuildInfo {
  std::string version;
  std::string isa;   ///< "baseline", "avx2" or "avx512". RQMC_ISA in the environment caps it.
  bool openmp;       ///< Whether threads come from OpenMP, or from the standard library.
  unsigned threads;  ///< The least of OMP_NUM_THREADS, the affinity mask and a container's quota.
};

BuildInfo build_info();

}  // namespace rqmc
