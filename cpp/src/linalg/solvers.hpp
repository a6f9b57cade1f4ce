// Dense solvers. Two others, in directions.cpp and tree_fit.cpp, stay beside their users, since
// released pilots depend on their exact arithmetic.
#pragma once

#include "linalg/vectors.hpp"

namespace rqmc::detail {

struct Eigen {
  Numbers values;  // In rising order.
  std::vector<Numbers> vectors;
};

// Of a symmetric matrix, given by rows.
Eigen eigen_of(std::vector<Numbers> matrix);

// Factors a lower triangle in place. Each pivot keeps at least this share of its entry; without
// one, it returns whether the matrix is positive definite.
bool factor_by_cholesky(std::vector<Numbers>& matrix, double least_share = 0);

// Solves in place, for a positive definite matrix that is given by its lower triangle.
void solve_by_cholesky(std::vector<Numbers>& matrix, Numbers& x);

// The coefficients that fit `values` best, by conjugate gradients. They converge in a few dozen
// steps if the columns are about uncorrelated and of one size. `values` becomes the residuals.
Numbers least_squares(Rows design, Numbers& values);

}  // namespace rqmc::detail
