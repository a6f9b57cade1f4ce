// The matrix routines that a proposal's fits need.
#pragma once

#include "learning/vectors.hpp"

namespace rqmc::detail {

struct Eigen {
  Numbers values;  // In rising order.
  std::vector<Numbers> vectors;
};

// Of a symmetric matrix, given by rows.
Eigen eigen_of(std::vector<Numbers> matrix);

// The coefficients that fit `values` best, by conjugate gradients. They converge in a few dozen
// steps if the columns are about uncorrelated and of one size. `values` becomes the residuals.
Numbers least_squares(Rows design, Numbers& values);

}  // namespace rqmc::detail
