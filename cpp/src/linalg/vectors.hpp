// Vectors and rows of numbers. Sums have a fixed order, so fits repeat exactly.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/kernels.hpp"
#include "support/numbers.hpp"

namespace rqmc::detail {

inline double dot(const double* a, const double* b, std::size_t size) {
  double sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= size; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < size; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

inline double dot(const Numbers& a, const Numbers& b) { return dot(a.data(), b.data(), a.size()); }

// to += factor * from
inline void add_scaled(double* __restrict to, double factor, const double* __restrict from,
                       std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) to[i] += factor * from[i];
}

inline void add_scaled(Numbers& to, double factor, const Numbers& from) {
  add_scaled(to.data(), factor, from.data(), to.size());
}

inline double length_of(const Numbers& vector) { return std::sqrt(dot(vector, vector)); }

// Scales to length 1. Returns false for a vector with no direction.
inline bool normalize(Numbers& vector) {
  const double length = length_of(vector);
  if (!(length > 1e-100 && std::isfinite(length))) return false;
  for (double& x : vector) x /= length;
  return true;
}

// from + share * (to - from)
inline Numbers between(Numbers from, const Numbers& to, double share) {
  for (std::size_t j = 0; j < from.size(); ++j) from[j] += share * (to[j] - from[j]);
  return from;
}

// Takes away the parts along some orthonormal vectors.
inline void orthogonalize(Numbers& vector, const std::vector<Numbers>& against) {
  for (const Numbers& other : against) add_scaled(vector, -dot(vector, other), other);
}

inline double sum_of(const Numbers& x) { return std::accumulate(x.begin(), x.end(), 0.0); }
inline double max_of(const Numbers& x) { return *std::max_element(x.begin(), x.end()); }
inline double min_of(const Numbers& x) { return *std::min_element(x.begin(), x.end()); }
inline std::size_t argmax(const Numbers& x) {
  return static_cast<std::size_t>(std::max_element(x.begin(), x.end()) - x.begin());
}

inline double mean_of(const double* values, std::size_t count) {
  return std::accumulate(values, values + count, 0.0) / static_cast<double>(count);
}

// The numbers below `count`, in a stable order.
template <class Precedes>
std::vector<std::size_t> sorted_indices(std::size_t count, Precedes precedes) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), precedes);
  return order;
}

inline void append(Numbers& to, const Numbers& x) { to.insert(to.end(), x.begin(), x.end()); }

// A view of points[row][coordinate].
struct Rows {
  const double* data;
  std::size_t count;
  std::size_t dim;

  [[nodiscard]] const double* operator[](std::size_t row) const { return data + row * dim; }
  [[nodiscard]] Numbers copy_of(std::size_t row) const { return {(*this)[row], (*this)[row + 1]}; }
  [[nodiscard]] Rows part(std::size_t first, std::size_t rows) const {
    return {(*this)[first], rows, dim};
  }
  // out[i] = dot(row i, vector).
  void dots(const Numbers& vector, double* out) const {
    kernels().row_dots(data, count, dim, vector.data(), out);
  }
  // sums += the rows, each times its weight.
  void add_to(double* sums, const double* weights) const {
    in_runs([&](std::size_t first, Rows run) {
      kernels().add_rows(run.data, run.count, dim, weights + first, sums);
    });
  }
  // Calls visit(first, rows) on runs that stay in the cache.
  static constexpr std::size_t longest_run = 256;
  template <class Visit>
  void in_runs(Visit visit) const {
    for (std::size_t first = 0; first < count; first += longest_run)
      visit(first, part(first, std::min(longest_run, count - first)));
  }
};

}  // namespace rqmc::detail
