// The pilots that learn a proposal for importance sampling: for an event, for far quantiles, and
// for a peak or a pole. Each ends in a defensive mixture, in which a share of
// the points keeps the inputs' own distribution, so that the weights are bounded.
#pragma once

#include "proposal/pooled_sample.hpp"

namespace rqmc::detail {

// A part of an event that has a likeliest point of its own.
struct Region {
  double share;    // Of the probability.
  Numbers scores;  // Of that point.
};

struct PooledQuantile {
  std::size_t output;
  double level, value;
  double error;  // Of the chance beyond it, relative to that chance.
};

struct ProposalPlan {
  MainRunPlan plan;
  bool has_arrived = true;  // Whether the pilot reached the event, the quantiles or the peak.
  // The pilot's own estimate of each of the first outputs. It has seen every region that any stage
  // found, so a main run that falls short of it has lost one.
  std::vector<PooledMean> means{};
  std::vector<PooledQuantile> quantiles{};
  std::vector<Numbers> far_scores{};  // See PooledSample::farthest_that_matter.
  std::vector<Region> regions{};      // The likeliest first.
  double plain_share = 1;             // Of the points that keep the inputs' own law.
  bool is_thin = false;               // See StageFit.
};

// With a method that needs bounds, half of the points keep that law, so no weight passes 2.
ProposalPlan learn_event(const Source& source, const Goal& goal, Event event);
ProposalPlan learn_quantiles(const Source& source, const Goal& goal, const Numbers& levels);

// `plain` is the plan of a pilot that found f hard. It stands, with less budget, unless held-out
// points favour a proposal.
ProposalPlan learn_peak(const Source& source, const MainRunPlan& plain);

// What the three share.
u64 likely_evaluations(const Goal& goal, std::size_t dim);
// The fit with its wide copies. Those are left out if f has failed, since they reach far.
Mixture main_parts_of(const StageFit& fit, const PooledSample& sample, bool long_tails,
                      double widening);
Mixture with_plain_share(const Mixture& parts, double share);
// The main run's plan, with the budget that the sample leaves. The parts are joined by a share of
// the inputs' own law.
ProposalPlan plan_with(const Mixture& parts, double plain_share, const PooledSample& sample,
                       const Goal& goal, EventOptions options = {});

constexpr double usual_plain_share = 1.0 / 64;

// Of the event margin < 0, from the pilot's points. Components that share many of them make one
// region. With no components, all that was seen of the event is one.
std::vector<Region> regions_of(const PooledSample& sample, const Numbers& margins, Mixture fitted);

// The cross-entropy method: fit to the points whose margin is below a level, for
// a level that falls towards 0 stage by stage.

// The places of the margins up to `most`, the least first.
std::vector<std::size_t> rising_order(const Numbers& margins, double most);

// 0 where a margin is below the level, and the logarithm of 0 elsewhere.
Numbers log_indicator(const Numbers& margins, double level);

// `margins` has one for each point of the sample, and is infinite at those that do not count. A
// search for a further region is not the main one, and gets a rougher fit.
StageFit fit_below_level(const PooledSample& sample, const Numbers& margins, bool is_main);

// Tempering towards a peak or a pole. The target is phi |f|, and on the way phi |f|^b for a rising
// b.

// ln |f| of one output. A point at which f failed counts as 0.
Numbers log_sizes(const PooledSample& sample, std::size_t output, bool has_logs);

class PeakSearch {
 public:
  PeakSearch(const PooledSample& sample, bool has_logs) : sample_(sample), has_logs_(has_logs) {}

  // The fit to the sample as it now stands.
  StageFit operator()();
  // For the main run. Normal tails waste least on a smooth peak, and a pole needs long ones.
  [[nodiscard]] Mixture with_best_tails(const StageFit& fit) const;

 private:
  void regress(StageFit& fit, const Numbers& target, double power);

  const PooledSample& sample_;
  bool has_logs_;
  double last_power_ = 0;  // At which a quadratic was trusted.
};

}  // namespace rqmc::detail
