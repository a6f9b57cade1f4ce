// The pilot for an event, margin < 0. It climbs there through the easier events margin < level.
#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "stopping/splitting.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

constexpr double event_widening = 1.1;  // A fit that is too narrow costs more than one too wide.
constexpr double far_level = 0.06;  // Nearer the middle, plain points are enough for a quantile.

// A point at which f failed is outside every event.
Numbers margins_of(const PooledSample& sample, std::size_t output, Event event) {
  Numbers margins = sample.values(output);
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const bool counts = !std::isnan(margins[i]) && sample.log_weights()[i] > -infinity;
    margins[i] = counts ? event.margin(margins[i]) : infinity;
  }
  return margins;
}

// Each margin over the point's distance from the regions that are known. That is about constant on
// the way to those, and falls to 0 only on the way to another.
Numbers margins_elsewhere(const PooledSample& sample, Numbers margins, const Mixture& known) {
  Numbers least(sample.size(), infinity), along(sample.size());
  for (const Component& part : known) {
    const double squared = dot(part.centre, part.centre);
    if (squared < 1) continue;
    kernels().row_dots(sample.scores().data, sample.size(), sample.dim(), part.centre.data(),
                       along.data());
    for (std::size_t i = 0; i < least.size(); ++i)
      least[i] = std::min(least[i], 1 - along[i] / squared);
  }
  for (std::size_t i = 0; i < least.size(); ++i) {
    margins[i] = least[i] > 0.5 && least[i] < infinity ? margins[i] / least[i] : infinity;
  }
  return margins;
}

StageFit fit_to_event(const PooledSample& sample, const Numbers& margins) {
  StageFit fit = fit_below_level(sample, margins, true);
  if (!fit.is_final) return fit;
  // A steeper or a hidden way into the event shows only once the known ways are set aside.
  const StageFit other =
      fit_below_level(sample, margins_elsewhere(sample, margins, fit.fitted), false);
  fit.ahead = with_wide_copies(other.fitted, true, 1, 0);
  if (!other.is_final) add_part(fit.ahead, other.ahead, 1);
  fit.level = other.level;
  return fit;
}

// The value that has this chance beyond it, by the pooled weights.
double pooled_quantile(const PooledSample& sample, std::size_t output, bool is_above,
                       double chance) {
  const Numbers margins = margins_of(sample, output, {0, is_above});
  double left = chance * static_cast<double>(sample.size()), last = 0;
  for (const std::size_t i : rising_order(margins, infinity)) {
    if (std::isfinite(margins[i])) last = margins[i];
    left -= std::exp(sample.log_weights()[i]);
    if (left < 0) break;
  }
  // The point itself counts as beyond, so that an atom there does.
  last = std::nextafter(last, infinity);
  return is_above ? -last : last;
}

}  // namespace

