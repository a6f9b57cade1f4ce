// Model selection on held-out rows, for a surrogate that serves as a control variate.
#include "learning/candidates.hpp"

#include <numeric>

namespace rqmc::detail {
namespace {

Rows rows_in_frame(const Stage& stage, bool is_rotated) {
  if (!is_rotated) return stage.pilot.points();
  return {stage.leading.data(), stage.pilot.size(), stage.rotation.size()};
}

// The gap between the two values of an indicator, the whole range for a constant, or else 0. An
// error that the held-out rows missed would be this large.
double size_of_jumps(const double* values, std::size_t count) {
  double other = values[0];
  for (std::size_t i = 1; i < count; ++i) {
    if (values[i] == values[0] || values[i] == other) continue;
    if (other != values[0]) return 0;
    other = values[i];
  }
  return other == values[0] ? 1 : std::abs(other - values[0]);
}

// Near 1 when a few rows dominate the squared residuals, as with a rare event.
double doubt_about(const Numbers& residuals) {
  constexpr double telling_rows = 6;
  double squares = 0, fourths = tiny;
  for (const double residual : residuals) {
    squares += residual * residual;
    fourths += std::pow(residual * residual, 2);
  }
  const double effective_size = squares * squares / fourths;
  return telling_rows / (telling_rows + effective_size);
}

// Allows for an error of `size` that all rows missed: a quarter of what one such row would add.
double unseen_variance(double size, std::size_t rows) {
  return size * size / 4 / static_cast<double>(rows);
}

// The tree's own estimate from the `rows` that it was fitted to.
double own_variance(const Tree& tree, const Numbers& weights, std::size_t rows) {
  constexpr double optimism = 2;  // It chose its cuts to suit those rows.
  double sum = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) sum += tree.leaves[k].error * weights[k];
  return optimism * sum / static_cast<double>(rows);
}

}  // namespace

OutputLearner::OutputLearner(std::size_t output, bool fits_surrogates, bool shapes_density,
                             Side side, double negligible)
    : output_(output),
      shapes_density_(shapes_density),
      side_(side),
      negligible_(negligible),
      candidates_{{Family::none, own_frame, 0}, {Family::none, rotated_frame, 0}} {
  if (!fits_surrogates) return;
  // The additive fit comes first, as it ranks the coordinates for the tree after it.
  candidates_.insert(candidates_.end(), {{Family::additive, own_frame, 0},
                                         {Family::tree, own_frame, most_tree_axes},
                                         {Family::tree, rotated_frame, 1},
                                         {Family::tree, rotated_frame, 2},
                                         {Family::tree, rotated_frame, 4}});
}

Surrogate OutputLearner::fit(const Stage& stage, const Candidate& candidate, std::size_t rows,
                             unsigned threads) {
  const double* values = stage.pilot.values(output_);
  const Rows points = rows_in_frame(stage, candidate.is_rotated).part(0, rows);
  if (candidate.family == Family::none) return {};
  if (candidate.family == Family::additive) {
    // Its few hundred numbers gain little from more rows than this.
    constexpr std::size_t most_additive_rows = std::size_t{1} << 15;
    const std::size_t used = std::min(rows, most_additive_rows);
    return {fit_additive(points.part(0, used), values, ranking_), {}};
  }
  std::vector<std::size_t> axes = ranking_;
  if (candidate.is_rotated) std::iota(axes.begin(), axes.end(), 0);
  axes.resize(std::min(candidate.axes, points.dim));
  return {{}, fit_tree(points, values, axes, negligible_, threads)};
}

void OutputLearner::fit_in_own_frame(const Stage& stage) {
  fits_.assign(candidates_.size(), {});
  for (std::size_t index = 0; index < candidates_.size(); ++index) {
    if (!candidates_[index].is_rotated)
      fits_[index] = fit(stage, candidates_[index], stage.pilot.size(), /*threads=*/1);
  }
}

void OutputLearner::run_trials(const Stage& stage, unsigned threads) {
  trials_.clear();
  std::size_t tried_axes = 0;
  for (std::size_t index = 0; index < candidates_.size(); ++index) {
    const Candidate& candidate = candidates_[index];
    if (candidate.is_rotated) {
      // A short frame would give several trees the same axes.
      const std::size_t axes = std::min(candidate.axes, stage.rotation.size());
      if (stage.rotation.size() == 0 || (axes != 0 && axes == tried_axes)) continue;
      tried_axes = axes;
      fits_[index] = fit(stage, candidate, stage.training_rows(), threads);
    }
    judge(stage, index, fits_[index]);
  }
  fits_.clear();
}

