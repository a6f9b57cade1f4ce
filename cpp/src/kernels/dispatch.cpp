#include <cstdlib>
#include <string>

#include "kernels/kernels.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

namespace baseline {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace avx512 {
extern const Kernels table;
}

namespace {

const Kernels& choose() {
  const char* variable = std::getenv("RQMC_ISA");
  const std::string cap = variable != nullptr && *variable != '\0' ? variable : "avx512";
  if (cap != "baseline" && cap != "avx2" && cap != "avx512") {
    refuse("RQMC_ISA is '", cap, "'; set it to baseline, avx2 or avx512, or unset it");
  }
#if defined(RQMC_X86_KERNELS) && defined(__x86_64__)
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512vl");
  if (has_avx2 && has_avx512 && cap == "avx512") return avx512::table;
  if (has_avx2 && cap != "baseline") return avx2::table;
#endif
  return baseline::table;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace rqmc::detail
