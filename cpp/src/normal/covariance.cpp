#include "normal/boxes.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/solvers.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// What rounding may have done to a correlation, even in single precision.
constexpr double rounding = 2e-6;

std::string entry(std::size_t i, std::size_t j) { return message("cov[", i, ", ", j, "]"); }

Numbers deviations_of(const Numbers& entries, std::size_t dim) {
  for (std::size_t at = 0; at < entries.size(); ++at) {
    if (std::isfinite(entries[at])) continue;
    refuse(entry(at / dim, at % dim), " is ", entries[at], "; give finite numbers");
  }
  double largest = 0;
  for (std::size_t i = 0; i < dim; ++i) largest = std::max(largest, entries[i * dim + i]);
  Numbers deviations(dim);
  for (std::size_t i = 0; i < dim; ++i) {
    const double variance = entries[i * dim + i];
    // Variables may have any units, so a large one excuses only so much rounding in another.
    if (variance < -std::min(1e-12 * largest, 1e-6)) {
      refuse(entry(i, i), " is ", variance, "; give no variance below 0, and 0 for a constant");
    }
    deviations[i] = std::sqrt(std::max(variance, 0.0));
  }
  return deviations;
}

std::vector<Numbers> correlations_of(const Numbers& entries, const Numbers& deviations) {
  const std::size_t dim = deviations.size();
  const double largest = max_of(deviations);
  std::vector<Numbers> correlations(dim, Numbers(dim));
  for (std::size_t i = 0; i < dim; ++i) {
    correlations[i][i] = deviations[i] > 0 ? 1 : 0;
    for (std::size_t j = 0; j < i; ++j) {
      const double own = entries[i * dim + j], mirrored = entries[j * dim + i];
      const double most = deviations[i] * deviations[j];
      const double slack = most > 0 ? rounding * most : 1e-12 * largest * largest;
      if (std::abs(own - mirrored) > slack) {
        refuse(entry(i, j), " is ", own, " but ", entry(j, i), " is ", mirrored,
               "; give a symmetric matrix");
      }
      if (std::abs(own) > most + slack) {
        refuse(entry(i, j), " is ", own, " but the variances allow at most ", most,
               "; give a covariance matrix");
      }
      if (most > 0) correlations[i][j] = correlations[j][i] = (own / 2 + mirrored / 2) / most;
    }
  }
  return correlations;
}

bool is_definite_with(std::vector<Numbers> matrix, double diagonal) {
  for (std::size_t i = 0; i < matrix.size(); ++i) matrix[i][i] += diagonal;
  return factor_by_cholesky(matrix);
}

// The least eigenvalue is found to two digits, by bisection on its logarithm.
[[noreturn]] void refuse_as_indefinite(const std::vector<Numbers>& correlations,
                                       const std::string& misfit) {
  const auto dim = static_cast<double>(correlations.size());
  double low = 1e-9, high = dim;
  while (high > 1.02 * low) {
    const double middle = std::sqrt(low * high);
    (is_definite_with(correlations, middle) ? high : low) = middle;
  }
  const bool may_be_printed = high < 0.005 * std::sqrt(dim);  // To two decimals or more.
  refuse("cov is not positive semidefinite: ", misfit,
         " does not fit the other entries, and the correlations have the least eigenvalue -",
         rounded(high, 2),
         may_be_printed
             ? message(". The likely cause is that a singular matrix was rounded; give it with all "
                       "its digits, or multiply its diagonal by 1 + ",
                       rounded(1.1 * high, 2))
             : ", which is more than rounding explains; give a covariance matrix");
}

}  // namespace

std::size_t checked_dim(std::size_t entries) {
  const auto dim = static_cast<std::size_t>(std::lround(std::sqrt(entries)));
  if (dim == 0 || dim * dim != entries) {
    refuse("cov has ", entries, " entries; give a square matrix, row after row");
  }
  if (dim > most_box_dim) {
    refuse("cov has ", dim, " dimensions; give at most ", most_box_dim,
           ", or split it into independent blocks and multiply their probabilities");
  }
  return dim;
}

Covariance::Covariance(const Numbers& entries)
    : dim(checked_dim(entries.size())), deviations(deviations_of(entries, dim)), root(dim) {
  const std::vector<Numbers> correlations = correlations_of(entries, deviations);
  const auto unexplained = [&](std::size_t i, std::size_t j) {
    return correlations[i][j] - dot(root[i], root[j]);
  };
  std::vector<std::size_t> open(dim);
  std::iota(open.begin(), open.end(), 0);
  Numbers variances(dim), column(dim);
  for (const std::size_t i : open) variances[i] = correlations[i][i];

  // Cholesky's method, always on the largest variance that is left, until that is below `least`.
  const auto eliminate = [&](double least) {
    while (!open.empty()) {
      const auto pivot = std::max_element(
          open.begin(), open.end(), [&](auto i, auto j) { return variances[i] < variances[j]; });
      const double variance = variances[*pivot];
      double largest = 0;
      for (const std::size_t i : open) {
        column[i] = i == *pivot ? variance : unexplained(i, *pivot);
        largest = std::max(largest, std::abs(column[i]));
      }
      // In a covariance matrix no entry passes the largest variance.
      if (variance <= least || largest > variance * (1 + 1e-3)) break;
      for (const std::size_t i : open) {
        root[i].push_back(column[i] / std::sqrt(variance));
        variances[i] -= root[i].back() * root[i].back();
      }
      open.erase(pivot);
      poll_interrupt();
    }
  };
  eliminate(0x1p-50 * static_cast<double>(dim));
  rank = dim - open.size();

  for (const std::size_t i : open) {
    for (const std::size_t j : open) {
      const double gap = j > i ? 0 : unexplained(i, j);
      const double most = std::sqrt(std::max(variances[i], 0.0) * std::max(variances[j], 0.0));
      const bool fits = i == j ? gap > -rounding : std::abs(gap) <= rounding + most;
      if (!fits) refuse_as_indefinite(correlations, entry(i, j));
    }
  }
  eliminate(0x1p-49);
  for (Numbers& row : root) row.resize(dim - open.size());
  for (std::size_t i = 0; rank < dim && i < dim; ++i) {
    std::size_t first = 0;
    while (first < i && std::abs(correlations[i][first]) < 1 - 1e-9) ++first;
    twins.push_back({first, correlations[i][first] < 0 ? -1.0 : 1.0});
  }
}

}  // namespace rqmc::detail
