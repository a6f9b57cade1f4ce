#include "linalg/solvers.hpp"

#include <algorithm>

#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

void turn(Numbers& first, Numbers& second, double cosine, double sine) {
  for (std::size_t k = 0; k < first.size(); ++k) {
    const double a = first[k], b = second[k];
    first[k] = cosine * a - sine * b;
    second[k] = sine * a + cosine * b;
  }
}

}  // namespace

// Jacobi's method: each plane rotation clears one entry, and a few sweeps clear them all.
Eigen eigen_of(std::vector<Numbers> matrix) {
  const std::size_t size = matrix.size();
  std::vector<Numbers> vectors(size, Numbers(size));
  for (std::size_t k = 0; k < size; ++k) vectors[k][k] = 1;
  bool has_turned = true;
  for (int sweep = 0; sweep < 30 && has_turned; ++sweep) {
    has_turned = false;
    for (std::size_t p = 0; p < size; ++p) {
      for (std::size_t q = p + 1; q < size; ++q) {
        const double entry = matrix[p][q], first = matrix[p][p], second = matrix[q][q];
        // A correlation this small changes no fit.
        if (!(entry * entry > 1e-10 * std::abs(first * second))) continue;
        has_turned = true;
        const double ratio = (second - first) / (2 * entry);
        const double tangent =
            std::copysign(1.0, ratio) / (std::abs(ratio) + std::sqrt(1 + ratio * ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent), sine = tangent * cosine;
        turn(matrix[p], matrix[q], cosine, sine);
        turn(vectors[p], vectors[q], cosine, sine);
        matrix[p][p] = first - tangent * entry;
        matrix[q][q] = second + tangent * entry;
        matrix[p][q] = matrix[q][p] = 0;
        for (std::size_t k = 0; k < size; ++k) {
          matrix[k][p] = matrix[p][k];
          matrix[k][q] = matrix[q][k];
        }
      }
    }
  }
  const auto is_less = [&](std::size_t a, std::size_t b) { return matrix[a][a] < matrix[b][b]; };
  Eigen eigen;
  for (const std::size_t k : sorted_indices(size, is_less)) {
    eigen.values.push_back(matrix[k][k]);
    eigen.vectors.push_back(std::move(vectors[k]));
  }
  return eigen;
}

Numbers least_squares(Rows design, Numbers& values) {
  const std::size_t size = design.dim;
  Numbers coefficients(size), direction(size), change(design.count);
  double last_steepness = 1, first_steepness = 0;
  for (int step = 0; step < 100; ++step) {
    Numbers slope(size);
    for (std::size_t i = 0; i < design.count; ++i)
      add_scaled(slope.data(), values[i], design[i], size);
    const double steepness = dot(slope, slope);
    if (step == 0) first_steepness = steepness;
    // Stop where a further step would gain far less than the noise in the fit.
    if (!(steepness > 1e-11 * first_steepness && steepness > 0.01 * dot(values, values))) break;
    for (std::size_t k = 0; k < size; ++k) {
      direction[k] = slope[k] + steepness / last_steepness * direction[k];
    }
    last_steepness = steepness;
    for (std::size_t i = 0; i < design.count; ++i)
      change[i] = dot(design[i], direction.data(), size);
    const double length = steepness / dot(change, change);
    add_scaled(coefficients, length, direction);
    add_scaled(values, -length, change);
    poll_interrupt();
  }
  return coefficients;
}

}  // namespace rqmc::detail
