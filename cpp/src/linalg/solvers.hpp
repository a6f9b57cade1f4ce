// Dense solvers. A stored pilot is replayed on resuming, and loses its evaluations if the rounding
// of eigen_of or least_squares changes.
#pragma once

#include "linalg/vectors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {

struct Eigen {
  Numbers values;  // In rising order.
  std::vector<Numbers> vectors;
};

// Of a symmetric matrix, given by rows.
Eigen eigen_of(std::vector<Numbers> matrix);

// Factors a lower triangle in place. Each pivot keeps at least this share of its entry; without
// one, it returns whether the matrix is positive definite.
template <class Matrix>
bool factor_by_cholesky(Matrix& matrix, double least_share = 0) {
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    double* row = matrix[i].data();
    for (std::size_t j = 0; j < i; ++j) {
      row[j] = (row[j] - dot(row, matrix[j].data(), j)) / matrix[j][j];
    }
    row[i] = std::sqrt(std::max(row[i] - dot(row, row, i), least_share * row[i]));
    if (least_share == 0 && !(row[i] > 0)) return false;
    if (i % 256 == 255) poll_interrupt();
  }
  return true;
}

// Solves in place, for a positive definite matrix that is given by its lower triangle.
template <class Matrix>
void solve_by_cholesky(Matrix& matrix, double* x) {
  factor_by_cholesky(matrix, 0x1p-52);
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    x[i] = (x[i] - dot(matrix[i].data(), x, i)) / matrix[i][i];
  }
  for (std::size_t i = matrix.size(); i-- > 0;) {
    x[i] /= matrix[i][i];
    add_scaled(x, -x[i], matrix[i].data(), i);
  }
}

// The coefficients that fit `values` best, by conjugate gradients. They converge in a few dozen
// steps if the columns are about uncorrelated and of one size. `values` becomes the residuals.
Numbers least_squares(Rows design, Numbers& values);

}  // namespace rqmc::detail
