#include "jobs/repair.hpp"

#include "engine/reserved.hpp"
#include "intervals/values.hpp"
#include "jobs/jobs.hpp"
#include "jobs/wide_probe.hpp"
#include "proposal/tail_map.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t beyond_threshold = 192;  // Of the plain run's values.
constexpr u64 least_repair_budget = 768;       // A pilot needs a few stages.
constexpr u64 fewest_to_judge = 2048;          // Points of a run that could go on instead.
// The mean that a probe finds beyond a run's values is rough. In half widths, this much calls for a
// repair, and without one it opens the end. Less is added to the end.
constexpr double unseen_to_repair = 1, unseen_to_open = 4, slight_unseen = 0.02;
constexpr double left_unseen = 0.2;  // What a repair may leave to the plain run.

// One of f's own outputs, as the plain run and the probe have seen it.
struct Look {
  Tail tail;
  double half_width;
  Bounds unseen;  // Below and above. Neither is negative.
};

std::vector<Look> looks_at(const Stop& stop, const Goal& goal, const WideProbe& probe) {
  const Summary& summary = stop.summary;
  std::vector<Look> looks;
  for (std::size_t output = 0; output < summary.outputs; ++output) {
    const Tail tail = stop.view ? tail_of(summary, output, stop.n) : stop.tails[output];
    const Numbers means = means_of(summary, output, stop.n, {});
    const double floor = 2 * (tail.below + tail.above) / static_cast<double>(stop.n * means.size());
    const double half_width = student_interval(means).width() / 2;
    looks.push_back(
        {tail,
         half_width > 0 ? half_width : floor,
         {probe.beyond(summary, output, -1).mean(), probe.beyond(summary, output, 1).mean()}});
  }
  // Controls take away much of the width, and perhaps none of what is unseen.
  for (std::size_t k = 0; stop.view && k < stop.view->columns.size(); ++k) {
    const Interval& found = stop.intervals[k];
    const double reach = std::min(found.high - found.estimate, found.estimate - found.low);
    double& own = looks[stop.view->columns[k]].half_width;
    if (reach > 0) own = std::min(own, reach / goal.scale.common_weight);
  }
  return looks;
}

// The sides of each output that are in doubt.
std::vector<Sides> doubts_in(const std::vector<Look>& looks, const Stop& stop, const Goal& goal) {
  const auto is_constant = [](const Look& look) { return look.tail.is_constant; };
  const bool is_all_constant = std::all_of(looks.begin(), looks.end(), is_constant);
  std::vector<Sides> doubts;
  for (const Look& look : looks) {
    Sides sides{is_all_constant, is_all_constant};
    const bool is_chance =
        !stop.view && is_heavy_by_chance(look.tail, stop.tails, stop.summary.extremes.points);
    const bool is_alone = looks.size() <= most_learned_outputs;  // Among many, one has an outlier.
    if ((look.tail.caveat != Caveat::none && !is_chance) || (look.tail.has_outlier && is_alone))
      sides = look.tail.sides();
    sides.low |= look.unseen.low > unseen_to_repair * look.half_width;
    sides.high |= look.unseen.high > unseen_to_repair * look.half_width;
    // Once the output is to be repaired, a second side costs little.
    const double slight = slight_unseen * look.half_width;
    if (sides.low || sides.high)
      sides = {sides.low || look.unseen.low > slight, sides.high || look.unseen.high > slight};
    sides.low &= !goal.reading.has_logs;  // Such values end at 0.
    doubts.push_back(sides);
  }
  return doubts;
}

// Where the tail on one side begins, on the scale of the summary. `sign` is 1 or -1.
double threshold_for(const Summary& summary, std::size_t output, const Look& look,
                     const WideProbe& probe, double sign) {
  // If only the probe has a doubt, the ordinary tail would distract the pilot from what it found.
  const Tail& tail = look.tail;
  const UnseenTail unseen = probe.beyond(summary, output, sign);
  const bool is_ordinary = tail.caveat == Caveat::none && !tail.has_outlier && !tail.is_long;
  if (is_ordinary && !unseen.values.empty())
    return sign * unseen.reach_of(left_unseen * look.half_width);
  Numbers values;
  for (const Extreme& each : summary.extremes.by_output[output])
    values.push_back(sign * each.value);
  std::sort(values.begin(), values.end(), std::greater<>());
  // Only half of the extremes are on this side.
  return sign * values[std::min(beyond_threshold, values.size() * 3 / 8)];
}

