// Recognise values that were computed in a short type of float, even if they now are doubles.
#pragma once

#include "support/numbers.hpp"

namespace rqmc::detail {

// The relative spacing of float32, float16 or bfloat16, if these values fill its digits; or 0.
// Counts and steps have few digits too, but they are exact.
double rounding_in(const Numbers& values);

}  // namespace rqmc::detail
