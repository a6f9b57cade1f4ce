#pragma once

#include <cstdint>
#include <rqmc/intervals.hpp>

namespace rqmc::detail {

// The mean and the t statistic of each resample, for values scaled to mean 0 and deviation 1.
// A resample with no deviation has an infinite statistic, or 0 if its mean is 0.
void resample(Values values, std::uint64_t seed, std::size_t resamples, double* means,
              double* statistics);

}  // namespace rqmc::detail
