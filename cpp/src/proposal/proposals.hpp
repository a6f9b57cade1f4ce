// The pilots that learn a proposal: for an event, for far quantiles, and for a peak or a pole.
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

}  // namespace rqmc::detail
