#pragma once

#include "engine/engine.hpp"

namespace rqmc::detail {

// Throws an error that names the value, its point and the likely remedy. `verb` says how the value
// came from f.
[[noreturn]] void report_bad_value(const char* verb, double value, const Bounds& bounds,
                                   const double* point, const Problem& problem, std::size_t output,
                                   std::size_t outputs);

}  // namespace rqmc::detail