void OutputLearner::judge(const Stage& stage, std::size_t index, const Surrogate& surrogate) {
  const bool is_rotated = candidates_[index].is_rotated;
  const std::size_t first = stage.training_rows(), count = stage.pilot.size() - first;
  const double* values = stage.pilot.values(output_);
  const double jump = size_of_jumps(values, stage.pilot.size());
  const double margin = rounding_margin(stage.pilot.bounds(output_));
  const Draw own = stage.held_out[is_rotated ? 1 : 0];
  const auto& additive = surrogate.additive;
  const auto& tree = surrogate.tree;

  if (!additive && !tree) {
    // With nothing fitted, the training rows may judge too. But they share one scramble, so they
    // serve only where the held-out replicates are too short to show much.
    constexpr u64 least_telling_n = 8;
    const Draw draw = is_rotated || own.n >= least_telling_n ? own : stage.last_training;
    const double mean = mean_of(values, stage.pilot.size());
    const double unseen = unseen_variance(jump, stage.pilot.size());
    const double variance = VarianceByN(values, {0, stage.pilot.size(), 1}).variance();
    const ValueSpread plain{variance + unseen, {values + draw.first, draw}, {mean, 1 - mean}, 0};
    trials_.push_back({index, {}, plain, unseen});
    return;
  }

  const Rows held = rows_in_frame(stage, is_rotated).part(first, count);
  Numbers residuals(count);
  std::vector<std::uint32_t> leaves(count);
  if (additive) additive->evaluate(held, residuals.data());
  if (tree) LeafFinder(tree->forks).find(held, leaves.data());
  double largest = jump;
  for (std::size_t i = 0; i < count; ++i) {
    if (tree) residuals[i] = tree->value(tree->leaves[leaves[i]], held[i]);
    residuals[i] = values[first + i] - residuals[i];
    largest = std::max(largest, std::abs(residuals[i]));
  }
  const VarianceByN by_n(&residuals[own.first - first], own);
  const double unseen = unseen_variance(largest, count);
  const double bias = mean_of(residuals.data(), count);
  const double doubt = doubt_about(residuals);
  const auto add_trial = [&](DensityRule rule, const Numbers& weights, Reach reach) {
    // Under the density q, the second moment of r / q is the uniform mean of r^2 / q.
    double squares = 0;
    for (std::size_t i = 0; i < count; ++i)
      squares += residuals[i] * residuals[i] * weights[leaves[i]];
    double variance = std::max(squares / static_cast<double>(count) - bias * bias, 0.0);
    if (tree) variance += doubt * (own_variance(*tree, weights, first) - variance);
    trials_.push_back({index, rule, {variance + unseen, by_n, reach, margin}, unseen});
  };
  if (additive) return add_trial({}, {1}, reach_of(*additive));
  // The largest share and `least_favour` keep weights to 20 at most, as rounding_margin assumes.
  constexpr double error_shares[] = {0.0, 0.1, 0.25, 0.5, 0.75};
  const bool has_choice = shapes_density_ && tree->leaves.size() > 1;
  const Numbers by_error = densities_by_error(*tree);
  for (const bool narrows_bounds : {false, true}) {
    const Numbers base = densities_for(*tree, {narrows_bounds, 0}, side_);
    for (const double error_share : error_shares) {
      Numbers weights = between(base, by_error, error_share);
      for (double& weight : weights) weight = 1 / weight;
      add_trial({narrows_bounds, error_share}, weights, reach_of(*tree, weights));
      if (!has_choice) return;
    }
  }
}

void OutputLearner::thin_out(const Numbers& costs) {
  Numbers best(candidates_.size(), infinity);
  for (std::size_t k = 0; k < trials_.size(); ++k) {
    best[trials_[k].candidate] = std::min(best[trials_[k].candidate], costs[k]);
  }
  constexpr std::size_t trees_kept = 2;
  constexpr double bonus_per_axis = 0.03;  // A tree on more axes gains more from a larger pilot.
  Numbers standings;
  for (std::size_t k = 0; k < best.size(); ++k) {
    best[k] *= 1 - bonus_per_axis * static_cast<double>(candidates_[k].axes);
    if (candidates_[k].family == Family::tree) standings.push_back(best[k]);
  }
  std::sort(standings.begin(), standings.end());
  if (standings.size() <= trees_kept) return;
  for (std::size_t k = best.size(); k-- > 0;) {
    if (candidates_[k].family == Family::tree && best[k] > standings[trees_kept - 1]) {
      candidates_.erase(candidates_.begin() + static_cast<std::ptrdiff_t>(k));
    }
  }
}

}  // namespace rqmc::detail
