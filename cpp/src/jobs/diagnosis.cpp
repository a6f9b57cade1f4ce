#include "jobs/diagnosis.hpp"

#include <algorithm>

#include "intervals/values.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {
namespace {

// A clause of a remedy, if the option that it names can be given.
std::string if_offered(const char* before, const std::string& option, const char* after) {
  return option.empty() ? "" : before + option + after;
}

void report_agreement(const MeansSeen& seen, const Interval& found, std::size_t output,
                      Diagnosis& diagnosis) {
  const std::string finding = seen.goal != nullptr && !seen.goal->tolerances.empty()
                                  ? message(" still agree after ", with_commas(seen.evaluations),
                                            " evaluations, which is no proof of convergence; ")
                                  : message(" agree, so ", diagnosis.outcome(), "; ");
  const std::string causes =
      found.estimate != 0
          ? "the answer may be exact, or "
          : message("every value is 0, so either they underflow",
                    if_offered(", and f should return their logarithms with ", diagnosis.log, ""),
                    "; or a narrow peak was missed",
                    if_offered(", which ", diagnosis.adapt, " looks for"), "; or ");
  diagnosis.add(codes::zero_width, output, message("all ", seen.replicates, " replicates"),
                message(finding, causes, "a rare event may never have been seen",
                        if_offered(", which ", diagnosis.bounds, " would account for")));
}

void check_tail(const Tail& tail, std::size_t output, bool is_event, Diagnosis& diagnosis) {
  const auto remedy = [&](const char* check, const char* by_hand) {
    if (is_event) return std::string("raise the budget, or use the method gaffke");
    return check + if_offered("give ", diagnosis.adapt, ", which learns where to sample; or ") +
           by_hand;
  };
  if (tail.caveat == Caveat::heavy_tail) {
    diagnosis.add(codes::heavy_tail, output, is_event ? "the tail of f's weights" : "the tail of f",
                  message(" is so heavy (shape ", rounded(tail.shape, 2),
                          ") that its variance looks infinite, and ", diagnosis.outcome(), "; ",
                          remedy("check that the mean exists, and ",
                                 "remove the singularity by a change of variables")));
  } else if (tail.caveat == Caveat::few_points) {
    const auto count = std::lround(tail.carrying_points);
    diagnosis.add(
        codes::few_points, output, "the effective sample size",
        message(" is about ", std::max(count, 1L),
                ", so a peak or a rare event has barely been seen, and ", diagnosis.outcome(),
                "; ") +
            remedy("",
                   "sample where f is large (by a smaller box or by importance sampling), or raise "
                   "the budget"));
  } else if (tail.caveat == exact_fit) {
    diagnosis.add(codes::few_points, output, "f",
                  message(" follows its controls exactly at all but about ",
                          std::lround(tail.carrying_points),
                          " of its values, so the result depends on those few and ",
                          diagnosis.outcome(), "; raise the budget"));
  }
}

void check_weights(const Stop& stop, Diagnosis& diagnosis) {
  const Tail& tail = stop.tails[0];
  if (tail.caveat == Caveat::none) return;
  const u64 points = stop.n * stop.summary.replicates();
  const double mean = mean_and_deviation(means_of(stop.summary, 0, stop.n, {})).mean;
  const double share = std::pow(mean / root_mean_square(stop.summary, 0, stop.n), 2);
  const auto size = static_cast<u64>(std::max(1.0, share * static_cast<double>(points)));
  const bool is_bounded =
      tail.is_allowed_for() || (tail.caveat == Caveat::few_points && tail.is_capped);
  diagnosis.add(
      tail.caveat == Caveat::heavy_tail ? codes::heavy_tail : codes::few_points, 0,
      message("the importance weights are uneven: the effective sample size is ", with_commas(size),
              " of ", with_commas(points), " and Pareto's k is ", rounded(tail.shape, 2),
              is_bounded
                  ? ", so the intervals are widened to allow for weights not yet seen"
                  : ", so much of the posterior may be missing and the intervals are infinite",
              "; reparameterize to bring the posterior nearer to a normal, as by centring a "
              "hierarchy with much data or not centring one with little, or raise the budget",
              is_bounded ? "" : ", or use Markov chain Monte Carlo"));
}

void report_unmet(const Stop& seen, const Goal& goal, const Runner& runner, Diagnosis& diagnosis) {
  const auto any = [](const auto& all, auto has) {
    return std::any_of(all.begin(), all.end(), has);
  };
  const std::string ratio = rounded(seen.excess, 3) + " times the tolerance";
  const std::string spent = with_commas(runner.evaluations()) + " points";
  if (runner.failures() != 0) {
    return diagnosis.add(
        codes::tolerance_unmet, Diagnosis::all_outputs,
        message("the run stopped at ", ratio, ", with ", with_commas(runner.failures()),
                " failures in ", spent,
                "; more evaluations cannot remove the width caused by failures, so fix f, or give ",
                goal.reading.event ? "" : "tighter bounds or ", "a larger tolerance"));
  }
  const bool doubles_n = !needs_bounds(goal.method);
  const bool has_doubt = any(seen.tails, [](const Tail& x) { return x.caveat != Caveat::none; });
  const bool varies =
      any(seen.intervals, [](const Interval& x) { return x.caveat != Caveat::zero_width; });
  // These have had a warning with its own remedy, which is the one that helps.
  if (!varies || (doubles_n && has_doubt)) return;
  std::string remedy =
      doubles_n && seen.n == goal.max_points ? "use more replicates" : "raise budget";
  if (seen.summary.replicates() > goal.most_replicates / 2) {
    remedy = "give a larger tolerance, since a run with a pilot cannot store more replicates";
  }
  std::string how = message(ratio, "; ", remedy);
  if (seen.excess == infinity) {
    const bool may_be_unseen =
        has_doubt || any(seen.intervals, [](const Interval& x) { return x.estimate == 0; });
    how = "too large to exclude a mean of 0; " +
          (may_be_unseen ? message("a peak or a rare event has barely been seen, so ", remedy,
                                   " or sample closer to it")
                         : "give atol");
  }
  diagnosis.add(codes::tolerance_unmet, Diagnosis::all_outputs,
                message("the run reached its cap after ", spent, " with a half width ", how));
}

}  // namespace

