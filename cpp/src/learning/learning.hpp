// Learn, then certify: a pilot chooses the map and the split of the main run, and is discarded.
#pragma once

#include <rqmc/adaptation.hpp>

#include "engine/engine.hpp"
#include "learning/learned_map.hpp"
#include "learning/pilot.hpp"
#include "measures/frame.hpp"
#include "stopping/stopping.hpp"

namespace rqmc::detail {

// What the main run is to be.
struct MainRunPlan {
  Goal goal;  // With the learned map, the split, and the budget that is left.
  Adaptation adaptation{};
  // Of each output of f, in the pilot, where the main run's values no longer show it.
  Numbers deviations{};
  // Without bounds: whether a few points dominate the mean or the tail is a power law, so that a
  // proposal may help. Then also how much less a replicate varies than independent points would.
  bool is_hard = false;
  double evenness = 1;

  [[nodiscard]] bool has_proposal() const { return goal.learned && goal.learned->is_weighted(); }
};

// A checkpoint that holds a pilot's values but not yet its decision can only go on under the pilot
// that it began with. So any change to what a pilot draws or decides raises this number, and
// applies only from it on.
constexpr int latest_learner = 4;
constexpr int first_with_proposals = 2;
constexpr int first_with_search = 3;
constexpr int first_with_repairs = 4;

// The values of one output that a repair leaves to the plain run.
struct Window {
  std::size_t output;
  Bounds bounds;
};

// What a job draws from.
struct Source {
  Runner& runner;
  const PointSet& set;
  u64 seed;
  int learner = latest_learner;
  const Map* measure = nullptr;
  // If there are any, a pilot learns f's excess beyond each in place of its outputs.
  std::vector<Window> windows{};
  bool has_logs = false;
  // Where f lies on the flat inputs, and the scores of its summit there. Empty unless it was found.
  Frame frame{};
  Numbers summit{};
};

void check_can_learn(const PointSet& set);

// The pilots with bounds and without.
MainRunPlan learn_surrogate(const Source& source, const Goal& goal, std::size_t outputs);
MainRunPlan learn_rotation(const Source& source, const Goal& goal, std::size_t outputs);

// The most rows that a pilot may hold, a power of two.
u64 most_pilot_rows(std::size_t dim, std::size_t outputs);

// A run stops by the spread of its replicates, which is independent of the error of a normal mean.
// So stopping can only select a spread that is low by chance. A doubling lowers the true spread by
// far more than its sampling error, so only two looks can plausibly be the last. Twice that allows
// for replicates that are not quite normal.
constexpr std::size_t looks_after_learning = 4;

// A logarithm below this that many points share, such as -999 or -1e300, stands for that of 0.
constexpr double highest_stand_in = -500;

constexpr u64 fewest_pilot_rows = 64;
constexpr std::size_t most_learned_dim = 2048;    // Past this a pilot only chooses n.
constexpr std::size_t most_learned_outputs = 16;  // Later ones get no surrogate.

// The half width that a tolerance allows one output, given its mean in a pilot, both in units of
// the pilot's `bounds`. 0 at a budget.
double allowed_half_width(const Goal& goal, std::size_t output, Bounds bounds, double mean,
                          std::size_t rows);

// Whether f is hard: whether a few points dominate its mean, or its tail is a power law.
// Both fill in the plan's `is_hard` and what goes with it. `draw` is in the frame of the main run.
void judge_by_pilot(const Pilot& pilot, Draw draw, MainRunPlan& plan);
// Where there is no pilot, the main run's first replicates serve, so an easy f pays nothing. A
// proposal is learned from other points, so they bear only on whether there is one.
void judge_by_main_run(Runner& runner, MainRunPlan& plan);
// Whether an input has one value at all ordinary points and another far out, as a rare defect has.
bool has_rare_switch(const Source& source);

// The rows of a pilot's first stage, up to `most`; 0 if the run is too short to learn for. Under a
// relative tolerance that depends on the mean, so `pilot` may draw a quarter or half of them here.
u64 first_stage_for_tolerance(Pilot& pilot, const Goal& goal, std::size_t outputs, u64 most);

struct RowCheck {
  u64 evaluations = 0;
  std::size_t outputs = 1;
  double rounding = 0;  // As in Goal.
};

// Refuses an f whose value at a row depends on the other rows of its batch, as no interval holds
// for it. Noise and rounding pass. It is skipped under a budget of about 200. A `batch` other than
// 0 is the user's: 1 has no rows to mix, and a larger one needs a budget of about 14 batches.
RowCheck check_rows(const Source& source, const Goal& goal);
// A shorter check, before any other run. It is charged the same for any batch, so that the main run
// does not depend on that.
RowCheck check_few_rows(Runner& runner, const Goal& goal);
constexpr u64 few_rows_cost = 16, least_checked_budget = 192;

}  // namespace rqmc::detail
