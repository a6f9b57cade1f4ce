// Learn a proposal for a hard integrand, and keep it if points that it was not fitted to favour it.
#include <algorithm>
#include <numeric>

#include "intervals/values.hpp"
#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// Variances of a point, over the squared mean of |f|, from the last stage's replicates of `n`.
struct HeldOut {
  double plain;     // Under the inputs' own distribution.
  double proposed;  // With what even points gain at that n.
};

HeldOut held_out(const PooledSample& sample, const Numbers& logs, const Numbers& signs, u64 n) {
  constexpr double most_log_size = 300;  // So that its exponential cannot overflow.
  constexpr double least_variance = 1e-30;
  const std::size_t first = sample.size() - sample.last_count();
  const double unit = sample.mean_of(logs).log();
  if (!std::isfinite(unit)) return {1, 1};
  Numbers means(sample.last_count() / n);
  double squares = 0;
  for (std::size_t i = first; i < sample.size(); ++i) {
    const double term = std::exp(logs[i] + sample.own_log_weights()[i] - unit);
    means[(i - first) / n] += signs[i] * term / static_cast<double>(n);
    const double log_size = logs[i] + sample.log_measure_weights()[i] - unit;
    squares += term * std::exp(std::min(log_size, most_log_size));
  }
  const auto [mean, deviation] = mean_and_deviation(means);
  const double plain = squares / static_cast<double>(sample.last_count()) - mean * mean;
  const double proposed = deviation * deviation * static_cast<double>(n);
  return {std::max(plain, least_variance), std::max(proposed, least_variance)};
}

// Where f fails it counts as 0, and the main run may never go there. That matters if f could be as
// large there as where its mean comes from, unless such inputs are far more extreme than those.
void raise_hidden_failures(PooledSample& sample, const PeakSearch& search, const Mixture& parts,
                           const Goal& goal) {
  constexpr double log_ordinary = -14, log_far_beyond = -9;  // About 1e-6, and a ratio of 1e-4.
  Numbers logs = search.log_target(sample.all_values());
  const double log_mean = sample.mean_of(logs).log();
  for (double& x : logs) x *= 2;
  const double log_size = sample.mean_of(logs).log() - log_mean;
  const Component& main = *std::max_element(
      parts.begin(), parts.end(), [](const auto& a, const auto& b) { return a.share < b.share; });
  // A typical input is as far from the centre as the root of the number of directions that matter.
  const double extremity =
      std::max(dot(main.centre, main.centre) - 2 * static_cast<double>(main.axes.size()), 0.0);
  const double log_negligible =
      std::max(log_mean - log_size + std::log(negligible_share(sample, goal)),
               std::min(log_ordinary, log_far_beyond - extremity / 2));
  const Failures failing = weigh_failures(sample, log_negligible);
  if (failing.point.empty()) return;
  // The main run meets failures that lie at the peak itself, and recovers from them.
  const double log_ratio = log_ratios(parts, as_row(failing.point))[0];
  if (log_ratio < 0) sample.probe(failing.point, OnFailure::raise);
}

// Each point of the sample is shared among the summits by their normals.
std::vector<Region> modes_of(const PooledSample& sample, const PeakSearch& search) {
  const Mixture& parts = search.searched.parts;
  if (parts.empty()) return {};
  const Numbers weights = weights_from(sample.log_terms(search.log_target(sample.all_values())));
  Numbers belongs = log_ratios_of_each(parts, sample.scores());
  to_shares(belongs, sample.size());
  const double total = std::accumulate(weights.begin(), weights.end(), tiny);
  std::vector<Region> modes;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const double share = dot(weights.data(), &belongs[k * sample.size()], sample.size()) / total;
    if (share > least_listed_share) modes.push_back({share, parts[k].centre});
  }
  return modes;
}

constexpr double unfinished_plain_share = 0.25;

Numbers signs_of(const PooledSample& sample, std::size_t output, const Goal& goal) {
  Numbers signs = sample.values(output);
  for (double& x : signs) x = x < 0 && !goal.reading.has_logs ? -1 : 1;
  return signs;
}

// Of the next output, for the checks after the main run.
void add_findings(ProposalPlan& plan, const PooledSample& sample, const Numbers& log_sizes,
                  const Numbers& signs) {
  plan.means.push_back(sample.mean_of(log_sizes, signs));
  for (const Numbers& far : sample.farthest_that_matter(log_sizes)) plan.far_scores.push_back(far);
}

}  // namespace