ProposalPlan learn_event(const Source& source, const Goal& goal, Event event) {
  check_can_learn(source.set);
  PooledSample sample(source, goal.budget, likely_evaluations(goal, source.set.dim),
                      goal.brackets_failures);
  const auto chance = [&] {
    return sample.mean_of(log_indicator(margins_of(sample, 0, event), 0));
  };
  // For an event that is likelier than not, it is the way out that is rare.
  const bool is_guaranteed = needs_bounds(goal.method);
  const Numbers& of_measure = sample.log_measure_weights();
  const bool is_common = chance().mean > 0.5 && dot(of_measure, of_measure) == 0;
  const double outward = std::nextafter(event.threshold, event.is_above ? infinity : -infinity);
  const Event sought = is_common ? Event{outward, !event.is_above} : event;
  StageFit fit;
  fit.is_final = true;
  if (!(is_common && is_guaranteed)) {
    fit = sample.search([&] { return fit_to_event(sample, margins_of(sample, 0, sought)); });
  }
  const double plain_share = is_guaranteed || !fit.is_final ? 0.5 : usual_plain_share;
  Mixture parts = main_parts_of(fit, sample, true, event_widening);
  // The high end counts every failure as in the event, so points must go there too.
  if (goal.brackets_failures && sample.has_failures() && !parts.empty()) {
    const StageFit failing = sample.search([&] {
      Numbers margins = sample.values(0);
      for (double& x : margins) x = std::isnan(x) ? -1 : 1;
      return fit_below_level(sample, margins, true);
    });
    add_part(parts, with_wide_copies(failing.fitted, true, event_widening, 0.25), 0.5);
  }
  // Such a point could move the estimate by far less than its error.
  const PooledMean rare = sample.mean_of(log_indicator(margins_of(sample, 0, sought), 0));
  const bool may_skip = !is_guaranteed && rare.mean > 0 && dot(of_measure, of_measure) == 0;
  const double negligible = std::log(rare.mean / static_cast<double>(goal.budget)) + rare.log_scale;
  ProposalPlan found = plan_with(parts, plain_share, sample, goal,
                                 {is_common, may_skip ? negligible : all_finite.low});
  found.has_arrived = fit.is_final;
  found.is_thin = !parts.empty() && fit.is_thin();
  found.means = {chance()};
  found.far_scores = sample.farthest_that_matter(log_indicator(margins_of(sample, 0, sought), 0));
  found.regions = regions_of(sample, margins_of(sample, 0, event),
                             is_common || !fit.is_final ? Mixture{} : fit.fitted);
  return found;
}

ProposalPlan learn_quantiles(const Source& source, const Goal& goal, const Numbers& levels) {
  check_can_learn(source.set);
  PooledSample sample(source, goal.budget, likely_evaluations(goal, source.set.dim), false);
  Numbers far;
  std::copy_if(levels.begin(), levels.end(), std::back_inserter(far),
               [](double level) { return std::min(level, 1 - level) < far_level; });
  std::sort(far.begin(), far.end(),
            [](double a, double b) { return std::abs(a - 0.5) < std::abs(b - 0.5); });
  Mixture parts;
  std::vector<PooledQuantile> quantiles;
  std::vector<Numbers> far_scores;
  bool has_arrived = true, is_thin = false;
  std::size_t searches = far.size() * sample.outputs();
  for (const double level : far) {
    for (std::size_t output = 0; output < sample.outputs(); ++output) {
      Event tail{0, level > 0.5};
      const auto fit_to_tail = [&] {
        tail.threshold = pooled_quantile(sample, output, tail.is_above, std::min(level, 1 - level));
        return fit_to_event(sample, margins_of(sample, output, tail));
      };
      const StageFit fit = sample.search(fit_to_tail, 1 / static_cast<double>(searches--));
      const Numbers in_tail = log_indicator(margins_of(sample, output, tail), 0);
      for (const Numbers& scores : sample.farthest_that_matter(in_tail))
        far_scores.push_back(scores);
      const PooledMean beyond = sample.mean_of(in_tail);
      quantiles.push_back({output, level, tail.threshold, beyond.error / (beyond.mean + 1e-300)});
      has_arrived &= fit.is_final;
      is_thin |= fit.is_thin();
      add_part(parts, main_parts_of(fit, sample, true, event_widening), 1);
    }
  }
  // A middling level needs the inputs' own law, and so does the mean above a low one.
  const bool needs_middle =
      far.size() < levels.size() || *std::min_element(levels.begin(), levels.end()) < 0.5;
  const bool needs_half = needs_middle || needs_bounds(goal.method) || !has_arrived;
  ProposalPlan found = plan_with(parts, needs_half ? 0.5 : usual_plain_share, sample, goal);
  found.has_arrived = has_arrived;
  found.is_thin = is_thin;
  found.far_scores = std::move(far_scores);
  found.quantiles = std::move(quantiles);
  return found;
}

}  // namespace rqmc::detail
