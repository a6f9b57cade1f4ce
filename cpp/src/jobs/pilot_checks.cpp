// What a pilot's own findings say against the main run that used its proposal.
#include <algorithm>

#include "intervals/values.hpp"
#include "jobs/diagnosis.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t all_outputs = Diagnosis::all_outputs;

// Whether the inputs have stopped moving with their farthest score, and not by being discrete.
bool is_past_rounding(const Numbers& scores, const Map* measure) {
  constexpr double last_below_one = 8.3;  // Past this score, Phi rounds to 1.
  const auto by_size = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const auto j = static_cast<std::size_t>(std::max_element(scores.begin(), scores.end(), by_size) -
                                          scores.begin());
  const auto at = [&](double score) {
    Numbers moved = scores;
    moved[j] = std::copysign(score, scores[j]);
    return inputs_at(moved, measure);
  };
  const double size = std::abs(scores[j]);
  const Numbers there = at(size), nearer = at(5);
  if (there != at(size + 0.01)) return false;
  // An input that nears a finite end runs out of digits.
  const auto is_close = [](double a, double b) {
    return std::abs(a - b) <= 1e-3 * (1 + std::abs(b));
  };
  const bool is_squeezed =
      nearer != there && std::equal(nearer.begin(), nearer.end(), there.begin(), is_close);
  // One that is given only as a function of u stops just where u reaches 1.
  const bool is_cut_off = size > last_below_one && at(last_below_one - 0.7) != there &&
                          at(last_below_one) == at(size + 4);
  return is_squeezed || is_cut_off || size > farthest_score - 2;
}

// Returns whether the pilot's estimates are sound enough to be compared with the main run's.
bool check_fit(const ProposalPlan& pilot, const Map* measure, bool is_of_mean,
               Diagnosis& diagnosis) {
  const auto is_lost = [&](const Numbers& scores) { return is_past_rounding(scores, measure); };
  if (std::any_of(pilot.far_scores.begin(), pilot.far_scores.end(), is_lost)) {
    diagnosis.add(codes::rounding, all_outputs,
                  message("a part of the result lies so far out in a tail that doubles cannot tell "
                          "the inputs apart, so ",
                          diagnosis.outcome(), "; ",
                          pilot.goal.is_posterior ? "check that the posterior is proper, and "
                          : is_of_mean            ? "check that the mean exists, and "
                                                  : "",
                          "write f so that this tail of the input is at 0, use a normal input, or "
                          "give the marginal's upper quantile function (isf)"));
  } else if (pilot.is_thin) {
    diagnosis.add(codes::thin_fit, all_outputs,
                  message("the pilot has only a few points in each region that it found, so it may "
                          "have missed others, and ",
                          diagnosis.outcome(), "; raise the budget"));
  } else {
    return true;
  }
  return false;
}

// The pilot's own estimate has every region that it found, though its proposal may not. `ratio` is
// the main run's estimate over that, and both errors are relative to it.
bool compare(double ratio, double own_error, double pilots_error, std::size_t output,
             const std::string& subject, Diagnosis& diagnosis) {
  // Standard errors. The pilot's is rough, and its estimate is a little biased by its own choices.
  constexpr double allowed = 5, allowed_bias = 0.01;
  // A pilot falls short in many dimensions, since each stage is fitted to the points before it.
  if (ratio > 1) pilots_error += 1 / allowed;
  if (std::abs(ratio - 1) <= allowed * std::hypot(pilots_error, own_error) + allowed_bias)
    return true;
  diagnosis.add(
      codes::region_missed, output, "the main run's estimate" + subject,
      message(" is ", rounded(ratio, 3),
              " times the pilot's own, which is beyond sampling error, so one of them has "
              "missed a region and ",
              diagnosis.outcome(), "; raise the budget"));
  return false;
}

// An easy output gains much from even points, and loses that under a proposal made for others.
void check_unlearned(const Summary& summary, Diagnosis& diagnosis) {
  constexpr double most_easy_square = 5;  // The mean square over the squared mean.
  for (std::size_t output = most_learned_outputs; output < summary.outputs; ++output) {
    double mean = 0, square = 0;
    for (std::size_t r = 0; r < summary.replicates(); ++r) {
      mean += summary.moments[2 * r * summary.outputs + output];
      square += summary.moments[(2 * r + 1) * summary.outputs + output];
    }
    if (!(square * static_cast<double>(summary.replicates()) < most_easy_square * mean * mean))
      continue;
    diagnosis.add(
        codes::not_learned, output, "the interval",
        message(" is valid, but may be several times wider than in a call of its own, since the "
                "proposal was learned for the first ",
                most_learned_outputs, " outputs; integrate this one separately"));
  }
}

}  // namespace

bool check_pilot(const ProposalPlan& pilot, const Summary& summary, const Map* measure,
                 Diagnosis& diagnosis) {
  if (!pilot.has_arrived) {
    diagnosis.add(
        codes::not_reached, all_outputs,
        message("the pilot did not reach the region that contributes most to the mean, so ",
                diagnosis.outcome(), "; raise the budget, or narrow the range of the inputs",
                diagnosis.log.empty() ? "" : "; if f underflows, give " + diagnosis.log));
    return false;
  }
  if (!pilot.has_proposal()) return true;
  if (!check_fit(pilot, measure, pilot.regions.empty(), diagnosis)) return false;
  bool agrees = true;
  check_unlearned(summary, diagnosis);
  for (std::size_t output = 0; output < pilot.means.size(); ++output) {
    const auto [mean, error, log_scale] = pilot.means[output];
    if (mean == 0) continue;
    const auto [own, deviation] = mean_and_deviation(means_of(summary, output, 1, {}));
    const double log_unit = summary.exponents.empty() ? 0 : std::log(2) * summary.exponents[output];
    // The factor to the pilot's scale comes in two halves, as it may be beyond any double.
    const double half = std::exp(std::min((log_unit - log_scale) / 2, 700.0));
    agrees &= compare(own * half * half / mean,
                      deviation / std::sqrt(summary.replicates()) * half * half / mean,
                      error / std::abs(mean), output, "", diagnosis);
  }
  return agrees;
}

bool check_pilot(const ProposalPlan& pilot, const std::vector<PooledValues>& columns,
                 const Map* measure, Diagnosis& diagnosis) {
  const Numbers& levels = pilot.goal.levels;
  if (!pilot.has_arrived) {
    diagnosis.add(codes::not_reached, all_outputs,
                  message("the pilot did not reach the level, so ", diagnosis.outcome(),
                          "; raise the budget"));
    return false;
  }
  if (!check_fit(pilot, measure, false, diagnosis)) return false;
  bool agrees = true;
  for (const auto& [output, level, value, error] : pilot.quantiles) {
    const auto [ratio, own_error] = AtLevel(columns.at(output), level).chance_beyond(value);
    const auto place =
        static_cast<std::size_t>(std::find(levels.begin(), levels.end(), level) - levels.begin());
    agrees &= compare(ratio, own_error, error, place * columns.size() + output,
                      message(" of the probability beyond the level ", level), diagnosis);
  }
  return agrees;
}

}  // namespace rqmc::detail