// From the scale of a summary to f's own, which may be that of logarithms.
double as_returned(double value, const Summary& summary, std::size_t output) {
  if (summary.exponents.empty()) return value;
  const double log = std::log(std::max(value, 0.0)) + summary.exponents[output] * std::log(2);
  return std::max(log, all_finite.low);
}

// Takes each excess out of its replicate, and returns the points at which there was one.
KnownStage clip(Summary& summary, u64 n, const std::vector<Window>& windows, const Source& source,
                bool has_logs) {
  const std::size_t dim = source.set.dim;
  const double none = has_logs ? -infinity : 0;
  std::map<double, Numbers> by_place;
  for (std::size_t k = 0; k < windows.size(); ++k) {
    const auto [output, bounds] = windows[k];
    for (const Extreme& extreme : summary.extremes.by_output[output]) {
      const double excess = excess_beyond(bounds, extreme.value, false);
      if (excess == 0 || extreme.replicate() >= summary.replicates()) continue;
      by_place.try_emplace(extreme.place, windows.size(), none).first->second[k] = excess;
    }
  }
  KnownStage stage{1, n * summary.replicates(), {}, std::vector<Numbers>(windows.size())};
  const auto generator = source.set.generator(source.seed, n);
  for (const auto& [place, excesses] : by_place) {
    const Extreme at{0, place};
    stage.scores.resize(stage.scores.size() + dim);
    generator->fill({at.replicate(), 1, at.index(), 1}, &stage.scores.back() + 1 - dim);
    for (std::size_t k = 0; k < windows.size(); ++k) {
      const std::size_t output = windows[k].output;
      const bool has_one = excesses[k] != none;
      stage.values[k].push_back(has_one ? as_returned(excesses[k], summary, output) : none);
      if (!has_one) continue;
      summary.moments[2 * summary.outputs * at.replicate() + output] -=
          excesses[k] / static_cast<double>(n);
    }
  }
  kernels().normal_quantile(stage.scores.data(), stage.scores.size());
  return stage;
}

// Serves replicates that are each the sum of one of the bulk and one of the tails. So intervals,
// tolerances and controls treat them as they do any others.
class BulkAndTails final : public Runner {
 public:
  // The first replicates have the `bulk` that is known, and `first_n` points in the tails.
  BulkAndTails(Runner& inner, Summary bulk, std::vector<Window> windows,
               std::shared_ptr<const TailMap> map, u64 first_n)
      : inner_(inner),
        first_bulk_(std::move(bulk)),
        windows_(std::move(windows)),
        map_(std::move(map)),
        first_n_(first_n) {}

  Summary run(const Request& request, u64) override {
    Span span = request.span;
    const bool is_first = span.start == 0;
    Summary sum = is_first ? first_bulk_ : inner_.run({span, request.keep, clipping_}, 0);
    span.first_replicate += repair_replicates.first;
    if (is_first) span.count = first_n_;
    Summary part = inner_.run({span, request.keep, map_}, 0);
    for (double& moment : part.moments) moment *= padding_factor(span.count);
    if (is_first) {
      tails = part;
    } else {
      add_second_half(tails, part, request.keep.extremes);
    }
    add_tails(sum, std::move(part));
    return sum;
  }
  Summary evaluate_afresh(const Request& request, u64 batch) override {
    return inner_.evaluate_afresh(request, batch);
  }
  [[nodiscard]] u64 evaluations() const override { return inner_.evaluations(); }

  Summary tails;  // Alone, so far.

 private:
  // What can still go wrong shows in the extremes of the tails' run.
  void add_tails(Summary& sum, Summary part) const {
    raise_to_common_exponents(sum, part);
    for (const auto& [output, _] : windows_) {
      const double bulk = mean_and_deviation(means_of(sum, output, 1, {})).mean;
      for (std::size_t at = output; at < sum.moments.size(); at += 2 * sum.outputs)
        sum.moments[at] += part.moments[at];
      sum.extremes.by_output[output] = std::move(part.extremes.by_output[output]);
      for (Extreme& extreme : sum.extremes.by_output[output]) extreme.value += bulk;
    }
    sum.extremes.points = part.extremes.points;
  }

  Runner& inner_;
  Summary first_bulk_;
  std::vector<Window> windows_;
  std::shared_ptr<const TailMap> map_,
      clipping_ = std::make_shared<TailMap>(map_->windows, nullptr);
  u64 first_n_;
};

