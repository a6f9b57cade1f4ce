#include "normal/tilt.hpp"

#include <algorithm>

#include "intervals/root.hpp"
#include "linalg/solvers.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

// The search gives a dependent constraint this much noise of its own, so that it has a tangent.
constexpr double dependent_noise = 1e-2;

// The tangents at some points t. Their slopes are the means of the cut normals.
struct Tangents {
  Numbers t, tilt;
  std::vector<CutNormal> cuts;
  double bound = 0, magnitude = 0;
};

class TangentSearch {
 public:
  TangentSearch(const Triangle& triangle, SearchLimits limits)
      : size_(triangle.constraints.size()), variables_(triangle.variables), limits_(limits) {
    for (std::size_t k = 0; k < size_; ++k) {
      const auto& [coefficients, range, _] = triangle.constraints[k];
      const double factor = 1 / (k < variables_ ? coefficients.back() : dependent_noise);
      Numbers& row = rows_.emplace_back(coefficients);
      if (k < variables_) row.pop_back();
      for (double& x : row) x *= factor;
      ranges_.push_back(moved(range, factor));
      precisions_.push_back(factor * factor - 1);
      // The products of the rows of C + I.
      Numbers& products = products_.emplace_back(k + 1);
      for (std::size_t j = 0; j <= k; ++j) {
        const double own = j == k ? 1 : j < row.size() ? row[j] : 0;
        products[j] = own + dot(row.data(), rows_[j].data(), std::min(row.size(), rows_[j].size()));
      }
      if (k % 256 == 255) poll_interrupt();
    }
  }

  // Newton's method on the bound, which is convex in the slopes. It starts from its last answer.
  void settle_at(double radius) {
    if (best_.t.empty()) start(radius);
    for (double& t : best_.t) t *= radius_ > 0 ? radius / radius_ : 1;
    radius_ = radius;
    evaluate(best_);
    for (unsigned steps = 0; steps < limits_.most_steps; ++steps) {
      const Numbers step = newton_step();
      double largest = 0;
      for (std::size_t k = 0; k < size_; ++k) {
        largest = std::max(largest, std::abs(step[k]) / (1 + std::abs(best_.t[k])));
      }
      // The error after a step is about the square of that step.
      if (!descend(step) || largest * largest < limits_.tolerance) return;
    }
  }

  // The slope of the bound in the logarithm of the radius.
  [[nodiscard]] double radius_elasticity() const {
    double sum = 0;
    for (std::size_t k = 0; k < size_; ++k) sum += elasticity(k);
    return sum;
  }

  [[nodiscard]] Tilt tilt(bool has_radius) const {
    Tilt found{Numbers(variables_)};
    Numbers slopes(size_);
    for (std::size_t k = 0; k < size_; ++k) {
      double slope = best_.cuts[k].mean, level = 0, of_radius = 0;
      if (k < variables_) {
        of_radius = has_radius ? elasticity(k) : 0;
        level = best_.cuts[k].log_mass - slope * best_.t[k] - of_radius;
        // A conditional variance is a difference of numbers near 1. This is the slope of the log
        // probability in it, which is large only if it is tiny and the constraint binds.
        found.magnitude += std::abs(best_.cuts[k].variance + slope * slope - 1) * precisions_[k];
      } else {
        // Without the noise, g is 0 in the range and -infinity outside. Take the lowest plane of
        // this slope that is not below 0 in the range.
        const double end = (slope > 0 ? ranges_[k].low : ranges_[k].high) * radius_;
        if (std::abs(slope) < 1e-200 || std::isinf(end)) continue;
        (has_radius ? of_radius : level) = -slope * end;
      }
      found.level += level;
      found.radius_slope += of_radius / radius_;
      found.magnitude += std::abs(level) + std::abs(of_radius);
      slopes[k] = slope;
      add_scaled(found.means.data(), slope, rows_[k].data(), rows_[k].size());
    }
    found.level +=
        dot(found.means, found.means) / 2 + dot(found.means.data(), slopes.data(), variables_);
    // Rounding in each t_k moves the weight by its slope.
    const auto reach = [&](std::size_t j) {
      return std::abs(found.means[j]) + std::abs(slopes[j]) + 8;
    };
    for (std::size_t k = 0; k < size_; ++k) {
      double terms = 0;
      for (std::size_t j = 0; j < rows_[k].size(); ++j) terms += std::abs(rows_[k][j]) * reach(j);
      found.magnitude += std::abs(slopes[k]) * terms + (k < variables_ ? reach(k) * reach(k) : 0);
    }
    return found;
  }

 private:
  // As near 0 as is well inside each range.
  void start(double radius) {
    for (const Range& own : ranges_) {
      const Range range = moved(own, radius);
      const double inset = std::min(range.width, 2.0) / 2;
      best_.t.push_back(std::min(std::max(0.0, range.low + inset), range.high - inset));
    }
  }

  [[nodiscard]] double elasticity(std::size_t k) const {
    const CutNormal& cut = best_.cuts[k];
    return 1 - cut.variance - cut.mean * (cut.mean + best_.t[k]);
  }

