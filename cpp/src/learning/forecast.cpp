#include "learning/forecast.hpp"

#include "intervals/values.hpp"
#include "kernels/normal_scores.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {

constexpr double shortest_reach = 1e-9;  // A bet is divided by the reach.

Forecast::Forecast(const Goal& goal, std::size_t outputs, double range_term, double allowed)
    : side_(goal.side),
      quantile_(tail_probability(goal.confidence_among(outputs), goal.side)),
      range_term_(range_term),
      allowed_(allowed),
      most_replicates_(static_cast<double>(most_replicates_of(outputs))) {
  log_inverse_tail_ = -std::log(quantile_);
  quantile_ = normal_score(quantile_);
}

double Forecast::half_width(double variance, double reach, double replicates) const {
  if (range_term_ != gaffke_range_term) {
    // What the best bet attains. It is capped at 3/4 over the reach in betting itself.
    const double cap = 1 / (2 * range_term_ * std::max(reach, shortest_reach));
    const double best_bet = std::sqrt(2 * log_inverse_tail_ / (variance * replicates));
    const double bet = std::min(best_bet, cap);
    return log_inverse_tail_ / (bet * replicates) + bet * variance / 2;
  }
  // Gaffke's is the normal half width and a term for unseen values, which counts in full when alone
  // and a quarter beside a large variance.
  constexpr double most_discount = 0.75;
  const double usual = std::abs(quantile_) * std::sqrt(variance / replicates);
  const double unseen = log_inverse_tail_ * reach / replicates + tiny;
  return usual + unseen * (1 - most_discount * usual / (usual + unseen));
}

double Forecast::replicates_needed(double variance, double reach) const {
  constexpr int rounds = 3;  // Of a fixed-point iteration.
  double replicates = infinity;
  for (int round = 0; round < rounds; ++round) {
    // The bettor starts from a guess of the variance that takes some replicates to forget.
    const double believed = variance + reach * reach / replicates;
    const double bet = std::min(allowed_ / believed, BettingOptions().truncation / reach);
    replicates = log_inverse_tail_ / (bet * (allowed_ - bet * variance / 2));
  }
  return replicates;
}

double Forecast::cost(const ValueSpread& spread, u64 n, u64 evaluations) const {
  const auto size = static_cast<double>(n);
  const auto available = std::floor(static_cast<double>(evaluations) / size);
  const double variance = spread.variance * spread.by_n.ratio(n) / size;
  const auto [below, above] = spread.reach;
  const double lower = half_width(variance, below, available);
  const double upper = half_width(variance, above, available);
  const auto of_side = [&](double low, double high) {
    if (side_ == Side::lower) return low;
    if (side_ == Side::upper) return high;
    return (low + high) / 2;
  };
  double cost = of_side(lower, upper) + spread.margin;
  double replicates = available;
  if (allowed_ > 0) {
    constexpr double margins_in_tolerance = 16;  // `needed` ignores the margin for rounding.
    const double reach = std::max(of_side(below, above), shortest_reach);
    const double needed = replicates_needed(variance, reach);
    const bool will_do = needed <= available && spread.margin < allowed_ / margins_in_tolerance;
    cost = will_do ? needed * size : static_cast<double>(evaluations) * (1 + cost / allowed_);
    // A run to a tolerance keeps its bets too, and may take longer than forecast.
    constexpr double memory_factor = 2;
    replicates = memory_factor * std::min(needed, available);
  }
  return replicates > most_replicates_ ? infinity : cost;
}

}  // namespace rqmc::detail
