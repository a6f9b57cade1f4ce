// The pilot of a run without bounds. It learns a rotation alone, which unlike a density cannot hide
// any of f's mass. A rotation can also spoil an f that suits its own axes, so both are tried.
#include "learning/learning.hpp"
#include "learning/pilot.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {
namespace {

constexpr double stopping_errors = 2.7;  // With its few looks, a run stops at this many errors.
constexpr double most_harm = 1.5;        // To any one output's variance.
// A direction gains little from more rows than this.
constexpr u64 most_rows = u64{1} << 16;

// The variance of a mean of n points drawn as `draw` was, for each output.
Numbers variances_at(const Pilot& pilot, Draw draw, u64 n) {
  Numbers variances;
  for (std::size_t output = 0; output < pilot.outputs(); ++output) {
    const VarianceByN by_n(pilot.values(output) + draw.first, draw);
    variances.push_back(by_n.variance() * by_n.ratio(n) / static_cast<double>(n) + 1e-300);
  }
  return variances;
}

// The n at which the doubling rule should meet the tolerance, or the largest that it can take.
u64 n_for_tolerance(const Pilot& pilot, Draw draw, const Goal& goal) {
  const u64 largest = std::min(goal.budget / doubling_replicates, goal.max_points);
  const auto is_met = [&](u64 n) {
    const Numbers variances = variances_at(pilot, draw, n);
    for (std::size_t output = 0; output < variances.size(); ++output) {
      const double mean = mean_of(pilot.values(output), pilot.size());
      if (stopping_errors * std::sqrt(variances[output] / doubling_replicates) >
          allowed_half_width(goal, output, pilot.bounds(output), mean, pilot.size())) {
        return false;
      }
    }
    return true;
  };
  u64 n = 1;
  while (2 * n <= largest && !is_met(n)) n *= 2;
  return n;
}

// The factor by which the rotation lowers the variances at n, in geometric mean; 0 if it harms one.
double variance_gain(const Pilot& pilot, Draw plain, Draw rotated, u64 n) {
  const Numbers before = variances_at(pilot, plain, n), after = variances_at(pilot, rotated, n);
  double logs = 0;
  for (std::size_t output = 0; output < before.size(); ++output) {
    if (after[output] > most_harm * before[output]) return 0;
    logs += std::log(before[output] / after[output]);
  }
  return std::exp(logs / static_cast<double>(before.size()));
}

struct RotationTrial {
  Rotation rotation;  // Empty if it does not help.
  Draw draw;          // In the better frame.
  double variance_gain = 1;
  double evidence = 0;  // From this stage and those before it. Above 0 it is for a rotation.
};

// Fits a rotation to all rows so far, `plain` among them, and tries it on as many as `plain` has.
RotationTrial try_rotation(Pilot& pilot, Draw plain, u64 n, double earlier_evidence = 0) {
  const Rotation rotation = pilot.best_rotation(std::min(pilot.outputs(), most_learned_outputs));
  if (rotation.size() == 0) return {{}, plain};
  const Draw rotated = pilot.draw(plain.count, plain.n, rotation);
  // Sixteen replicates give a rough variance, and the trend to a larger n is rougher. So the
  // rotation must win clearly, both where it was measured and where it will be used.
  const double gain = variance_gain(pilot, plain, rotated, n);
  const double least = std::min(gain, variance_gain(pilot, plain, rotated, plain.n));
  // A narrow win will do after clear ones at earlier stages.
  const double evidence = earlier_evidence + std::log2(std::clamp(least, 0.25, 8.0) / 2);
  if (least < 1 || (least < 2 && evidence <= 0)) return {{}, plain, 1, evidence};
  return {rotation, rotated, gain, evidence};
}

Draw draw_plain(Pilot& pilot, u64 count) { return pilot.draw(count, count / usual_replicates); }

RotationTrial at_budget(Pilot& pilot, u64 size, u64 n, u64 budget) {
  // Where a few rows fewer save the main run a whole replicate, do without them.
  const u64 spare = budget % n;
  pilot.draw((spare > size - size / 4 ? std::min(spare, size) : size) - size / 2, size);
  return try_rotation(pilot, draw_plain(pilot, size / 4), n);
}

// Each stage is at most a quarter of the main run that is forecast without it.
RotationTrial at_tolerance(Pilot& pilot, u64 most, const Goal& goal) {
  RotationTrial trial{{}, draw_plain(pilot, fewest_pilot_rows * 4)};
  for (u64 size = fewest_pilot_rows * 16; size <= most; size *= 4) {
    const u64 n = n_for_tolerance(pilot, trial.draw, goal);
    if (n * doubling_replicates < 4 * size) break;
    const bool is_first = pilot.size() == trial.draw.count;
    pilot.draw(size / 2, size);
    trial =
        try_rotation(pilot, is_first ? trial.draw : draw_plain(pilot, size / 4), n, trial.evidence);
    // A larger stage may show what these were too small to show. It is worth a small share.
    if (trial.rotation.size() == 0 && !is_first && n * doubling_replicates < 128 * size) break;
  }
  return trial;
}

}  // namespace

MainRunPlan learn_rotation(const Source& source, const Goal& goal, std::size_t outputs) {
  const std::size_t dim = source.set.dim;
  // At a budget the pilot takes the place of one replicate, so that n stays as it was. The row
  // check has taken a few evaluations from a budget that is likely a power of two.
  const u64 n = floor_power_of_two(std::min(goal.budget / (usual_replicates - 1), goal.max_points));
  const u64 most = std::min({floor_power_of_two(goal.budget / (usual_replicates - 1)), most_rows,
                             most_pilot_rows(dim, outputs)});
  MainRunPlan plan{goal};
  plan.goal.most_looks = looks_after_learning;
  // A proposal's weights would void any bounds, and its pilot needs a few stages.
  const bool may_be_hard = source.learner >= first_with_proposals && goal.scale.bounds.empty() &&
                           dim <= most_learned_dim && goal.budget >= 1000;
  const bool rotates = dim > 1 && dim <= most_learned_dim && most >= 4 * fewest_pilot_rows;
  if (rotates) {
    Pilot pilot(source.runner, source.set, source.seed, {}, true);
    const bool has_budget = goal.tolerances.empty();
    const RotationTrial trial =
        has_budget ? at_budget(pilot, most, n, goal.budget) : at_tolerance(pilot, most, goal);
    plan.goal.budget -= pilot.size();
    judge_by_pilot(pilot, trial.draw, plan);
    plan.adaptation.learned = "that no rotation helps";
    if (trial.rotation.size() != 0) {
      const Model model{dim, trial.rotation, {}, {}, {}};
      plan.goal.learned = std::make_shared<LearnedMap>(model);
      // Widths fall as the root of the variance. So do evaluations, if it falls as 1 / n^2. Of a
      // hard f the variances show only which draw came nearer to the peak.
      plan.adaptation = {description_of(model), 0,
                         plan.is_hard ? 1 : std::sqrt(trial.variance_gain)};
    }
    plan.is_hard &= may_be_hard;
  }
  plan.goal.split = goal.tolerances.empty()
                        ? Split{n, plan.goal.budget / n}
                        : first_doubling_split(plan.goal.budget, goal.max_points, 0, 0);
  if (may_be_hard && !rotates) judge_by_main_run(source.runner, plan);
  plan.is_hard |= may_be_hard && has_rare_switch(source);
  return plan;
}

}  // namespace rqmc::detail