  void evaluate(Tangents& at) {
    shifted_.resize(size_);
    for (std::size_t k = 0; k < size_; ++k) shifted_[k] = moved(ranges_[k], radius_, at.t[k]);
    cut_normals(shifted_, at.cuts);
    at.tilt.assign(size_, 0);
    for (std::size_t k = 0; k < size_; ++k) {
      add_scaled(at.tilt.data(), at.cuts[k].mean, rows_[k].data(), rows_[k].size());
    }
    at.bound = at.magnitude = dot(at.tilt, at.tilt) / 2;
    for (std::size_t k = 0; k < size_; ++k) {
      const double term = at.cuts[k].mean * (at.tilt[k] - at.t[k]);
      at.bound += at.cuts[k].log_mass + term;
      at.magnitude += std::abs(at.cuts[k].log_mass) + std::abs(term);
    }
  }

  // The slopes change by -(1 - v) times the step, where v is the variance. So with S the products,
  // the step solves (diag(v) + S diag(1 - v)) step = S m - m - t. That is made symmetric first.
  Numbers newton_step() {
    Numbers means(size_), gradient(size_), variances(size_), roots(size_), x(size_);
    for (std::size_t k = 0; k < size_; ++k) means[k] = best_.tilt[k] + best_.cuts[k].mean;
    system_ = products_;
    for (std::size_t k = 0; k < size_; ++k) {
      const double mean = best_.cuts[k].mean;
      gradient[k] =
          dot(rows_[k].data(), means.data(), rows_[k].size()) + best_.tilt[k] - best_.t[k];
      // Far out the variance is lost to rounding, but is then below 1 / mean^2.
      variances[k] = std::clamp(std::min(best_.cuts[k].variance, 1 / (mean * mean)), 1e-14, 1.0);
      roots[k] = std::sqrt(1 - variances[k]);
      for (std::size_t j = 0; j <= k; ++j) system_[k][j] *= roots[k] * roots[j];
      system_[k][k] += variances[k];
      x[k] = roots[k] * gradient[k];
    }
    solve_by_cholesky(system_, x.data());
    // Of the two ways back to the step, take that which does not divide by a small number.
    Numbers changes(size_), step = gradient;
    for (std::size_t k = 0; k < size_; ++k) changes[k] = roots[k] * x[k];
    for (std::size_t k = 0; k < size_; ++k) {
      step[k] -= dot(products_[k].data(), changes.data(), k + 1);
      add_scaled(step.data(), -changes[k], products_[k].data(), k);
    }
    for (std::size_t k = 0; k < size_; ++k) {
      step[k] = variances[k] > 0.5 ? step[k] / variances[k] : x[k] / roots[k];
    }
    return step;
  }

  [[nodiscard]] bool is_trial_lower() const {
    return trial_.bound <= best_.bound + 0x1p-48 * (1 + best_.magnitude);
  }

  // The step is meant to be straight in the slopes, which are not linear in t. Under an
  // ill-conditioned covariance the bound has a narrow valley, which a step in t soon leaves.
  void straighten(const Numbers& step, double length) {
    constexpr int corrections = 6;
    constexpr double least_sensitivity = 1e-12, longest_correction = 1;
    for (int round = 0; round < corrections; ++round) {
      for (std::size_t k = 0; k < size_; ++k) {
        const double wanted = best_.cuts[k].mean - (1 - best_.cuts[k].variance) * length * step[k];
        const double sensitivity = std::max(1 - trial_.cuts[k].variance, least_sensitivity);
        const double correction = (trial_.cuts[k].mean - wanted) / sensitivity;
        trial_.t[k] += std::clamp(correction, -longest_correction, longest_correction);
      }
      evaluate(trial_);
    }
  }

  // Halves the step until the bound does not rise by more than rounding.
  bool descend(const Numbers& step) {
    for (int halvings = 0; halvings < 40; ++halvings) {
      trial_.t = best_.t;
      add_scaled(trial_.t, std::ldexp(1.0, -halvings), step);
      evaluate(trial_);
      if (!is_trial_lower()) straighten(step, std::ldexp(1.0, -halvings));
      if (!is_trial_lower()) continue;
      const bool has_gained = halvings == 0 || trial_.bound < best_.bound;
      std::swap(best_, trial_);
      return has_gained;
    }
    return false;
  }

  std::size_t size_, variables_;
  SearchLimits limits_;
  std::vector<Numbers> rows_, products_, system_;
  std::vector<Range> ranges_, shifted_;
  Numbers precisions_;
  double radius_ = 0;
  Tangents best_, trial_;
};

// Settles at the radius where its log density and the bound have the largest sum. That is concave.
void settle_at_likeliest_radius(TangentSearch& search, double df, double guess, double tolerance) {
  constexpr double lowest = -705;
  const auto slope = [&](double log_radius) {
    search.settle_at(std::exp(log_radius));
    return search.radius_elasticity() - df * std::expm1(2 * log_radius);
  };
  const double unit = 1 / std::sqrt(df + 4), start = std::max(std::log(guess), lowest);
  Probe near{start, slope(start)}, far = near;
  const bool rises = near.value > 0;
  for (double step = rises ? unit : -unit; (far.value > 0) == rises; step *= 2) {
    if (std::abs(step) > 1e3 || far.x + step < lowest) return;
    near = far;
    far = {far.x + step, slope(far.x + step)};
  }
  slope(positive_side_of_root(slope, rises ? near : far, rises ? far : near, unit * tolerance));
}

}  // namespace

Tilt best_tilt(const Triangle& triangle, double df, double radius, SearchLimits limits) {
  TangentSearch search(triangle, limits);
  if (std::isinf(df)) {
    search.settle_at(1);
  } else {
    settle_at_likeliest_radius(search, df, radius, limits.tolerance);
  }
  return search.tilt(!std::isinf(df));
}

}  // namespace rqmc::detail
