#pragma once

#include <cstddef>
#include <rqmc/plan.hpp>
#include <string>
#include <vector>

namespace rqmc {

/// A view of independent values with one common mean, such as replicate means.
struct Values {
  Values(const double* first, std::size_t count) noexcept : data(first), size(count) {}
  Values(const std::vector<double>& values) noexcept : Values(values.data(), values.size()) {}
  const double* data;
  std::size_t size;
};

/// Which ends are estimated. The other end of a one-sided interval is the bound, or infinite.
enum class Side { two_sided, lower, upper };

/// The conditions under which the stated confidence is valid.
enum class Guarantee {
  finite_sample,  ///< For any number of values fixed in advance.
  anytime,        ///< Under any stopping rule.
  asymptotic,     ///< In the limit of many values.
};

/// A sign that an assumption failed. The library never prints, so check it.
enum class Caveat {
  none,
  zero_width,  ///< All values agree, as when a rare event was never seen. Use bounds.
  crossed,     ///< Every mean was rejected; the interval is the span between the two ends.
  heavy_tail,  ///< From `integrate`: the variance looks infinite, so the interval is too narrow.
  few_points,  ///< From `integrate`: a few points dominate the mean, as at a narrow peak.
  poor_pilot,  ///< A pilot did not reach its target, or may have missed a region. Raise the budget.
  other,       ///< See the result's warnings.
};

/// A reason to doubt a result. The manual lists the codes.
struct Warning {
  std::string code;     ///< Short and stable, such as "heavy-tail".
  std::size_t output;   ///< The output, level or box that it is about.
  std::string message;  ///< The problem and a remedy, followed by the code in brackets.
};

/// A confidence interval for the mean.
struct Interval {
  double low;
  double high;
  double estimate;  ///< The mean of the values.
  double confidence;
  Guarantee guarantee;
  Caveat caveat;

  [[nodiscard]] double width() const noexcept { return high - low; }
  [[nodiscard]] bool contains(double x) const noexcept { return low <= x && x <= high; }
};

/// Student's t interval, from two values or more.
Interval student_interval(Values values, double confidence = 0.95, Side side = Side::two_sided);

/// Student's interval, widened on the side to which the values are skewed (after Hall, 1992).
Interval hall_interval(Values values, double confidence = 0.95, Side side = Side::two_sided);

/// Settings of the betting interval. Choose them before seeing the values.
struct BettingOptions {
  Side side = Side::two_sided;
  double truncation = 0.75;  ///< The largest fraction of the capital that one bet can lose.
  double hedge = 0.5;        ///< The fraction of the error probability spent on the lower end.
};

/// The hedged betting interval of Waudby-Smith and Ramdas (2024), solved to machine precision and
/// rounded outward. It depends on the order of the values, and throws if they are sorted.
Interval betting_interval(Values values, Bounds bounds, double confidence = 0.95,
                          BettingOptions options = {});

/// Gaffke's (2005) interval, to 1e-6 of its width. It ignores order and is narrower than betting,
/// but its guarantee rests on a recent preprint (Vlassis and Thomas, arXiv:2607.08415).
Interval gaffke_interval(Values values, Bounds bounds, double confidence = 0.95,
                         Side side = Side::two_sided);

}  // namespace rqmc
