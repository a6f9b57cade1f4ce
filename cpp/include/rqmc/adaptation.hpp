#pragma once

#include <cstdint>
#include <string>

namespace rqmc {

/// What the pilot run of `adapt` learned.
struct Adaptation {
  std::string learned = "nothing";  ///< A short description.
  std::uint64_t evaluations = 0;    ///< Of the pilot. The result's count includes them.
  /// The predicted factor by which the pilot narrows the interval or, with a tolerance, reduces the
  /// number of evaluations.
  double gain = 1;
};

}  // namespace rqmc