// The most points up to `most` that are the sum of two or three powers of two, and so still even.
u64 even_count(u64 most) {
  const u64 step = std::max<u64>(floor_power_of_two(most) / 4, 1);
  return most / step * step;
}

class Repair {
 public:
  Repair(const Source& source, ProposalPlan& plan, Diagnosis& diagnosis)
      : source_(source), plan_(plan), diagnosis_(diagnosis), goal_(plan.goal) {}

  Stop run() {
    const u64 probe_size = wide_probe_size(goal_.budget + source_.runner.evaluations());
    ceiling_ = goal_.budget + source_.runner.evaluations();
    make_room(goal_, probe_size);
    // The probe comes after the first points, which show what f returns.
    const auto look_at = [&](const Stop& stop) {
      if (!probe_.was_run() && probe_size != 0)
        probe_ = WideProbe(source_, probe_size, goal_.reading.has_logs);
      looks_ = looks_at(stop, goal_, probe_);
      choose_windows(stop);
      return !windows_.empty() && can_repair(stop);
    };
    Goal plain = goal_;
    plain.interrupts = [&](const Stop& stop) {
      const bool is_early = !goal_.tolerances.empty() &&
                            stop.summary.extremes.points < fewest_to_judge &&
                            8 * stop.summary.extremes.points < goal_.budget;
      return look_at(stop) && !is_early;
    };
    Stop stop = run_main(source_.runner, plain);
    if (stop.n == goal_.split.n) ceiling_ = std::max(ceiling_, goal_.late_budget);
    std::optional<Stop> repaired = look_at(stop) ? repair(stop) : std::nullopt;
    if (!repaired) {
      check_stop(stop, goal_, source_.runner, diagnosis_);
      widen_for_doubts(stop, goal_);
      allow_for_unseen(stop, &diagnosis_);
      return stop;
    }
    check_stop(*repaired, goal_, source_.runner, diagnosis_);
    widen_for_doubts(*repaired, goal_);
    widen_for_doubts(stop, goal_);
    allow_for_unseen(stop, nullptr);
    judge_tails(stop.summary);
    allow_for_unseen(*repaired, &diagnosis_);
    for (std::size_t k = 0; k < stop.intervals.size(); ++k) close_by_plain(*repaired, stop, k);
    return std::move(*repaired);
  }

 private:
  [[nodiscard]] u64 left() const {
    return ceiling_ - std::min(ceiling_, source_.runner.evaluations());
  }

  [[nodiscard]] bool can_repair(const Stop& stop) const {
    const u64 needed = goal_.tolerances.empty() ? 0 : 4 * stop.summary.extremes.points;
    return source_.set.dim <= most_learned_dim && left() >= std::max(least_repair_budget, needed);
  }

  // For the first outputs that are in doubt.
  void choose_windows(const Stop& stop) {
    windows_.clear();
    const std::vector<Sides> doubts = doubts_in(looks_, stop, goal_);
    for (std::size_t output = 0; output < doubts.size(); ++output) {
      const auto [low, high] = doubts[output];
      if (!(low || high) || windows_.size() == most_learned_outputs) continue;
      Bounds bounds = all_finite;
      if (low) bounds.low = threshold_for(stop.summary, output, looks_[output], probe_, -1);
      if (high) bounds.high = threshold_for(stop.summary, output, looks_[output], probe_, 1);
      windows_.push_back({output, bounds});
    }
  }

