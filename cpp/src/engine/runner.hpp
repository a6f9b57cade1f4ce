// How a job asks for replicates. Python's runner adds executors, checkpoints and progress.
#pragma once

#include "engine/engine.hpp"

namespace rqmc::detail {

// A runner remembers what it has computed, so asking again for more replicates costs only those.
class Runner {
 public:
  virtual ~Runner() = default;

  // The first `skipped` replicates are left out of the moments, as the caller has them already.
  virtual Summary run(const Request& request, u64 skipped) = 0;

  // The values of a short span, `batch` rows to a call of f. They are neither recalled nor stored.
  virtual Summary evaluate_afresh(const Span& span, u64 batch) = 0;
};

}  // namespace rqmc::detail
