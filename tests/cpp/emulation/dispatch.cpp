// Linked ahead of the library's own choice of kernels.
#include "kernels/kernels.hpp"

namespace rqmc::detail {

namespace emulated {
extern const Kernels table;
}

const Kernels& kernels() { return emulated::table; }

}  // namespace rqmc::detail
