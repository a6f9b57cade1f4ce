#include "jobs/repair.hpp"

#include "jobs/bulk_and_tails.hpp"
#include "jobs/tail_doubts.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr u64 least_repair_budget = 768;  // A pilot needs a few stages.
constexpr u64 fewest_to_judge = 2048;     // Points of a run that could go on instead.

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
    const u64 probe_size = wide_probe_size(goal_.budget);
    ceiling_ = goal_.budget + source_.runner.evaluations();
    make_room(goal_, probe_size);
    // A checkpoint's repair is made again at the same look, and then gets any further points.
    const ProposalPlan* stored = goal_.stored_repair.get();
    if (stored != nullptr) keep_replicates(stored->goal.split);
    Goal plain = goal_;
    if (stored != nullptr && goal_.tolerances.empty()) {
      plain.split = stored->goal.split;
      plain.looks_half_way = false;
    }
    plain.amend = [&](Stop& stop) {
      // The probe comes after the first points, which show what f returns.
      if (!probe_.was_run() && probe_size != 0) {
        probe_ = WideProbe(source_, probe_size, goal_.reading.has_logs);
        plain.rounding = goal_.rounding = std::max(goal_.rounding, probe_.rounding());
      }
      doubts_ = TailDoubts(stop, goal_, probe_);
      doubts_.add_unseen(stop);
      if (stored != nullptr)
        doubts_.set_windows(stop.n == stored->goal.split.n ? stored->windows
                                                           : std::vector<Window>());
    };
    plain.interrupts = [&](const Stop& stop) {
      const u64 points = stop.summary.extremes.points;
      const bool is_few = points < fewest_to_judge && 8 * points < goal_.budget;
      const bool is_early = !goal_.tolerances.empty() && (is_few || stop.n < goal_.stored_n);
      return can_repair() && (stored != nullptr || !is_early);
    };
    Stop stop = run_main(source_.runner, plain);
    if (stop.n == goal_.split.n && goal_.tolerances.empty()) ceiling_ += goal_.late_budget;
    const bool tries = can_repair();
    std::optional<Stop> repaired = tries ? repair(stop) : std::nullopt;
    if (tries && !repaired) go_on_plainly(stop, plain);
    check_stop(repaired ? *repaired : stop, goal_, source_.runner, diagnosis_);
    if (!repaired) {
      widen(stop, doubts_, true);
      return stop;
    }
    widen(stop, doubts_, false);
    const bool is_sound = check_repair(stop);
    note_lost_tails(stop.summary, is_sound);
    widen(*repaired, left_over_, is_sound);
    for (std::size_t k = 0; k < stop.intervals.size(); ++k) close_by_plain(*repaired, stop, k);
    return std::move(*repaired);
  }

 private:
  [[nodiscard]] u64 left() const {
    return ceiling_ - std::min(ceiling_, source_.runner.evaluations());
  }

  void keep_replicates(Split stored) {
    auto& [n, replicates] = goal_.split;
    replicates = stored.replicates;
    if (!goal_.tolerances.empty()) return;
    n = std::max(stored.n,
                 floor_power_of_two(std::min(goal_.budget / replicates, goal_.max_points)));
  }

  [[nodiscard]] bool can_repair() const {
    return !doubts_.windows().empty() && source_.set.dim <= most_learned_dim &&
           left() >= least_repair_budget;
  }

  // If the pilot cannot be believed, what was wrong with the plain run still is, and comes first.
  bool check_repair(const Stop& plain) {
    auto& entries = diagnosis_.entries;
    const auto before = static_cast<std::ptrdiff_t>(entries.size());
    if (check_pilot(tails_, tails_summary_, source_.measure, diagnosis_)) return true;
    const auto after = static_cast<std::ptrdiff_t>(entries.size());
    const u64 points = plain.summary.extremes.points;
    check_means({plain.intervals, plain.tails, plain.summary.replicates(), points}, diagnosis_);
    std::rotate(entries.begin() + before, entries.begin() + after, entries.end());
    return false;
  }

  // With what a failed repair has left of the budget.
  void go_on_plainly(Stop& stop, Goal plain) {
    const u64 replicates = stop.summary.replicates();
    plain.interrupts = nullptr;
    plain.budget = stop.n * replicates + left();
    if (plain.tolerances.empty()) {
      if (stop.n == goal_.split.n) return;
      plain.split = {stop.n, plain.budget / stop.n};
    }
    stop = run_main(source_.runner, plain);
  }

  void widen(Stop& stop, const TailDoubts& doubts, bool warns) {
    widen_for_doubts(stop, goal_);
    for (const std::size_t k : doubts.open_for_unseen(stop)) {
      stop.converged &= goal_.tolerances.empty();
      if (warns) report_unseen_tail(k, diagnosis_);
    }
  }

  // The pilot. Its map has the windows on the scale of f's own values.
  ProposalPlan learn(const Stop& stop) {
    Source of_tails = source_;
    of_tails.has_logs = goal_.reading.has_logs;
    of_tails.windows = doubts_.windows();
    Goal asked = goal_;
    asked.budget = left();
    const u64 located = locate(of_tails, asked);
    asked.budget -= located;
    // A frame gives f other weights, so the proposal then takes all of it.
    std::vector<Window> windows = doubts_.windows();
    std::vector<Bounds> all(stop.summary.outputs, all_finite);
    for (std::size_t k = 0; k < windows.size(); ++k) {
      auto& [output, bounds] = windows[k];
      if (!of_tails.frame.empty()) bounds = {0, 0};
      of_tails.windows[k].bounds = all[output] = {as_returned(bounds.low, stop.summary, output),
                                                  as_returned(bounds.high, stop.summary, output)};
    }
    std::vector<KnownStage> known;
    if (of_tails.frame.empty()) {
      Summary bulk = stop.summary;
      known.push_back(clip(bulk, stop.n, windows, source_, of_tails.has_logs));
      if (probe_.was_run()) known.push_back(probe_.as_stage(of_tails.windows));
    }
    ProposalPlan found = learn_tails(of_tails, asked, known);
    found.adaptation.evaluations += located;
    found.goal.learned = std::make_shared<TailMap>(
        std::move(all), std::dynamic_pointer_cast<const Proposal>(found.goal.learned));
    found.goal.split = {stop.n, stop.summary.replicates()};
    found.windows = std::move(windows);
    return found;
  }

  std::optional<Stop> repair(const Stop& stop) {
    const auto pilot = [&] { return learn(stop); };
    tails_ = goal_.decide ? goal_.decide(pilot) : pilot();
    const std::vector<Window>& windows = tails_.windows;
    const u64 replicates = stop.summary.replicates();
    Summary bulk = stop.summary;
    const KnownStage excesses = clip(bulk, stop.n, windows, source_, goal_.reading.has_logs);
    left_over_ = doubts_;
    for (const auto& [output, bounds] : windows) {
      if (bounds.low > all_finite.low) left_over_.unseen(output).low = 0;
      if (bounds.high < all_finite.high) left_over_.unseen(output).high = 0;
    }
    plan_.adaptation = {"nothing about a doubtful tail", tails_.adaptation.evaluations};
    const auto map = std::dynamic_pointer_cast<const TailMap>(tails_.goal.learned);
    if (!map->proposal) return std::nullopt;

    // The bulk has half of a budget, even of one that has grown since the repair was stored.
    const u64 bulk_n = goal_.tolerances.empty() ? std::max(stop.n, goal_.split.n / 2) : stop.n;
    const u64 for_tails = left() - std::min(left(), (bulk_n - stop.n) * replicates);
    const u64 most_n = std::clamp<u64>(for_tails / replicates, 1, goal_.max_points);
    const u64 first_n = goal_.tolerances.empty() || most_n < stop.n ? even_count(most_n) : stop.n;
    BulkAndTails runner(source_.runner, std::move(bulk), stop.n, windows, map, first_n);
    Goal both = goal_;
    both.split = {bulk_n, replicates};
    // At a tolerance, each further point has two parts.
    both.budget = std::max((left() + stop.n * replicates) / 2, stop.n * replicates);
    both.method = Method::hall;
    both.amend = [this](Stop& sum) { left_over_.add_unseen(sum); };
    both.rounding = goal_.rounding_seen(stop.summary);
    try {
      Stop repaired = run_main(runner, both);
      tails_summary_ = std::move(runner.tails);
      for (std::size_t k = 0; k < windows.size(); ++k) {
        if (falls_short(tails_summary_, windows[k].output, excesses.values[k], excesses.count,
                        tails_.has_found_again))
          return std::nullopt;
      }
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
  void note_lost_tails(const Summary& plain, bool is_sound) {
    for (const auto& [output, bounds] : doubts_.windows()) {
      constexpr double most_shortfall = 20;  // The probe's own mean is that rough.
      constexpr double most_twos = 900;      // Short of overflow.
      constexpr std::size_t skipped = 2;
      double found = most_shortfall * root_mean_square(tails_summary_, output, 1);
      if (!plain.exponents.empty())
        found *= std::exp2(
            std::min(tails_summary_.exponents[output] - plain.exponents[output], most_twos));
      const auto is_lost = [&, own = output](double sign) {
        return !is_sound || probe_.beyond(plain, own, sign).mean(skipped) > found;
      };
      if (bounds.low > all_finite.low && is_lost(-1)) left_over_.unseen(output).low = infinity;
      if (bounds.high < all_finite.high && is_lost(1)) left_over_.unseen(output).high = infinity;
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
  WideProbe probe_;
  TailDoubts doubts_, left_over_;  // Before a repair, and after it.
  ProposalPlan tails_{{goal_}};
  Summary tails_summary_;
};

}  // namespace

Stop run_repairing(const Source& source, ProposalPlan& plan, Diagnosis& diagnosis) {
  return Repair(source, plan, diagnosis).run();
}

}  // namespace rqmc::detail
