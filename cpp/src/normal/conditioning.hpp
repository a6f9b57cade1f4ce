// A box, rewritten so that its variables can be drawn one after another (Genz's conditioning).
#pragma once

#include "kernels/kernels.hpp"
#include "linalg/vectors.hpp"

namespace rqmc::detail {

// The set-up of a box takes a time of the order of its cube.
constexpr std::size_t most_box_dim = 2000;

// That of a matrix with so many entries.
std::size_t checked_dim(std::size_t entries);

// A checked covariance matrix, as its deviations and a square root of its correlations.
struct Covariance {
  explicit Covariance(const Numbers& entries);

  std::size_t dim;
  Numbers deviations;
  // A row for each variable. All its entries are 0 for a constant.
  std::vector<Numbers> root;
  // The entries past this many are near to rounding, and count only for a box that is as thin.
  std::size_t rank = 0;
  // For each variable, the first with which its correlation is all but 1 or -1, and that sign.
  struct Twin {
    std::size_t first;
    double sign;
  };
  std::vector<Twin> twins;
};

// That `coefficients` times some independent standard normal variables lies in `range`.
struct Constraint {
  Numbers coefficients;  // The last is not 0.
  Range range;
  std::size_t variable = 0;  // Of the covariance.
};

// Constraint k ends in variable k, with a coefficient above 0. Any more than there are variables
// come from a singular covariance, and are called dependent.
struct Triangle {
  std::vector<Constraint> constraints;
  std::size_t variables = 0;

  // If no constraint has two variables, the range of each variable. Otherwise empty.
  [[nodiscard]] std::vector<Range> separate_ranges() const;
};

// Of the variables of `cov` that have the numbers `kept`, whose `ranges` are in deviations. With
// `reorder`, each next constraint is the one least likely to hold, at the ranges times `radius`.
Triangle triangle_of(const Covariance& cov, const std::vector<std::size_t>& kept,
                     const std::vector<Range>& ranges, bool reorder, double radius,
                     bool is_thin = false);

// The range of factor x - shift, for x in `range`. The factor is not 0.
Range moved(Range range, double factor, double shift = 0);

void cut_normals(const std::vector<Range>& ranges, std::vector<CutNormal>& out);

}  // namespace rqmc::detail
