#pragma once

#include <cstddef>

namespace rqmc::detail {

// The t that Student's distribution exceeds with probability `tail`, to about 1e-12.
double student_quantile(double tail, std::size_t freedom);

}  // namespace rqmc::detail
