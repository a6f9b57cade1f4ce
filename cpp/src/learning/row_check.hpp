#pragma once

#include "engine/runner.hpp"

namespace rqmc::detail {

struct RowCheck {
  u64 evaluations = 0;
  std::size_t outputs = 1;
};

// Refuses an f whose value at a row depends on the other rows of its batch, as no interval holds
// for it. Noise and rounding pass. It is skipped under a budget of about 200. A `batch` other than
// 0 is the user's: 1 has no rows to mix, and a larger one needs a budget of 13 batches.
RowCheck check_rows(Runner& runner, const std::vector<Bounds>& bounds, u64 budget, u64 batch);

}  // namespace rqmc::detail
