#include "normal/conditioning.hpp"

#include <algorithm>

#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// A constraint that has no variable of its own yet.
struct Open {
  Constraint constraint;  // Its coefficients go on to the rank, until it is closed.
  double deviation = 1;   // Of its part in the variables still to come.
  double mean = 0;        // Of the other part, with each variable at its own mean.
};

// Reflects the variables from k on, so that the first of `open` has none after variable k.
void rotate_onto(std::size_t k, std::vector<Open>& open) {
  const Numbers& first = open[0].constraint.coefficients;
  Numbers mirror(first.begin() + static_cast<std::ptrdiff_t>(k), first.end());
  const double length = open[0].deviation, sign = mirror[0] < 0 ? -1 : 1;
  mirror[0] += sign * length;
  const double scale = length * std::abs(mirror[0]);
  for (Open& each : open) {
    double* rest = each.constraint.coefficients.data() + k;
    add_scaled(rest, -dot(rest, mirror.data(), mirror.size()) / scale, mirror.data(),
               mirror.size());
    rest[0] *= -sign;
    // A sum of squares, unlike a difference of variances, sees a dependent row to rounding.
    each.deviation = std::sqrt(dot(rest + 1, rest + 1, mirror.size() - 1));
  }
}

}  // namespace

Range moved(Range range, double factor, double shift) {
  const double a = range.low * factor - shift, b = range.high * factor - shift;
  return {std::min(a, b), std::max(a, b), range.width * std::abs(factor)};
}

void cut_normals(const std::vector<Range>& ranges, std::vector<CutNormal>& out) {
  out.resize(ranges.size());
  kernels().cut_normals(ranges.data(), ranges.size(), 0.5, out.data());
}

std::vector<Range> Triangle::separate_ranges() const {
  std::vector<Range> ranges(variables, {-infinity, infinity, infinity});
  for (const auto& [coefficients, range, _] : constraints) {
    const auto is_zero = [](double x) { return x == 0; };
    if (!std::all_of(coefficients.begin(), coefficients.end() - 1, is_zero)) return {};
    const Range own = moved(range, 1 / coefficients.back());
    Range& common = ranges[coefficients.size() - 1];
    const double width =
        std::min({common.width, own.width, common.high - own.low, own.high - common.low});
    common = {std::max(common.low, own.low), std::min(common.high, own.high), std::max(width, 0.0)};
  }
  return ranges;
}

Triangle triangle_of(const Covariance& cov, const std::vector<std::size_t>& kept,
                     const std::vector<Range>& ranges, bool reorder, double radius, bool is_thin) {
  std::vector<Open> open;
  open.reserve(kept.size());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    Numbers row = cov.root[kept[i]];
    if (!is_thin) row.resize(cov.rank);
    open.push_back({{row, ranges[i], kept[i]}, length_of(row)});
  }
  Triangle triangle;
  std::vector<Constraint> dependent;
  std::vector<Range> standardised;
  std::vector<CutNormal> cuts;
  for (std::size_t k = 0; !open.empty(); ++k) {
    // The order of Gibson, Glasbey and Elston puts most of the variance in the first coordinates.
    double mean = 0;
    if (reorder) {
      standardised.clear();
      for (const Open& each : open) {
        const Range centred = moved(each.constraint.range, radius, each.mean);
        standardised.push_back(moved(centred, 1 / each.deviation));
      }
      cut_normals(standardised, cuts);
      const auto least = std::min_element(cuts.begin(), cuts.end(),
                                          [](auto& a, auto& b) { return a.log_mass < b.log_mass; });
      std::swap(open[0], open[static_cast<std::size_t>(least - cuts.begin())]);
      mean = std::isfinite(least->mean) ? least->mean : 0;
    }
    rotate_onto(k, open);

    // Close that constraint, and any that the variables so far determine.
    std::size_t left = 0;
    for (std::size_t i = 0; i < open.size(); ++i) {
      Numbers& coefficients = open[i].constraint.coefficients;
      open[i].mean += coefficients[k] * mean;
      if (i > 0 && open[i].deviation > 1e-9) {
        std::swap(open[left++], open[i]);
        continue;
      }
      coefficients.resize(k + 1);
      (i == 0 ? triangle.constraints : dependent).push_back(std::move(open[i].constraint));
    }
    open.resize(left);
    poll_interrupt();
  }
  triangle.variables = triangle.constraints.size();
  std::move(dependent.begin(), dependent.end(), std::back_inserter(triangle.constraints));
  return triangle;
}

}  // namespace rqmc::detail
