#include <algorithm>

#include "intervals/values.hpp"
#include "stopping/stopping.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

double Goal::confidence_among(std::size_t outputs, std::size_t looks) const {
  return confidence_of_each(confidence, looks * (simultaneous ? outputs : 1));
}

double Goal::excess_of(const std::vector<Interval>& intervals) const {
  double most = 0;
  for (std::size_t output = 0; output < intervals.size(); ++output) {
    most = std::max(most, excess(intervals[output], for_output(tolerances, output), side));
  }
  return most;
}

void Goal::check_outputs(std::size_t outputs) const {
  const auto check = [&](const char* name, std::size_t given) {
    if (given <= 1 || given == outputs) return;
    refuse(name, " is given for ", given, " outputs but there are ", outputs,
           "; give one for all, or one for each");
  };
  check("bounds", scale.bounds.size());
  check("atol or rtol", tolerances.size());
}

}  // namespace rqmc::detail
