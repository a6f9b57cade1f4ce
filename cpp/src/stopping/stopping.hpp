// Runs that go on until a tolerance is met.
#pragma once

#include <functional>
#include <map>
#include <rqmc/allocation.hpp>
#include <rqmc/tolerance.hpp>

#include "engine/engine.hpp"
#include "stopping/splitting.hpp"
#include "stopping/tails.hpp"

namespace rqmc::detail {

// The replicates of what a job reports, where those are not f's own means.
struct View {
  Summary summary;
  std::map<std::size_t, Tail> tails{};  // Of the outputs for which f's extremes do not show it.
  // For control variates: f's output for each of these and for each control, and the slopes as
  // [control][target].
  std::vector<std::size_t> targets{}, controls{};
  std::vector<Numbers> slopes{};

  // Whether an output is known to be as sound as another, so that its own values raise no doubt.
  [[nodiscard]] bool vouches_for(std::size_t output) const {
    return controls.empty() && tails.count(output) != 0;
  }
};

struct Stop;
struct ProposalPlan;

// What a job is to achieve, and with how much. A pilot gives back one for the main run.
struct Goal {
  Method method;
  double confidence;
  Side side;
  bool simultaneous;
  Scale scale{};
  std::vector<Tolerance> tolerances{};  // One for all outputs or one for each; none at a budget.
  u64 budget = 0;
  u64 max_points = 0;  // Of a replicate.
  u64 batch = 0;       // The rows in a call of f, where the user has fixed them.
  Reading reading{};
  Numbers levels{};                           // Of any quantiles.
  double range_term = range_term_of(method);  // As in splitting.hpp.
  Split split{0, 0};  // At a tolerance, a first split. n = 0 leaves it to the stopping rule.
  std::shared_ptr<const Map> learned = nullptr;
  // In a run that adds replicates, it must treat each replicate alone.
  std::function<View(Summary, u64 n)> view = nullptr;
  std::size_t most_looks = 64;     // That share the error probability while n doubles.
  bool is_posterior = false;       // Then a pilot always searches for peaks, and lists them.
  bool are_shares = false;         // Then replicates may all be 0, or all 1, without doubt.
  u64 most_replicates = ~u64{0};   // That a run which adds them may keep.
  bool widens_for_tails = false;   // As it does when no method was named.
  bool widens_for_doubts = false;  // Likewise, and also under a proposal or with bounds.
  bool repairs = false;            // Whether a doubtful tail is learned.
  u64 stored_n = 0;  // The longest replicates of the main run that a checkpoint has begun.
  bool looks_half_way = true;  // For a doubt, unless a checkpoint has the run in one piece.
  u64 late_budget = 0;  // What a repair may add to the budget, if the doubt comes at its end.
  // The relative spacing of f's values where they have fewer digits than a double, or for an event
  // the share of its probability that this leaves uncertain.
  double rounding = 0;
  double input_rounding =
      0;  // The spacing of f's inputs over their spread, if they are short floats.
  bool has_bounded_weights = false;  // As those of an event are, under a defensive mixture.
  // A checkpoint goes on with the n that it began with. See latest_learner.
  bool knows_rare_events = true;
  Keep keep = keep_for_tails;
  std::vector<std::string> input_names{};  // For errors, if they have any.
  unsigned threads = 0;                    // For a pilot's fits.
  // In place of `method`, for one that only the caller has: the intervals from these replicates.
  std::function<std::vector<Interval>(const Summary&, u64 n)> own_method = nullptr;
  // Applies what else a job knows to an interval from so many evaluations.
  std::function<Interval(Interval, u64)> adjust = nullptr;
  // Allows in the intervals of each look for what else is known of f.
  std::function<void(Stop&)> amend = nullptr;
  // Is asked at each look, and half way through a budget. It ends the run by returning true.
  std::function<bool(const Stop&)> interrupts = nullptr;
  // Runs the pilot of a repair, unless a checkpoint has what it decided.
  std::function<ProposalPlan(const std::function<ProposalPlan()>&)> decide = nullptr;
  std::shared_ptr<const ProposalPlan> stored_repair = nullptr;  // That decision, ahead of time.
  std::function<double()> rounding_of_type = nullptr;           // By what f has returned so far.
  // How many columns make one output, and share its error probability. Only f can tell.
  std::function<std::size_t()> parts = nullptr;
  // Is told at each look the half width and the estimate of the output furthest from its tolerance.
  std::function<void(double, double)> on_look = nullptr;

  // The confidence of one output's interval at one of `looks`.
  [[nodiscard]] double confidence_among(std::size_t outputs, std::size_t looks = 1) const;
  // How one output's tail bears on its interval. It is long only if that is to be widened.
  [[nodiscard]] Tail judged(Tail tail) const;
  // One output's interval by the method, from a number of means that was fixed in advance.
  [[nodiscard]] Interval interval_of(Values means, std::size_t output, double level) const;
  // One output's interval, cut to what is known of its mean.
  [[nodiscard]] Interval finished(Interval interval, std::size_t output, u64 evaluations) const;
  // The largest of the outputs' excesses.
  [[nodiscard]] double look_at(const std::vector<Interval>& intervals) const;
  // Whether failures alone keep an output from its tolerance, and more work would gain little.
  [[nodiscard]] bool is_out_of_reach(const std::vector<Interval>& intervals) const;
  [[nodiscard]] double rounding_seen(const Summary& summary) const;
  void check_outputs(std::size_t outputs) const;
};

// Takes these from the budget. It keeps n, at the cost of a replicate.
void make_room(Goal& goal, u64 evaluations);

// Where a run stopped.
struct Stop {
  u64 n = 0;
  Summary summary{};  // Of f.
  std::optional<View> view{};
  std::vector<Interval> intervals{};
  std::vector<Tail> tails{};
  double excess = 0;
  bool converged = true;
  Numbers roundings{};          // What f's own rounding may add to each mean.
  bool is_at_rounding = false;  // Whether that keeps one from its tolerance.

  [[nodiscard]] const Summary& reported() const { return view ? view->summary : summary; }
  void double_points(Runner& runner, const Goal& goal);
  // From the summary: the view and the tails, and then the intervals for one of `looks`.
  void take_tails(const Goal& goal);
  void take_intervals(const Goal& goal, std::size_t looks);
  void allow_for_rounding(const Summary& of_f, const Summary& shown, const Goal& goal);
};

// The largest probability of something that none of so many points has met.
double unseen_share(double confidence, Side side, u64 points);
Interval opened(Interval found, Sides sides);
// Widened if the tail is long, and with its caveat.
Interval with_tail(Interval found, Values means, const Tail& tail, const Goal& goal);
// For an asymptotic interval from so many `points`. An end is infinite
// where its caveat leaves nothing to bound it by.
Interval widened_for_doubt(Interval found, const Tail& tail, u64 points, const Goal& goal);
// The same for each interval of a run, if its goal asks for that.
void widen_for_doubts(Stop& stop, const Goal& goal);

// Keeps the replicates and doubles n. Up to `most_looks` looks share the error probability.
Stop double_n(Runner& runner, const Goal& goal);

// Whether an output's tolerance is relative to a mean that a few of a pilot's `points` would make.
bool needs_rare_event(const Goal& goal, std::size_t output, double mean, u64 points);

// Keeps n and adds replicates, under a betting confidence sequence.
Stop add_replicates(Runner& runner, const Goal& goal);

// The main run of every job on means: with the goal's split, or from it until the tolerance is met.
Stop run_main(Runner& runner, const Goal& goal);

}  // namespace rqmc::detail
