// The jobs that learn, against any runner. C++ and Python differ only in the runner that they pass,
// and Python may take a pilot's plan from a checkpoint.
#pragma once

#include <rqmc/probability.hpp>
#include <rqmc/quantile.hpp>

#include "jobs/diagnosis.hpp"
#include "stopping/splitting.hpp"

namespace rqmc::detail {

constexpr u64 least_event_budget = 64;

// The pilot of adapt: checks that f treats its rows alone, and learns. `range_term` is that of a
// method with bounds, as in splitting.hpp, or 0 for an asymptotic one.
ProposalPlan learn(const Source& source, const Goal& goal, double range_term);

// A proposal goes far nearer to a pole than f's author foresaw. If f has failed there, this is what
// to run instead. `finding` says how it failed.
ProposalPlan without_proposal(ProposalPlan pilot, const std::string& finding, Diagnosis& diagnosis);

// The main run after learn_event. The plan's split becomes the one that was run.
ProbabilityResult run_event(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis);

// For quantiles at a budget and without weights, of which only the values in the tails are kept.
struct TailsPlan {
  Split split;
  ExtremeCounts counts;
};
TailsPlan plan_for_tails(const PointSet& set, const Goal& goal, const Numbers& levels, Sizes given,
                         bool favours_powers_of_two = true);

// The main run, after learn_quantiles or with a plain plan, whose split becomes the one that was
// run. Without `counts` it keeps all values. The results are as [level][output].
std::vector<QuantileResult> run_quantiles(const Source& source, ProposalPlan& pilot,
                                          const Numbers& levels, ExtremeCounts counts,
                                          Diagnosis& diagnosis);
// Its last step, which also serves values from elsewhere.
std::vector<QuantileResult> quantiles_of(const Pooled& pooled, const Numbers& levels,
                                         const Goal& goal, Diagnosis& diagnosis);

}  // namespace rqmc::detail
