#include "proposal/proposals.hpp"

#include <algorithm>

#include "learning/forecast.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {

u64 likely_evaluations(const Goal& goal, std::size_t dim) {
  if (goal.tolerances.empty()) return goal.budget;
  // The error of a weighted mean falls a little faster than Monte Carlo's. How fine an absolute
  // tolerance is does not show yet.
  double finest = 1;
  for (const Tolerance& each : goal.tolerances)
    finest = std::min(finest, each.rtol > 0 ? each.rtol : 0.01);
  const auto likely = static_cast<u64>(std::clamp(400 / finest, 8192.0, 0x1p17));
  return std::min(goal.budget, std::max<u64>(likely, 64 * dim));
}

double negligible_share(const PooledSample& sample, const Goal& goal) {
  double share = 0.2 / std::sqrt(static_cast<double>(sample.usual_budget()));
  for (const Tolerance& each : goal.tolerances) {
    if (each.rtol > 0) share = std::min(share, each.rtol / 10);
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
  const u64 left = plan.goal.budget -= sample.spent();
  plan.adaptation.evaluations = sample.spent();
  plan.adaptation.learned = "nothing";
  plan.goal.most_looks = looks_after_learning;
  if (!parts.empty()) {
    plan.plain_share = plain_share;
    plan.goal.widens_for_tails = false;  // The proposal has put points in the tail.
    plan.goal.learned = std::make_shared<Proposal>(with_plain_share(parts, plain_share), options);
    plan.adaptation.learned = "where to sample";
  }
  if (needs_bounds(goal.method)) {
    // The width is the term for unseen values, so replicates are single points while those fit.
    const u64 n = goal.tolerances.empty() ? std::max<u64>(least_n(8 * left) / 8, 1) : 1;
    plan.goal.split = nearly_all_of(left, std::min(n, floor_power_of_two(goal.max_points)));
    plan.goal.most_replicates = most_replicates_of(goal.reading.columns(1));
  } else if (goal.tolerances.empty()) {
    // From 12 to 23 replicates, since the pilot seldom leaves a power of two.
    plan.goal.split = nearly_all_of(left, floor_power_of_two(std::min(left / 12, goal.max_points)));
  } else {
    // Fewer points would give a light component none in most replicates.
    const u64 n =
        floor_power_of_two(std::min({u64{128}, left / usual_replicates, goal.max_points}));
    plan.goal.split = {n, std::min(usual_replicates, left / n)};
  }
  return plan;
}

}  // namespace rqmc::detail
