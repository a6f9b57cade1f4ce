// The pilots that learn a proposal for importance sampling: for an event, for far quantiles, and
// for a peak or a pole. Each ends in a defensive mixture, in which a share of the points keeps the
// inputs' own distribution, so that the weights are bounded.
#pragma once

#include "proposal/local_search.hpp"

namespace rqmc::detail {

// A part of an event that has a likeliest point of its own.
struct Region {
  double share;            // Of the probability.
  Numbers scores;          // Of that point.
  std::size_t output = 0;  // For a system, the mode that decides most of it.
};

struct PooledQuantile {
  std::size_t output;
  double level, value;
  double error;  // The relative error of the probability beyond it.
};

struct ProposalPlan : MainRunPlan {
  bool has_arrived = true;  // Whether the pilot reached the event, the quantiles or the peak.
  // The pilot's own estimate of each of the first outputs. It has seen every region that any stage
  // found, so a main run that falls short of it has lost one.
  std::vector<PooledMean> means{};
  std::vector<PooledQuantile> quantiles{};
  std::vector<Numbers> far_scores{};  // See PooledSample::farthest_that_matter.
  std::vector<Region> regions{};      // The likeliest first.
  double plain_share = 1;             // Of the points from the inputs' own distribution.
  bool is_thin = false;               // See StageFit.
  Numbers mode_shares{};  // For a system: the part of the probability due to each output.
  // For tails: where they begin, and whether the stages met values like the plain run's farthest.
  std::vector<Window> windows{};
  bool has_found_again = true;
};

// With a method that needs bounds, the plain share is a half, so no weight exceeds 2.
ProposalPlan learn_event(const Source& source, const Goal& goal);
ProposalPlan learn_quantiles(const Source& source, const Goal& goal);

// Gives a source with flat inputs their frame, if f has a summit, and returns the evaluations that
// this took. It refuses an f that has no integral.
u64 locate(Source& source, const Goal& goal);

// `plain` is the plan of a pilot that found f hard. It stands, with less budget, unless held-out
// points favour a proposal. For a posterior the local search comes first, which is cheaper on a
// regular model, and the plan lists its modes.
ProposalPlan learn_peak(Source source, MainRunPlan plain, bool is_posterior = false);

// For the excess beyond the source's windows. It always ends in a proposal, unless it found
// nothing.
ProposalPlan learn_tails(const Source& source, const Goal& goal,
                         const std::vector<KnownStage>& known);

// What they share.
u64 likely_evaluations(const Goal& goal, std::size_t dim);
// The main run's mixture, from a fit and from what a search has found. `log_sizes` is ln |f| at the
// points of the sample.
Mixture best_for_event(const StageFit& fit, const Searched& searched, const PooledSample& sample,
                       const Numbers& log_sizes);
Mixture best_for_peak(const StageFit& fit, const Searched& searched, const PooledSample& sample,
                      const Numbers& log_sizes, Tails tails);
// At each point of the sample, the share of the mean that these would leave to large weights, as in
// a skewed tail.
Numbers gaps_of(const Mixture& parts, const PooledSample& sample, const Numbers& log_sizes);
constexpr double least_gap_share = 0.002;
// Adds components there.
Mixture with_gaps_covered(Mixture parts, const PooledSample& sample, const Numbers& log_sizes);
// The sum of weight * f^2 / q, which is in proportion to the second moment that q would give.
double log_second_moment(const Mixture& mixture, const PooledSample& sample,
                         const Numbers& log_sizes);
Mixture with_plain_share(const Mixture& parts, double share);
// The main run's plan, with the budget that the sample leaves. `with_plain_share` is its mixture.
ProposalPlan plan_with(const Mixture& parts, double plain_share, const PooledSample& sample,
                       const Goal& goal, EventOptions options = {});

// Where f fails, if that is likelier than exp(log_negligible); otherwise empty.
struct Failures {
  Numbers point{};  // One at which it failed.
  Mixture parts{};
};
struct FailureOptions {
  bool is_infinity_valid = false;
  bool needs_fit = false;  // Whether the main run is to be aimed at the failures.
};
Failures weigh_failures(PooledSample& sample, double log_negligible, FailureOptions options = {});
// The share of the answer that is small beside the half width that a run is likely to reach.
double negligible_share(const PooledSample& sample, const Goal& goal);

constexpr double far_level = 0.06;  // Nearer the middle, plain points are enough for a quantile.
constexpr double usual_plain_share = 1.0 / 64;
// For a run that cannot rely on the proposal alone. No weight then exceeds 2.
constexpr double cautious_plain_share = 0.5;
constexpr double least_listed_share = 1e-3;  // A lighter region or mode is not reported.

// Of the event margin < 0, from the pilot's points. Components that share many of them make one
// region. With no components, all that was seen of the event is one.
std::vector<Region> regions_of(const PooledSample& sample, const Numbers& margins, Mixture fitted,
                               const Searched& searched, bool is_system);

// The cross-entropy method: fit to the points with a margin below a level, which falls towards 0.

// The places of the margins up to `most`, the least first.
std::vector<std::size_t> rising_order(const Numbers& margins, double most);

// 0 where a margin is below the level, and the logarithm of 0 elsewhere.
Numbers log_indicator(const Numbers& margins, double level);

enum class Search { main, further };  // One for a further region gets a rougher fit.

// `margins` has one for each point of the sample, and is infinite at those that do not count.
StageFit fit_below_level(const PooledSample& sample, const Numbers& margins, Search search);

// Tempering towards a peak or a pole: the targets are phi |f|^b, for b rising to 1.

// A number such as -1e300 that stands for the logarithm of 0, if it is below `highest`: the least
// of the values, which many of them share exactly, and far below all others. Otherwise -infinity.
double stand_in_for_zero(const Numbers& logs, double highest);

class PeakSearch {
 public:
  PeakSearch(PooledSample& sample, const Goal& goal)
      : sample_(sample), goal_(goal), has_logs_(goal.reading.has_logs) {}

  // The fit to the sample as it now stands, with a local search once that has arrived or stalled.
  StageFit operator()();
  // For the main run. Normal tails waste least on a smooth peak, and a pole needs long ones.
  [[nodiscard]] Mixture with_best_tails(const StageFit& fit) const;
  // The same, after more stages in any gaps that it leaves.
  Mixture refined(StageFit& fit);
  // ln |f| from the values of one output. A point at which f failed counts as 0.
  [[nodiscard]] Numbers log_sizes(Numbers values) const;
  // The same for all the outputs together.
  [[nodiscard]] Numbers log_target(const std::vector<Numbers>& values) const;

  Searched searched;
  bool searches_first = false;

 private:
  StageFit tempered_fit(const Numbers& target);
  [[nodiscard]] bool has_passed_summits(const Numbers& target) const;
  void look_elsewhere(StageFit& fit, const Numbers& target) const;
  void regress(StageFit& fit, const Numbers& target, double power);

  PooledSample& sample_;
  const Goal& goal_;
  bool has_logs_, has_searched_ = false;
  int searches_ = 0;
  double last_power_ = 0;    // At which a quadratic was trusted.
  double zero_ = -infinity;  // The logarithm that f returns for 0.
  Numbers log_units_;        // Of each output's mean.
};

}  // namespace rqmc::detail
