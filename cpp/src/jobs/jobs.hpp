// The jobs, against any runner. C++ and Python differ only in the runner that they pass, and Python
// may take a pilot's plan from a checkpoint.
#pragma once

#include <rqmc/integrate.hpp>
#include <rqmc/probability.hpp>
#include <rqmc/quantile.hpp>

#include "jobs/diagnosis.hpp"
#include "stopping/splitting.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// The steps that the jobs on means share, from their options to an interval.

// Checks the options. Their bounds are not used: those of `scale` are.
Goal goal_of(const Options& options, const Scale& scale, u64 max_points);

// For a job on probabilities of f's values, which needs a distribution and has no use for bounds.
void require_distribution(const Problem& problem, const Options& options);

// That of a run that learns nothing.
Split usual_split(const PointSet& set, const Goal& goal, Sizes given = {},
                  bool favours_powers_of_two = true);

constexpr u64 least_event_budget = 64;
constexpr u64 late_repair_budget = default_budget;  // More, where the caller gave no budget.

// The pilot of adapt: checks that f treats its rows alone, and learns. With bounds the values of
// the main run then have another scale, which the learned map gives.
ProposalPlan learn(const Source& source, const Goal& goal);

// The main run and its checks. A proposal may go nearer to a pole than f allows; the run then
// begins again without it, and the plan says so.
Stop run_means(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis);

// The main run after learn_event. The plan's split becomes the one that was run.
ProbabilityResult run_event(const Source& source, ProposalPlan& pilot, Diagnosis& diagnosis);

// Whether quantiles get a pilot by default, because few plain points would lie beyond a level.
bool needs_pilot(const Goal& goal);

// For quantiles at a budget and without weights: sets the split, and keeps only the tails' values.
void plan_for_tails(const PointSet& set, Goal& goal, Sizes given,
                    bool favours_powers_of_two = true);

// The main run, after learn_quantiles or with a plain plan, whose split becomes the one that was
// run. The results are as [level][output].
std::vector<QuantileResult> run_quantiles(const Source& source, ProposalPlan& pilot,
                                          Diagnosis& diagnosis);
// Its last step, which also serves values from elsewhere.
std::vector<QuantileResult> quantiles_of(const Pooled& pooled, const Goal& goal,
                                         Diagnosis& diagnosis);

// For the mean of values that no run of ours has made. With no method named it allows for their
// tail, for serial correlation and for their `rounding`, which may also show in their digits.
Interval interval_of_values(Values values, Options options, double rounding, std::size_t output,
                            Diagnosis& diagnosis);
// Gaffke's if the bounds allow it, and otherwise Student's.
Method default_method_for_values(std::optional<Bounds> bounds, Side side);

}  // namespace rqmc::detail
