#include "proposal/proposals.hpp"

#include <algorithm>

#include "learning/forecast.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {

u64 likely_evaluations(const Goal& goal, std::size_t dim) {
  if (goal.tolerances.empty()) return goal.budget;
  // The error of a weighted mean falls a little faster than Monte Carlo's. How fine an absolute
  // tolerance is does not show yet.
  constexpr double assumed_rtol = 0.01, evaluations_times_rtol = 400;
  constexpr double fewest = 8192, most = 0x1p17;
  constexpr u64 fewest_per_dim = 64;
  double finest = 1;
  for (const Tolerance& each : goal.tolerances)
    finest = std::min(finest, each.rtol > 0 ? each.rtol : assumed_rtol);
  const auto likely = static_cast<u64>(std::clamp(evaluations_times_rtol / finest, fewest, most));
  return std::min(goal.budget, std::max<u64>(likely, fewest_per_dim * dim));
}

double negligible_share(const PooledSample& sample, const Goal& goal) {
  constexpr double of_monte_carlo_error = 0.2, tolerance_divisor = 10;
  double share = of_monte_carlo_error / std::sqrt(static_cast<double>(sample.usual_budget()));
  for (const Tolerance& each : goal.tolerances) {
    if (each.rtol > 0) share = std::min(share, each.rtol / tolerance_divisor);
  }
  return share;
}

Mixture with_plain_share(const Mixture& parts, double share) {
  Mixture mixture;
  add_part(mixture, parts, 1 - share);
  add_part(mixture, {isotropic(parts[0].centre.size())}, share);
  return mixture;
}

ProposalPlan plan_with(const Mixture& parts, double plain_share, const PooledSample& sample,
                       const Goal& goal, EventOptions options) {
  ProposalPlan plan{{goal}};
  plan.goal.budget -= sample.spent();
  const u64 left = plan.goal.budget;
  plan.adaptation.evaluations = sample.spent();
  plan.adaptation.learned = "nothing";
  plan.goal.most_looks = looks_after_learning;
  if (!parts.empty()) {
    plan.plain_share = plain_share;
    plan.goal.widens_for_tails = false;  // The proposal has put points in the tail.
    plan.goal.learned = std::make_shared<Proposal>(with_plain_share(parts, plain_share), options,
                                                   sample.source().frame);
    plan.adaptation.learned = "where to sample";
  }
  if (needs_bounds(goal.method)) {
    // The width is the term for unseen values, so replicates are single points while those fit.
    constexpr u64 headroom = 8;  // They must fit this many times over.
    u64 n = 1;
    if (goal.tolerances.empty()) n = std::max<u64>(least_n(headroom * left) / headroom, 1);
    plan.goal.split = nearly_all_of(left, std::min(n, floor_power_of_two(goal.max_points)));
    plan.goal.most_replicates = most_replicates_of(goal.reading.columns(1));
  } else if (goal.tolerances.empty()) {
    // From 12 to 23 replicates, since the pilot seldom leaves a power of two.
    constexpr u64 fewest_replicates = 12;
    const u64 n = floor_power_of_two(std::min(left / fewest_replicates, goal.max_points));
    plan.goal.split = nearly_all_of(left, n);
  } else {
    // Fewer points would give a light component none in most replicates.
    constexpr u64 first_n = 128;
    const u64 n = floor_power_of_two(std::min({first_n, left / usual_replicates, goal.max_points}));
    plan.goal.split = {n, std::min(usual_replicates, left / n)};
  }
  return plan;
}

}  // namespace rqmc::detail
