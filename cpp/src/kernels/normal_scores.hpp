// The normal quantile and CDF of one number, with the bits that the kernels give for many.
#pragma once

#include "kernels/kernels.hpp"

namespace rqmc::detail {

inline double normal_score(double chance) {
  kernels().normal_quantile(&chance, 1);
  return chance;
}

inline double normal_chance(double score) {
  kernels().normal_cdf(&score, 1);
  return score;
}

}  // namespace rqmc::detail
