#include "jobs/jobs.hpp"

#include "learning/learning.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

ProposalPlan learn(const Source& source, const Goal& goal, double range_term) {
  check_can_learn(source.set);
  if (range_term > 0 && goal.scale.bounds.empty()) {
    refuse("a surrogate needs bounds that hold for every value; give them, or use hall");
  }
  for (const Bounds& bounds : goal.scale.bounds) {
    if (range_term > 0) check_finite_bounds(bounds, "a guarantee with adapt");
  }
  const RowCheck check = check_rows(source.runner, goal.scale.bounds, goal.budget, goal.batch);
  goal.check_outputs(check.outputs);
  Goal rest = goal;
  rest.knows_rare_events = source.learner >= first_with_proposals;
  rest.budget -= check.evaluations;
  ProposalPlan found{range_term > 0 ? learn_surrogate(source, rest, check.outputs, range_term)
                                    : learn_rotation(source, rest, check.outputs)};
  if (found.plan.is_hard) found = learn_peak(source, found.plan);
  found.plan.adaptation.evaluations = goal.budget - found.plan.goal.budget;
  return found;
}

ProposalPlan without_proposal(ProposalPlan pilot, const std::string& finding,
                              Diagnosis& diagnosis) {
  diagnosis.add(codes::proposal_failed, Diagnosis::all_outputs,
                finding +
                    ", where the pilot had sent it, so the run began again without its "
                    "proposal and may pass its budget; write f so that it neither overflows "
                    "nor cancels there, as with expm1" +
                    (diagnosis.log.empty() ? "" : " or " + diagnosis.log));
  MainRunPlan& plan = pilot.plan;
  plan.goal.learned = nullptr;
  // How far the failed run got depends on the threads, and the result must not.
  plan.split.n = std::max<u64>(plan.split.n / 2, 1);
  plan.adaptation = {"nothing usable", plan.adaptation.evaluations};
  return pilot;
}

}  // namespace rqmc::detail
