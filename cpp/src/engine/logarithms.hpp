// Summaries of values that are given by their logarithms, and may be far outside a double's range.
//
// Each output is divided by a power of two near its largest value. Such a scaling is exact, so
// parts with different powers join to the same bits as the whole, even if the largest value comes
// last.
#pragma once

#include "engine/summary.hpp"

namespace rqmc::detail {

// From a summary whose `values` are logarithms, one of the values themselves, with its `exponents`.
// Any values that are kept stay logarithms.
Summary exponentiated(Summary logs, const Span& span, Keep keep);

// Rescales a summary to exponents that are no smaller than its own.
void raise_exponents(Summary& summary, const std::vector<double>& exponents);

}  // namespace rqmc::detail
