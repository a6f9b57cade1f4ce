// The points that a proposal's pilot has drawn, stage by stage, each stage from its own density.
//
// This is adaptive multiple importance sampling: every point is weighted as if it came from the
// average of those densities (the balance heuristic). So all stages count in each fit, and no
// region that was once found is forgotten.
#pragma once

#include <algorithm>
#include <functional>

#include "learning/learning.hpp"
#include "proposal/mixture.hpp"

namespace rqmc::detail {

// A mean and its standard error, both times exp(-log_scale).
struct PooledMean {
  double mean = 0, error = 0, log_scale = 0;

  [[nodiscard]] double log() const { return std::log(mean) + log_scale; }
};

// What the next stage is drawn from.
struct StageFit {
  Mixture fitted{};  // To the hardest target that the points allow. Empty if they show nothing.
  Mixture whole{};   // If that has several components, one for them all, to cover the gaps.
  bool is_final = false;  // Whether that target is the one that is wanted.
  double count = 0;       // The effective points in it.
  // Where harder targets are expected; or after a final fit, where another region may be.
  Mixture ahead{};
  Mixture at_heaviest{};  // Around the points that have far too much of the weight.
  Mixture searched{};     // Around what a local search has found.
  double level = 0;       // It falls while the search for another region gains.

  bool is_explained = false;    // Whether what a search has found has all of the target.
  bool is_provisional = false;  // Whether the sample has yet to weigh what a search has just found.

  // Of the weight. A point with more was nearly missed.
  static constexpr double heavy_share = 0.04;
  static constexpr double fewest_points = 12, fewest_per_component = 5;
  // With so few points for its components, a fit has probably lost others.
  [[nodiscard]] bool is_thin() const {
    return count <
           std::max(fewest_points, fewest_per_component * static_cast<double>(fitted.size()));
  }
};

// One margin from those of a system's modes, each in units of its own spread.
class SystemMargin {
 public:
  // `plain` has the values at points from the inputs' own distribution.
  SystemMargin(Event event, const Summary& plain);
  // The margin, and the mode that decides it.
  [[nodiscard]] std::pair<double, double> of(const double* values) const;
  [[nodiscard]] std::size_t modes() const { return units_.size(); }

 private:
  Event event_;
  Numbers units_;
};

// f at points that are not part of the sample.
struct Probed {
  std::vector<Numbers> values;  // Of each output.
  Numbers log_measure_weights;
  Numbers scores{};  // Those that were asked for, or nearly the same ones from a checkpoint.
};

struct WideFailures {
  Numbers scores{};
  std::size_t among = 0;
  double deviation = 1;
};

enum class OnFailure { raise, allow };  // Whether a failure of f raises f's own error.

// f's own values, with a last column of log weights.
Keep raw_values(OnFailure on_failure);

// Points that were evaluated before a pilot began: `count` of them, whose scores were normal with
// this deviation. Any at which all values are 0 may be left out.
struct KnownStage {
  double deviation;
  std::size_t count;
  Numbers scores;
  std::vector<Numbers> values{};  // Of each output, with the measure's weight.
};

class PooledSample {
 public:
  // `budget` is what the whole run may take, or with a tolerance `usual` what it is likely to take.
  // It draws from the inputs' own distribution, and `on_failure` applies to those points.
  // For a system, its outputs are the system's margin and the number of the mode that decides it.
  PooledSample(const Source& source, u64 budget, u64 usual, OnFailure on_failure,
               const Event* of_system = nullptr);

  // Draws stages and fits to them, until a final fit has enough points or the pilot's share of the
  // budget is spent. Several searches may share a sample, each with its `share` of that.
  StageFit search(const std::function<StageFit()>& fit, double share = 1);
  // In replicates of `n` points. f may fail at any of these, as some may be absurd inputs.
  void draw(const Mixture& mixture, u64 count, u64 n);

  // These cost nothing.
  void add_known(const KnownStage& stage);

  // For a local search. It counts as spent, but its points have no density and are not pooled.
  Probed probe(const Numbers& scores, OnFailure on_failure = OnFailure::allow);
  // The same for normal points of this deviation. It notes those at which f fails.
  Probed look_wide(const Numbers& scores, double deviation);
  [[nodiscard]] const WideFailures& wide_failures() const { return wide_failures_; }
  // Fresh standard normal rows, at which f is not evaluated.
  Numbers normal_scores(std::size_t count);
  // The evaluations that a search may still take, and those that the whole run is likely to take.
  [[nodiscard]] std::size_t room_to_search() const;
  // The stages usually take two fifths of those.
  [[nodiscard]] std::size_t usual_budget() const { return usual_size_ / 2 * 5; }
  [[nodiscard]] std::size_t spent() const { return size() - known_ + probed_; }
  // Whether the stages have had their chance, so that a search should go ahead without a final fit.
  [[nodiscard]] bool has_stalled() const {
    constexpr u64 fewest_stages_left = 3;
    return 2 * size() > usual_size_ || !has_room_for(fewest_stages_left * stage_size_);
  }
  [[nodiscard]] bool has_room_for(std::size_t count) const {
    return size() + count <= most_size_ && spent() + count <= most_spent_;
  }
  // For work that only narrows the interval.
  [[nodiscard]] bool has_spare_room_for(std::size_t count) const {
    return has_room_for(count) && size() + count <= usual_size_;
  }
  // Weighing failures may take an eighth more of the budget, since the run may then have to stop.
  [[nodiscard]] bool has_room_for_failures(std::size_t count) const {
    return spent() + count <= most_spent_ + most_spent_ / 6;
  }
  [[nodiscard]] bool may_search() const { return source_.learner >= first_with_search; }
  [[nodiscard]] bool is_current() const { return source_.learner >= first_with_repairs; }
  [[nodiscard]] std::size_t modes() const { return system_ ? system_->modes() : 0; }
  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] bool leaves_out_outputs() const { return leaves_out_outputs_; }