void Diagnosis::add(Code code, std::size_t output, const std::string& before,
                    const std::string& after) {
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const bool is_joined = joins_outputs || entries[k].output == output;
    if (!is_joined || std::string_view(entries[k].code.name) != code.name) continue;
    entries[k].others += which && output != entries[k].output ? 1 : 0;
    return;
  }
  const bool is_named = which && output != all_outputs;
  entries.push_back({code, output, before + (is_named ? which(output) : "") + after});
}

std::vector<Warning> Diagnosis::about(std::size_t output, Interval& interval) const {
  std::vector<Warning> found;
  for (const Entry& entry : entries) {
    if (entry.output != output && entry.output != all_outputs) continue;
    found.push_back({entry.code.name, output, message(entry.text, " [", entry.code.name, "]")});
    if (interval.caveat == Caveat::none) interval.caveat = entry.code.caveat;
  }
  return found;
}

void check_mean(const Interval& found, const Tail& tail, std::size_t output, const MeansSeen& seen,
                Diagnosis& diagnosis) {
  if (found.caveat == Caveat::crossed) {
    diagnosis.add(codes::crossed, output, "the values rejected every mean",
                  ", so the interval is the span between its two ends; this is rare unless they "
                  "are dependent, drifting or partly sorted");
  }
  if (found.caveat == Caveat::zero_width) report_agreement(seen, found, output, diagnosis);
  if (found.guarantee == Guarantee::asymptotic &&
      !is_heavy_by_chance(tail, seen.tails, seen.evaluations)) {
    check_tail(tail, output, seen.goal != nullptr && seen.goal->reading.event, diagnosis);
  }
}

void check_means(const MeansSeen& seen, Diagnosis& diagnosis) {
  for (std::size_t output = 0; output < seen.intervals.size(); ++output) {
    const Tail tail = seen.tails.empty() ? Tail() : seen.tails[output];
    check_mean(seen.intervals[output], tail, output, seen, diagnosis);
  }
}

void check_rounding(double margin, const Interval& found, std::size_t output,
                    Diagnosis& diagnosis) {
  constexpr double least_share = 0.2;  // Of the width.
  if (!(margin > least_share * found.width())) return;
  diagnosis.add(codes::rounding, output, "the values",
                message(" have fewer digits than a double, and their rounding ",
                        diagnosis.widens ? "makes up much of the interval"
                                         : "is as large as the interval and is not included in it",
                        "; compute them and their inputs in float64, not in float32 or float16"));
}

void report_failed_proposal(const std::string& finding, Diagnosis& diagnosis) {
  diagnosis.add(
      codes::proposal_failed, Diagnosis::all_outputs,
      message(
          finding,
          ", at a point that a pilot's importance sampling chose, so the result is from ordinary "
          "points alone; write f to avoid overflow and cancellation there, as with expm1",
          if_offered(" or ", diagnosis.log, "")));
}

void report_unseen_tail(std::size_t output, Diagnosis& diagnosis) {
  diagnosis.add(codes::not_reached, output, "at extreme inputs f",
                " has values so far from the rest that they may matter, but the run did not reach "
                "them, so that end of the interval is infinite; raise the budget, or give bounds");
}

void check_stop(const Stop& stop, const Goal& goal, const Runner& runner, Diagnosis& diagnosis) {
  const u64 replicates = stop.summary.replicates();
  if (goal.is_posterior) check_weights(stop, diagnosis);  // A code is given only once.
  check_means({stop.intervals, stop.tails, replicates, runner.evaluations(), &goal}, diagnosis);
  for (std::size_t output = 0; output < stop.roundings.size(); ++output)
    check_rounding(stop.roundings[output], stop.intervals[output], output, diagnosis);
  if (stop.excess > 1 && !stop.is_at_rounding) report_unmet(stop, goal, runner, diagnosis);
}

}  // namespace rqmc::detail
