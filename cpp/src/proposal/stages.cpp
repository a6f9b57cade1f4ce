// What each stage of a pooled sample is drawn from, and when the stages stop.
#include <utility>

#include "proposal/fit.hpp"
#include "proposal/pooled_sample.hpp"

namespace rqmc::detail {
namespace {

// A final fit is good when this share of a stage from it adds to the effective points.
constexpr double good_yield = 0.17;
constexpr double least_level_change = 0.1;  // Relative. With less, no other region is being neared.
constexpr std::size_t most_stages = 48;     // The cost of pooling grows as their square.
constexpr std::size_t most_dims_to_look_far = 16;

// Wide enough to find a region that no slope near the centre leads to. In many dimensions a wide
// point is wide in all of them and weighs next to nothing, so less can be done.
Component far_look(std::size_t dim) {
  constexpr double stretch = 3, decay = 0.7;
  return isotropic(dim, 1 + stretch / std::pow(static_cast<double>(dim), decay));
}

double far_share(std::size_t dim) {
  constexpr double in_few_dims = 0.75, in_many_dims = 0.25;
  return dim <= most_dims_to_look_far ? in_few_dims : in_many_dims;
}

Mixture first_stage(std::size_t dim) {
  Mixture mixture;
  add_part(mixture, {far_look(dim)}, far_share(dim));
  add_part(mixture, {isotropic(dim)}, 1 - far_share(dim));
  return mixture;
}

Mixture next_stage(const StageFit& fit, std::size_t dim) {
  Mixture mixture;
  if (!fit.searched.empty()) {
    constexpr double searched_share = 0.6, rest_share = 0.4;
    StageFit rest = fit;
    rest.searched.clear();
    add_part(mixture, next_stage(rest, dim), rest_share);
    add_part(mixture, fit.searched, searched_share);
    return mixture;
  }
  if (fit.fitted.empty()) {
    const Component wide = far_look(dim);
    add_part(mixture, {isotropic(dim), wide, isotropic(dim, 2 * wide.rest - 1)}, 1);
    return mixture;
  }
  // A stage explores less once the fit is final.
  const double wide_share = fit.is_final ? 0.2 : 0.3;
  const double ahead_share = fit.is_final ? 0.35 : 0.5;
  constexpr double whole_share = 0.2, heaviest_factor = 3, later_far_divisor = 6;
  const double far = far_share(dim) / later_far_divisor;
  const double ahead = fit.ahead.empty() ? 0 : ahead_share;
  Mixture known = with_wide_copies(fit.fitted, Tails::logistic, no_widening, wide_share);
  add_part(known, fit.whole, whole_share);
  for (const Component& part : fit.at_heaviest)
    add_part(known, {part}, heaviest_factor * part.share);
  add_part(mixture, known, 1 - far - ahead);
  add_part(mixture, fit.ahead, ahead);
  add_part(mixture, {far_look(dim)}, far);
  return mixture;
}

}  // namespace

StageFit PooledSample::search(const std::function<StageFit()>& fit, double share) {
  const auto limit = [&](u64 of_all) {
    const u64 left = of_all - std::min<u64>(of_all, size());
    return size() + static_cast<std::size_t>(share * static_cast<double>(left));
  };
  const std::size_t most = limit(most_size_), usual = limit(usual_size_);
  if (replicates_used_ == first_replicates_) {
    // A region that this stage misses may never be found, so it is larger where it can look far.
    constexpr u64 stages_to_double = 6, stages_to_quadruple = 24;  // That there must be room for.
    u64 count = stage_size_;
    if (dim() <= most_dims_to_look_far && stages_to_double * stage_size_ <= most_size_) {
      count *= stages_to_quadruple * stage_size_ <= usual_size_ ? 4 : 2;
    }
    draw(first_stage(dim()), count, count);
  }
  constexpr std::size_t fewest_finals = 2, fewest_finals_to_overrun = 4;
  StageFit latest;
  std::size_t finals = 0;
  for (std::size_t stages = 0;; ++stages) {
    const StageFit before = std::exchange(latest, fit());
    if (latest.is_final) ++finals;
    // A final fit is made again from its own points, since the first may rest on a few. It is good
    // when a fair part of those points count in full.
    const bool is_good =
        latest.count - before.count > good_yield * static_cast<double>(stage_size_);
    const bool is_searching =
        std::abs(latest.level - before.level) > least_level_change * before.level;
    const bool is_settled = !is_searching && latest.at_heaviest.empty();
    const std::size_t next = size() + stage_size_;
    // While another region may still turn up, the search gets half as many points again.
    const bool has_overrun = 2 * next > 3 * usual && finals >= fewest_finals_to_overrun;
    const bool has_enough = is_settled ? is_good || next > usual : has_overrun;
    const bool may_stop = latest.is_explained || has_enough;
    // One early point with much of the weight hides a good fit, until later stages dilute it.
    const bool is_ruled_by_few =
        may_search() && latest.count < 2 * StageFit::fewest_points && next <= usual;
    const bool is_confirmed = latest.is_final && finals >= fewest_finals && !latest.is_provisional;
    const bool is_done = is_confirmed && may_stop && !is_ruled_by_few;
    const bool is_spent = next > most || !has_room_for(stage_size_) || stages == most_stages;
    if (is_done || is_spent) return latest;
    draw(next_stage(latest, dim()), stage_size_, stage_size_);
  }
}

}  // namespace rqmc::detail