  [[nodiscard]] std::size_t dim() const { return source_.set.dim; }
  [[nodiscard]] std::size_t size() const { return log_weights_.size(); }
  [[nodiscard]] std::size_t outputs() const { return values_.size(); }
  [[nodiscard]] std::size_t stage_size() const { return stage_size_; }
  [[nodiscard]] std::size_t half_stage_size() const {
    constexpr u64 fewest = 4;
    return std::max<u64>(stage_size_ / 2, fewest);
  }
  [[nodiscard]] std::size_t last_count() const { return stages_.back().count; }
  [[nodiscard]] bool has_failures() const { return has_failures_; }
  [[nodiscard]] Rows scores() const { return {scores_.data(), size(), dim()}; }
  [[nodiscard]] const Numbers& values(std::size_t output) const { return values_[output]; }
  [[nodiscard]] const std::vector<Numbers>& all_values() const { return values_; }
  // Of the measure over the average density, and over that of the point's own stage.
  [[nodiscard]] const Numbers& log_weights() const { return log_weights_; }
  [[nodiscard]] const Numbers& own_log_weights() const { return own_log_weights_; }
  // Those first weights times exp(power * log_sizes), as logarithms.
  [[nodiscard]] Numbers log_terms(const Numbers& log_sizes, double power = 1) const;
  // ln(phi |f|) with the measure's weight, but for a constant.
  [[nodiscard]] Numbers heights(const Numbers& log_sizes) const;
  // Of the measure alone; 0 unless it is weighted.
  [[nodiscard]] const Numbers& log_measure_weights() const { return log_measure_weights_; }

  // The effective points that a fit needs, and the most that it is given.
  [[nodiscard]] double needed_count() const;
  [[nodiscard]] std::size_t most_fitted() const {
    constexpr std::size_t base = 768, per_dim = 16;
    return base + per_dim * dim();
  }

  // Reaches about as far from a point as its neighbours lie.
  [[nodiscard]] Component around(const double* point, double share) const;
  // A point with much of the weight is one that the stages so far have nearly missed, so the next
  // draws around it. The shares are the points' own.
  [[nodiscard]] Mixture around_heaviest(const Numbers& weights) const;

  // In each tail, a point with a score past 7 that has a part of the mean of exp(log_size) beyond
  // it, if there is one. So far out, the inputs may no longer be told apart in floating point.
  [[nodiscard]] std::vector<Numbers> farthest_that_matter(const Numbers& log_sizes) const;

  // The mean of sign * exp(log_size). `signs` may be empty.
  [[nodiscard]] PooledMean mean_of(const Numbers& log_sizes, const Numbers& signs = {}) const;

  bool has_costly_calls = false;  // As where the user has chosen large batches.

 private:
  struct Stage {
    Mixture mixture;
    std::size_t count;
  };

  [[nodiscard]] Span next_span(u64 count, u64 n) const;
  // The stage that a checkpoint has next: one of this shape, or else one that leaves room for it.
  [[nodiscard]] std::optional<Request> next_stored(const Span& wanted) const;
  [[nodiscard]] bool has_own_frame(const Request& stored) const;
  void add_stage(const Request& request);
  // Appends the columns of a summary, and returns the last, which has the log weights.
  Numbers take_values(const Summary& summary, std::vector<Numbers>& values);
  // Turns the values from `first` on into their excess, which takes in the measure's weights.
  void cut_to_windows(std::vector<Numbers>& values, Numbers& log_measure_weights,
                      std::size_t first) const;
  void pool(std::size_t first_new);

  Source source_;
  u64 most_size_, most_spent_, usual_size_, stage_size_;
  u64 replicates_used_ = 0, probed_ = 0, search_used_ = 0, known_ = 0;
  u64 first_replicates_ = 0;  // Those of the first stage.
  bool has_failures_ = false, leaves_out_outputs_ = false;
  WideFailures wide_failures_;
  std::optional<SystemMargin> system_;
  std::vector<Stage> stages_;
  std::vector<Numbers> values_;
  Numbers scores_, log_weights_, own_log_weights_, log_measure_weights_;
  Numbers log_sums_;  // Of count * q / phi over the stages.
};

}  // namespace rqmc::detail