  std::optional<Stop> repair(const Stop& stop) {
    const bool has_logs = goal_.reading.has_logs;
    const u64 before = source_.runner.evaluations(), replicates = stop.summary.replicates();
    Summary bulk = stop.summary;
    std::vector<KnownStage> known{clip(bulk, stop.n, windows_, source_, has_logs)};
    Source of_tails = source_;
    std::vector<Bounds> all(bulk.outputs, all_finite);
    for (const auto& [output, bounds] : windows_) {
      all[output] = {as_returned(bounds.low, bulk, output), as_returned(bounds.high, bulk, output)};
      of_tails.windows.push_back({output, all[output]});
    }
    of_tails.has_logs = has_logs;
    if (probe_.was_run()) known.push_back(probe_.as_stage(of_tails.windows));

    Goal asked = goal_;
    asked.budget = left();
    tails_ = learn_tails(of_tails, asked, known);
    plan_.adaptation = {"nothing about a doubtful tail", source_.runner.evaluations() - before};
    const auto proposal = std::dynamic_pointer_cast<const Proposal>(tails_.goal.learned);
    if (!proposal) return std::nullopt;

    const auto map = std::make_shared<TailMap>(std::move(all), proposal);
    const u64 most_n = std::min(left() / replicates, goal_.max_points);
    const u64 first_n = goal_.tolerances.empty() ? even_count(most_n) : stop.n;
    BulkAndTails runner(source_.runner, std::move(bulk), windows_, map, first_n);
    Goal both = goal_;
    both.split = {stop.n, replicates};
    both.budget = (left() + stop.n * replicates) / 2;  // At a tolerance, each point has two parts.
    both.method = Method::hall;
    both.rounding = goal_.rounding_seen(stop.summary);
    try {
      Stop repaired = run_main(runner, both);
      tails_summary_ = std::move(runner.tails);
      plan_.goal.learned = map;
      plan_.adaptation.learned = message("where to sample a doubtful tail, which then got ",
                                         with_commas(tails_summary_.extremes.points), " points");
      return repaired;
    } catch (const std::exception&) {
      const std::string finding = source_.runner.avoidable_failure();
      if (finding.empty()) throw;
      report_failed_proposal(finding, diagnosis_);
      return std::nullopt;
    }
  }

  // Nothing is unseen on a repaired side, unless the tails' run has lost what others had found.
  void judge_tails(const Summary& plain) {
    is_pilot_sound_ = check_pilot(tails_, tails_summary_, source_.measure, diagnosis_);
    for (const auto& [output, bounds] : windows_) {
      constexpr double most_shortfall = 20, most_twos = 900;
      constexpr std::size_t skipped = 2;
      double found = most_shortfall * root_mean_square(tails_summary_, output, 1);
      if (!plain.exponents.empty())
        found *= std::exp2(
            std::min(tails_summary_.exponents[output] - plain.exponents[output], most_twos));
      const auto left_on = [&, own = output](double sign) {
        return is_pilot_sound_ && probe_.beyond(plain, own, sign).mean(skipped) <= found ? 0
                                                                                         : infinity;
      };
      if (bounds.low > all_finite.low) looks_[output].unseen.low = left_on(-1);
      if (bounds.high < all_finite.high) looks_[output].unseen.high = left_on(1);
    }
  }

  void allow_for_unseen(Stop& stop, Diagnosis* diagnosis) const {
    const std::size_t count = stop.view ? stop.view->columns.size() : stop.intervals.size();
    for (std::size_t k = 0; k < count; ++k) {
      const Look& look = looks_[stop.view ? stop.view->columns[k] : k];
      const double most = unseen_to_open * look.half_width;
      const Sides open{look.unseen.low > most && !goal_.reading.has_logs, look.unseen.high > most};
      Interval& found = stop.intervals[k];
      found.low -= look.unseen.low * goal_.scale.common_weight;
      found.high += look.unseen.high * goal_.scale.common_weight;
      if (!(open.low || open.high)) continue;
      found = opened(found, open);
      stop.converged &= goal_.tolerances.empty();
      if (diagnosis != nullptr && is_pilot_sound_) report_unseen_tail(k, *diagnosis);
    }
  }

  // An end that the repair leaves open may have had a limit in the plain run, if the two agree.
  static void close_by_plain(Stop& repaired, const Stop& plain, std::size_t k) {
    Interval& found = repaired.intervals[k];
    const Numbers &now = repaired.summary.exponents, &before = plain.summary.exponents;
    const double unit = now.empty() ? 1 : std::exp2(before[k] - now[k]);
    const double low = plain.intervals[k].low * unit, high = plain.intervals[k].high * unit;
    if (!(low < found.estimate && found.estimate < high)) return;
    if (found.low == -infinity) found.low = low;
    if (found.high == infinity) found.high = high;
  }

  const Source& source_;
  ProposalPlan& plan_;
  Diagnosis& diagnosis_;
  Goal goal_;
  u64 ceiling_ = 0;  // Of all the evaluations.
  bool is_pilot_sound_ = true;
  WideProbe probe_;
  std::vector<Look> looks_;
  std::vector<Window> windows_;
  ProposalPlan tails_{{goal_}};
  Summary tails_summary_;
};

}  // namespace

Stop run_repairing(const Source& source, ProposalPlan& plan, Diagnosis& diagnosis) {
  return Repair(source, plan, diagnosis).run();
}

}  // namespace rqmc::detail