ProposalPlan learn_tails(const Source& source, const Goal& goal,
                         const std::vector<KnownStage>& known) {
  PooledSample sample(source, goal.budget / 8 * 7, likely_evaluations(goal, source.set.dim),
                      OnFailure::raise);
  for (const KnownStage& stage : known) sample.add_known(stage);
  const auto first_own = static_cast<std::ptrdiff_t>(sample.size());
  PeakSearch search(sample, goal);
  search.searches_first = !source.frame.empty();
  StageFit fit = sample.search(std::ref(search));
  const Mixture parts = search.refined(fit);
  ProposalPlan found =
      plan_with(parts, fit.is_final ? usual_plain_share : unfinished_plain_share, sample, goal);
  for (std::size_t k = 0; k < sample.outputs(); ++k) {
    found.means.resize(source.windows[k].output);
    const Numbers logs = search.log_sizes(sample.values(k));
    add_findings(found, sample, logs, signs_of(sample, k, goal));
    if (known.empty()) continue;
    constexpr std::ptrdiff_t fewest_alike = 8;
    constexpr double alike_within = 4;
    const Numbers seen = search.log_sizes(known[0].values[k]);
    const double least = seen.empty() ? -infinity : max_of(seen) - std::log(alike_within);
    const auto is_alike = [least](double x) { return x >= least; };
    found.has_found_again &=
        std::count_if(logs.begin() + first_own, logs.end(), is_alike) >= fewest_alike;
  }
  found.has_arrived = fit.is_final;
  found.is_thin = search.searched.was_cut_short;
  return found;
}

ProposalPlan learn_peak(Source source, MainRunPlan plain, bool is_posterior) {
  plain.goal.budget -= locate(source, plain.goal);
  const bool is_framed = !source.frame.empty();
  const Goal& goal = plain.goal;
  // An eighth is kept back for the held-out points.
  const u64 budget = goal.budget / 8 * 7;
  PooledSample sample(source, budget, likely_evaluations(goal, source.set.dim), OnFailure::raise);
  PeakSearch search(sample, goal);
  search.searches_first = is_posterior || is_framed;
  StageFit fit = sample.search(std::ref(search));
  const Mixture parts = search.refined(fit);
  if (sample.may_search() && fit.is_final) raise_hidden_failures(sample, search, parts, goal);
  // Outputs that the pilot does not learn have only the plain points.
  const bool has_others = sample.may_search() && sample.leaves_out_outputs();
  double plain_share = fit.is_final ? usual_plain_share : unfinished_plain_share;
  if (has_others) plain_share = cautious_plain_share;
  // The held-out points make about half a stage.
  const u64 wanted_n = sample.stage_size() / (2 * usual_replicates);
  const u64 n = std::clamp<u64>(wanted_n, 1, floor_power_of_two(goal.max_points));
  if (!parts.empty()) sample.draw(with_plain_share(parts, plain_share), usual_replicates * n, n);
  ProposalPlan found = plan_with(parts, plain_share, sample, goal);

  // Geometric means over the outputs: of how many times smaller the variance is, and of the squared
  // relative error that the main run will have.
  const auto outputs = static_cast<double>(sample.outputs());
  double log_gain = 0, log_error = -std::log(static_cast<double>(found.goal.budget));
  for (std::size_t output = 0; output < sample.outputs(); ++output) {
    if (parts.empty()) break;
    const Numbers logs = search.log_sizes(sample.values(output));
    const Numbers signs = signs_of(sample, output, goal);
    add_findings(found, sample, logs, signs);
    const HeldOut seen = held_out(sample, logs, signs, n);
    log_gain += std::log(seen.plain * plain.evenness / seen.proposed) / outputs;
    log_error += std::log(seen.proposed) / outputs;
  }
  constexpr double least_variance_ratio = 2;
  if (log_gain > std::log(least_variance_ratio) || (is_framed && !parts.empty())) {
    const std::size_t count = std::max(fit.fitted.size(), search.searched.parts.size());
    found.adaptation.learned +=
        message(", as a mixture of ", count, count == 1 ? " component" : " components");
    // However large its variance, a run without the proposal is about as wide as its mean at most.
    found.adaptation.gain = std::max(std::exp(std::min(log_gain, -log_error) / 2), 1.0);
  } else {
    found = plan_with({}, 1, sample, goal);
    found.goal.learned = goal.learned;
    found.adaptation.learned =
        goal.learned ? plain.adaptation.learned : "nothing that narrows the interval";
  }
  if (is_posterior) found.regions = modes_of(sample, search);
  found.has_arrived = fit.is_final;
  found.is_thin = search.searched.was_cut_short;
  return found;
}

}  // namespace rqmc::detail
