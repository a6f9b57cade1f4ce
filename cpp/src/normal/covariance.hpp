#pragma once

#include "learning/vectors.hpp"

namespace rqmc::detail {

// The set-up of a box takes a time of the order of its cube.
constexpr std::size_t most_box_dim = 2000;

// A checked covariance matrix, as its deviations and a square root of its correlations.
struct Covariance {
  explicit Covariance(const Numbers& entries);

  std::size_t dim;
  Numbers deviations;
  // A row for each variable, with as many entries as the rank. All are 0 for a constant.
  std::vector<Numbers> root;
};

}  // namespace rqmc::detail
