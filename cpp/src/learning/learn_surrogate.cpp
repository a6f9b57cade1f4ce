// The pilot of a run with bounds. It grows by stages, for as long as that is forecast to pay.
#include "intervals/values.hpp"
#include "learning/candidates.hpp"
#include "learning/learning.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t numbers_for_a_thread = 4096;  // Coordinates of a pilot.

// A frame and an n for all outputs, and a trial for each.
struct Choice {
  double cost = infinity;
  bool is_rotated = false;
  u64 n = 1;
  std::vector<const Trial*> trials{};
};

// What a stage would look like after the pilot has grown.
struct Growth {
  u64 factor = 1;
  double rate = 0;  // The variance of a surrogate's errors falls as the rows to the minus this.
};

// A variance under this adds less than a few per cent to the term for unseen values.
double negligible_variance(const Goal& goal, std::size_t output, Bounds bounds) {
  constexpr double share_of_one_row = 0.01, share_of_tolerance = 1e-3;
  if (goal.tolerances.empty()) return share_of_one_row / static_cast<double>(goal.budget);
  return share_of_tolerance * allowed_half_width(goal, output, bounds, /*mean=*/0.5, /*rows=*/2);
}

// Up to two smaller stages show whether more learning pays.
u64 first_stage_for_budget(u64 most) {
  constexpr u64 large_pilot = 8192, medium_pilot = 1024;
  if (most >= large_pilot) return most / 16;
  if (most >= medium_pilot) return most / 4;
  return most >= 2 * fewest_pilot_rows ? most / 2 : most;
}

class Learner {
 public:
  Learner(Pilot& pilot, const Goal& goal, std::size_t outputs, bool may_give_up)
      : goal_(goal), may_give_up_(may_give_up), pilot_(pilot), stage_{pilot_, {}, {}, {}, {}} {
    for (std::size_t output = 0; output < outputs; ++output) {
      const Bounds bounds = for_output(goal.scale.bounds, output);
      // Corrected values can be 20 times as large as f's, and must stay finite.
      constexpr double headroom = 256;
      const double largest = std::max(-bounds.low, bounds.high);
      const bool has_room =
          std::isfinite(headroom * largest * std::max(goal.scale.common_weight, 1.0));
      const bool fits =
          pilot.dim() <= most_learned_dim && output < most_learned_outputs && has_room;
      const bool shapes_density = outputs == 1;
      learners_.emplace_back(output, fits, shapes_density, goal.side,
                             negligible_variance(goal, output, bounds));
    }
  }

  MainRunPlan learn(u64 first_size, u64 most_size) {
    // Until two stages have shown the rate, hope that twice the rows halve the variance.
    constexpr double hoped_rate = 1, most_rate = 1.5;
    Growth growth{1, hoped_rate};
    double last_variance = 0;
    for (u64 size = first_size;; size *= growth.factor) {
      run_stage(size);
      if (has_stalled()) return conclude(plain_choice());
      const double variance = best_surrogate_variance();
      if (last_variance > 0) {
        const double rate = std::log(last_variance / variance) / std::log(growth.factor);
        growth.rate = std::clamp(rate, 0.0, most_rate);
      }
      last_variance = variance;
      growth.factor = best_factor(growth.rate, most_size / size);
      if (growth.factor == 1) return conclude(best_choice({}));
      for (std::size_t output = 0; output < learners_.size(); ++output) thin_out(output);
    }
  }

