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
constexpr u64 fewest_rotation_rows = 4 * fewest_pilot_rows;

// The variance of a mean of n points drawn as `draw` was, for each output.
Numbers variances_at(const Pilot& pilot, Draw draw, u64 n) {
  Numbers variances;
  for (std::size_t output = 0; output < pilot.outputs(); ++output) {
    const VarianceByN by_n(pilot.values(output) + draw.first, draw);
    variances.push_back(by_n.variance() * by_n.ratio(n) / static_cast<double>(n) + tiny);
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
      const double standard_error = std::sqrt(variances[output] / doubling_replicates);
      const double allowed =
          allowed_half_width(goal, output, pilot.bounds(output), mean, pilot.size());
      if (stopping_errors * standard_error > allowed) return false;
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
  constexpr double clear_gain = 2;
  const double gain = variance_gain(pilot, plain, rotated, n);
  const double least = std::min(gain, variance_gain(pilot, plain, rotated, plain.n));
  // A narrow win will do after clear ones at earlier stages.
  constexpr double least_counted = 0.25, most_counted = 8;  // Limit the weight of any one stage.
  const double counted = std::clamp(least, least_counted, most_counted);
  const double evidence = earlier_evidence + std::log2(counted / clear_gain);
  if (least < 1 || (least < clear_gain && evidence <= 0)) return {{}, plain, 1, evidence};
  return {rotation, rotated, gain, evidence};
}

Draw draw_plain(Pilot& pilot, u64 count) { return pilot.draw(count, count / usual_replicates); }

// A stage of `size` rows has half for the fit alone, and a quarter in each frame to compare them.
RotationTrial at_budget(Pilot& pilot, u64 size, u64 n, u64 budget) {
  // Where a few rows fewer save the main run a whole replicate, do without them.
  const u64 spare = budget % n;
  const bool nearly_fits = spare > size - size / 4;
  const u64 rows = nearly_fits ? std::min(spare, size) : size;
  pilot.draw(rows - size / 2, size);
  return try_rotation(pilot, draw_plain(pilot, size / 4), n);
}

RotationTrial at_tolerance(Pilot& pilot, u64 most, const Goal& goal) {
  constexpr u64 growth = 4;
  // The main run that is forecast without a stage must be this many times as long as the stage.
  constexpr u64 run_to_try = 4, run_to_retry = 128;
  RotationTrial trial{{}, draw_plain(pilot, fewest_rotation_rows)};
  for (u64 size = 4 * fewest_rotation_rows; size <= most; size *= growth) {
    const u64 n = n_for_tolerance(pilot, trial.draw, goal);
    const u64 main_run = n * doubling_replicates;
    if (main_run < run_to_try * size) break;
    const bool is_first = pilot.size() == trial.draw.count;
    pilot.draw(size / 2, size);
    const Draw plain = is_first ? trial.draw : draw_plain(pilot, size / 4);
    trial = try_rotation(pilot, plain, n, trial.evidence);
    // A larger stage may show what these were too small to show. It is worth a small share.
    if (trial.rotation.size() == 0 && !is_first && main_run < run_to_retry * size) break;
  }
  return trial;
}

}  // namespace

MainRunPlan learn_rotation(const Source& source, const Goal& goal, std::size_t outputs) {
  const std::size_t dim = source.set.dim;
  // At a budget the pilot takes the place of one replicate, so that n stays as it was. The row
  // check has taken a few evaluations from a budget that is likely a power of two.
  const u64 share = goal.budget / (usual_replicates - 1);
  const u64 n = floor_power_of_two(std::min(share, goal.max_points));
  const u64 most = std::min({floor_power_of_two(share), most_rows, most_pilot_rows(dim, outputs)});
  const bool has_budget = goal.tolerances.empty();
  MainRunPlan plan{goal};
  plan.goal.most_looks = looks_after_learning;
  // A proposal's weights would void any bounds, and its pilot needs a few stages.
  constexpr u64 least_proposal_budget = 1000;
  const bool may_be_hard = source.learner >= first_with_proposals && goal.scale.bounds.empty() &&
                           dim <= most_learned_dim && goal.budget >= least_proposal_budget;
  const bool rotates = dim > 1 && dim <= most_learned_dim && most >= fewest_rotation_rows;
  if (rotates) {
    Pilot pilot(source.runner, source.set, source.seed, {}, /*keeps_points=*/true);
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
      const double gain = plan.is_hard ? 1 : std::sqrt(trial.variance_gain);
      plan.adaptation = {description_of(model), 0, gain};
    }
    plan.is_hard &= may_be_hard;
  }
  plan.goal.split = has_budget ? Split{n, plan.goal.budget / n}
                               : first_doubling_split(plan.goal.budget, goal.max_points, 0, 0);
  if (may_be_hard && !rotates) judge_by_main_run(source.runner, plan);
  plan.is_hard |= may_be_hard && has_rare_switch(source);
  return plan;
}

}  // namespace rqmc::detail
