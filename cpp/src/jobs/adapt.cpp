#include "jobs/adapt.hpp"

#include "learning/row_check.hpp"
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

}  // namespace rqmc::detail
