#pragma once

#include <cstdint>
#include <string>

namespace rqmc {

/// What the pilot of an adaptive run did.
struct Adaptation {
  std::string learned = "nothing";  ///< In words, for a report.
  std::uint64_t evaluations = 0;    ///< Its cost, which the run's count includes.
  /// Its forecast of how many times narrower the interval is than without it, or at a tolerance of
  /// how many times fewer evaluations the run takes.
  double gain = 1;
};

}  // namespace rqmc