 private:
  // Three quarters of the rows are fitted, and the rest judge the fits.
  void run_stage(u64 size) {
    pilot_.reserve(size);
    if (pilot_.size() == 0) pilot_.draw(size / 4, size);
    const u64 fresh = size / 4 * 3 - pilot_.size();
    stage_.last_training = pilot_.draw(fresh, fresh);
    const std::size_t fitted = std::min(learners_.size(), most_learned_outputs);
    const bool is_small = pilot_.size() * pilot_.dim() < numbers_for_a_thread;
    const auto find_rotation = [&] { stage_.rotation = pilot_.best_rotation(fitted); };
    const auto fit_unrotated = [&] {
      for (OutputLearner& learner : learners_) learner.fit_in_own_frame(stage_);
    };
    run_both(is_small ? 1 : goal_.threads, find_rotation, fit_unrotated);
    const bool rotates = stage_.rotation.size() != 0;
    constexpr u64 held_replicates = 16, most_held_n = 256;
    const u64 frames = rotates ? 2 : 1;
    const u64 held = size / (4 * frames);
    const u64 n = std::clamp<u64>(held / held_replicates, 1, most_held_n);
    stage_.held_out[0] = pilot_.draw(held, n);
    if (rotates) {
      stage_.held_out[1] = pilot_.draw(held, n, stage_.rotation);
      stage_.leading = stage_.rotation.leading_uniforms(pilot_.scores());
    }
    forecasts_.clear();
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      learners_[output].run_trials(stage_, goal_.threads);
      forecasts_.push_back(forecast(output, goal_.range_term));
    }
  }

  [[nodiscard]] Forecast forecast(std::size_t output, double range_term) const {
    const double mean = mean_of(pilot_.values(output), pilot_.size());
    return {goal_, learners_.size(), range_term,
            allowed_half_width(goal_, output, pilot_.bounds(output), mean, pilot_.size())};
  }

  [[nodiscard]] u64 largest_n(u64 evaluations) const {
    return floor_power_of_two(std::min(evaluations / usual_replicates, goal_.max_points));
  }

  [[nodiscard]] u64 usual_n(u64 evaluations) const {
    const Split usual = split_budget(goal_.budget, Method::betting, goal_.confidence, goal_.side);
    return std::min(usual.n, largest_n(evaluations));
  }

  // At a budget each output's width counts alike. At a tolerance the slowest output decides.
  [[nodiscard]] double combined(double so_far, double cost) const {
    if (!goal_.tolerances.empty()) return std::max(so_far, cost);
    return so_far * std::pow(cost, 1 / static_cast<double>(learners_.size()));
  }

  [[nodiscard]] double cost_of(std::size_t output, const Trial& trial, Growth growth, u64 n) const {
    ValueSpread spread = trial.spread;
    const auto factor = static_cast<double>(growth.factor);
    if (learners_[output].candidate_of(trial).family != Family::none) {
      const double seen = spread.variance - trial.unseen;
      spread.variance = seen * std::pow(factor, -growth.rate) + trial.unseen / factor;
    }
    return forecasts_[output].cost(spread, n, goal_.budget - growth.factor * pilot_.size());
  }

  [[nodiscard]] Choice choice_at(bool is_rotated, u64 n, Growth growth) const {
    Choice choice{1, is_rotated, n};
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      const Trial* best = nullptr;
      double least = infinity;
      for (const Trial& trial : learners_[output].trials()) {
        if (learners_[output].candidate_of(trial).is_rotated != is_rotated) continue;
        const double cost = cost_of(output, trial, growth, n);
        if (best != nullptr && cost >= least) continue;
        best = &trial;
        least = cost;
      }
      choice.cost = combined(choice.cost, least);
      choice.trials.push_back(best);
    }
    if (!goal_.tolerances.empty())
      choice.cost += static_cast<double>(growth.factor * pilot_.size());
    return choice;
  }

  [[nodiscard]] Choice best_choice(Growth growth) const {
    const u64 largest = largest_n(goal_.budget - growth.factor * pilot_.size());
    Choice best = choice_at(own_frame, largest, growth);
    for (u64 n = 1; n <= largest; n *= 2) {
      for (const bool is_rotated : {own_frame, rotated_frame}) {
        if (is_rotated && stage_.rotation.size() == 0) continue;
        Choice tried = choice_at(is_rotated, n, growth);
        if (tried.cost < best.cost) best = std::move(tried);
      }
    }
    return best;
  }

  [[nodiscard]] u64 best_factor(double rate, u64 most) const {
    constexpr u64 most_factor = 4;
    u64 best = 1;
    double least = best_choice({}).cost;
    for (u64 factor = 2; factor <= std::min(most, most_factor); factor *= 2) {
      const double cost = best_choice({factor, rate}).cost;
      if (!(cost < least)) continue;
      best = factor;
      least = cost;
    }
    return best;
  }

  // Fits and surrogates take about four times as long as a plain run of a cheap f, in which time
  // that would halve its width. A stage this large shows most of what can be gained.
  [[nodiscard]] bool has_stalled() const {
    constexpr double least_gain = 2;
    constexpr u64 telling_rows = 8192;
    if (!may_give_up_ || !goal_.tolerances.empty() || pilot_.size() < telling_rows) return false;
    const Choice best = best_choice({});
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      const double learned = cost_of(output, *best.trials[output], {}, best.n);
      if (cost_without_learning(output, usual_n(goal_.budget)) >= least_gain * learned)
        return false;
    }
    return true;
  }

  [[nodiscard]] Choice plain_choice() const {
    Choice choice{1, own_frame, usual_n(goal_.budget - pilot_.size())};
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      const Trial& plain = learners_[output].trials().front();
      choice.cost = combined(choice.cost, cost_of(output, plain, {}, choice.n));
      choice.trials.push_back(&plain);
    }
    return choice;
  }

  // The geometric mean, over the outputs, of the least variance that any trial leaves.
  [[nodiscard]] double best_surrogate_variance() const {
    double logs = 0;
    for (const OutputLearner& learner : learners_) {
      double least = infinity;
      for (const Trial& trial : learner.trials()) least = std::min(least, trial.spread.variance);
      logs += std::log(std::max(least, tiny));
    }
    return std::exp(logs / static_cast<double>(learners_.size()));
  }

  void thin_out(std::size_t output) {
    Numbers costs;
    for (const Trial& trial : learners_[output].trials()) {
      costs.push_back(infinity);
      for (u64 n = 1; n <= largest_n(goal_.budget - pilot_.size()); n *= 2) {
        costs.back() = std::min(costs.back(), cost_of(output, trial, {}, n));
      }
    }
    learners_[output].thin_out(costs);
  }

  [[nodiscard]] double cost_without_learning(std::size_t output, u64 n) const {
    const ValueSpread& plain = learners_[output].trials().front().spread;
    return forecast(output, betting_range_term).cost(plain, n, goal_.budget);
  }

  // The same call without adapt bets, with the default split or with an n from a pilot of its own.
  [[nodiscard]] double cost_without_learning() const {
    double least = infinity;
    for (u64 n = 1; n <= largest_n(goal_.budget); n *= 2) {
      if (goal_.tolerances.empty() && n != usual_n(goal_.budget)) continue;
      double cost = 1;
      for (std::size_t output = 0; output < learners_.size(); ++output)
        cost = combined(cost, cost_without_learning(output, n));
      least = std::min(least, cost);
    }
    return least;
  }

  [[nodiscard]] bool has_barely_seen_event() const {
    if (goal_.tolerances.empty()) return false;
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      const double* values = pilot_.values(output);
      const auto [low, high] = pilot_.bounds(output);
      const double share = mean_of(values, pilot_.size());
      const double mean = (low * (1 - share) + high * share) * goal_.scale.common_weight;
      if (!needs_rare_event(goal_, output, mean, pilot_.size())) continue;
      if (is_barely_seen({values, values + pilot_.size()})) return true;
    }
    return false;
  }

  MainRunPlan conclude(Choice choice) {
    const bool is_rare = goal_.knows_rare_events && has_barely_seen_event();
    if (is_rare) choice.n = std::min(choice.n, n_for_rare_event(goal_.budget, learners_.size()));
    Model model{pilot_.dim(), choice.is_rotated ? stage_.rotation : Rotation(), {}, {}, {}};
    std::size_t axes_used = 0;
    const std::size_t fitted = std::min(learners_.size(), most_learned_outputs);
    for (std::size_t output = 0; output < fitted; ++output) {
      const Trial& trial = *choice.trials[output];
      const Surrogate& surrogate =
          model.surrogates.emplace_back(learners_[output].final_fit(stage_, trial, goal_.threads));
      model.bounds.push_back(pilot_.bounds(output));
      if (!surrogate.tree) continue;
      axes_used = std::max(axes_used, surrogate.tree->axes.size());
      if (trial.density.narrows_bounds || trial.density.error_share > 0) {
        model.densities = densities_for(*surrogate.tree, trial.density, goal_.side);
      }
    }
    // Single points are independent in any frame, so only the tree's own axes need turning.
    if (choice.n == 1) model.rotation = model.rotation.shortened_to(axes_used);

    MainRunPlan plan{goal_};
    plan.goal.budget -= pilot_.size();
    // The forecast keeps to this, but under rtol it may have taken the pilot's noise for a mean.
    plan.goal.most_replicates = most_replicates_of(learners_.size());
    constexpr u64 room_for_rare_event = 4;  // n_for_rare_event counts on more replicates.
    if (is_rare) plan.goal.most_replicates *= room_for_rare_event;
    plan.goal.split = {choice.n, plan.goal.budget / choice.n};
    const double gain = cost_without_learning() / choice.cost;
    plan.adaptation = {description_of(model), 0, std::isfinite(gain) ? gain : 1};
    for (std::size_t output = 0; output < learners_.size(); ++output) {
      const auto [low, high] = pilot_.bounds(output);
      const double deviation = mean_and_deviation({pilot_.values(output), pilot_.size()}).deviation;
      plan.deviations.push_back(deviation * high - deviation * low);
    }
    plan.goal.learned = std::make_shared<LearnedMap>(std::move(model));
    return plan;
  }

  const Goal& goal_;
  bool may_give_up_;
  Pilot& pilot_;
  Stage stage_;
  std::vector<OutputLearner> learners_;
  std::vector<Forecast> forecasts_;
};

}  // namespace

MainRunPlan learn_surrogate(const Source& source, const Goal& goal, std::size_t outputs) {
  // About a quarter of the budget at most: twice that would cost a third of the main run.
  const u64 affordable = floor_power_of_two(goal.budget / 7 * 2);
  const u64 most = std::min(affordable, most_pilot_rows(source.set.dim, outputs));
  const bool keeps_points = source.set.dim <= most_learned_dim;
  Pilot pilot(source.runner, source.set, source.seed, goal.scale.bounds, keeps_points);
  const u64 first = goal.tolerances.empty() ? first_stage_for_budget(most)
                                            : first_stage_for_tolerance(pilot, goal, outputs, most);
  if (first >= fewest_pilot_rows)
    return Learner(pilot, goal, outputs, source.learner >= first_with_repairs).learn(first, most);

  MainRunPlan plan{goal};
  plan.goal.budget -= pilot.size();
  if (goal.tolerances.empty()) {
    const double tail = tail_probability(goal.confidence, goal.side);
    const u64 n = n_for_bounded(goal.budget, -std::log(tail), goal.range_term);
    plan.goal.split = nearly_all_of(goal.budget, std::min(n, floor_power_of_two(goal.max_points)));
  }
  return plan;
}

}  // namespace rqmc::detail
