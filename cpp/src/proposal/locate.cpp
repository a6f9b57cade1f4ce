// Finds where f lies on the flat inputs, at any location and scale, before a pilot samples there.
//
// It works on the inputs themselves, with logarithms on a half line and scores for any that have a
// prior. Each round scans along some axes for their scales, climbs by BFGS in those units, and
// takes new axes from the curvature at the top. It uses no vector kernel, so every processor
// chooses the same points, and a checkpoint has them all.
#include "engine/reserved.hpp"
#include "proposal/chosen_points.hpp"
#include "proposal/line_scan.hpp"
#include "proposal/proposals.hpp"
#include "support/precision.hpp"

namespace rqmc::detail {
namespace {

constexpr double farthest_input = 1e300, farthest_log_distance = 690, farthest_prior_score = 37;
constexpr double scales_in_unit = 30;  // BFGS then sees a peak as narrow as it would under a prior.
constexpr double settled_gain = 1;     // In the logarithm.
constexpr std::size_t most_located_dim = 256;
// A direction that is this many times wider than its inputs are alone is flat but for rounding.
constexpr double flat_ratio = 1e9;

struct NoRoom : std::exception {};
struct IsSingular : std::exception {};

class Locator {
 public:
  Locator(const Source& source, const Goal& goal, std::size_t room)
      : source_(source),
        goal_(goal),
        dim_(source.set.dim),
        allowance_([this] { return spent_; }, room, room),
        bare_{{}, /*is_bare=*/true},
        sides_(dim_),
        reaches_(dim_) {
    for (const FlatInput& side : source.measure->flat_inputs()) {
      bare_.inputs.push_back({side, 0, 0});
      sides_[side.index] = side;
    }
  }

  bool finds_summit() try { return climb(); } catch (const NoRoom&) {
    return !axes_.empty();  // One that is cut short is still better than none.
  } catch (const IsSingular&) {
    return false;
  }

  // The frame is wide enough to keep a narrow ridge straight, and the origin within reach.
  void frame_into(Source& located) const {
    constexpr double least_deviations = 4, most_deviations = 100;
    located.summit = top_.point;
    for (const FramedInput& bare : bare_.inputs) {
      const std::size_t j = bare.side.index;
      double deviation = reaches_[j];
      for (const Numbers& axis : axes_) deviation = std::max(deviation, std::abs(axis[j]));
      const double straight = least_deviations * deviation * std::sqrt(deviation / reaches_[j]);
      const double ordinary = bare.side.direction == 0 ? 1 + std::abs(top_.point[j]) : 1;
      double scale = std::max(straight, std::min(ordinary, most_deviations * deviation));
      if (bare.side.direction != 0) scale = std::min(scale, 1.0);
      located.frame.inputs.push_back({bare.side, input_at(j, top_.point[j]), scale});
      located.summit[j] = 0;
    }
  }

  // The inputs of a half line are its end plus a distance, and so have no more digits than the end.
  void refuse_far_ends() const {
    constexpr double least_reach = 1e-13, far_ratio = 1e3;
    for (std::size_t j = 0; j < top_.point.size(); ++j) {
      if (!is_half_line(j) || !(reaches_[j] > 0 && reaches_[j] < least_reach)) continue;
      if (std::abs(side_of(j).end) < far_ratio * std::abs(input_at(j, top_.point[j]))) continue;
      refuse("f is too narrow for doubles to place it from the end ", side_of(j).end, " of ",
             name_of(j), "; make that end infinite, or bring it nearer");
    }
  }

  [[nodiscard]] std::size_t spent() const { return spent_; }

 private:
  // Returns whether it has come to rest.
  bool climb() {
    constexpr int most_rounds = 8;
    if (!start()) return false;
    scan_inputs();
    for (std::size_t j = 0; j < dim_; ++j) {
      axes_.emplace_back(dim_);
      axes_[j][j] = sides_[j] ? reaches_[j] : 1 / scales_in_unit;
    }
    for (int round = 0; round < most_rounds; ++round) {
      climb_and_turn_axes();
      const double before = top_.height;
      bool is_settled = true;
      for (Numbers& axis : axes_) is_settled &= rescale(axis);
      if (!is_settled || top_.height >= before + settled_gain) continue;
      scan_inputs();
      return true;
    }
    return false;
  }

  [[nodiscard]] FlatInput side_of(std::size_t j) const { return sides_[j].value_or(FlatInput{}); }

  [[nodiscard]] bool is_half_line(std::size_t j) const { return side_of(j).direction != 0; }

  [[nodiscard]] std::string name_of(std::size_t j) const {
    return goal_.input_names.empty() ? message("input ", j) : goal_.input_names[j];
  }

  [[nodiscard]] double limited(std::size_t j, double x) const {
    const double most = is_half_line(j) ? farthest_log_distance
                        : sides_[j]     ? farthest_input
                                        : farthest_prior_score;
    return std::isnan(x) ? 0 : std::clamp(x, -most, most);
  }

  [[nodiscard]] double input_at(std::size_t j, double x) const {
    const double own = limited(j, x);
    return is_half_line(j) ? side_of(j).end + side_of(j).direction * std::exp(own) : own;
  }

  // ln |f|, with the measure's other weights.
  Numbers log_sizes_at(const Numbers& rows) {
    const Span span{frame_replicates.first + spent_, rows.size() / dim_, 0, 1};
    if (span.replicates > allowance_.left()) throw NoRoom();
    if (span.replicates == 0) return {};
    spent_ += span.replicates;
    Numbers inputs = rows, logs, values;
    for (std::size_t at = 0; at < rows.size(); ++at) inputs[at] = input_at(at % dim_, rows[at]);
    const auto chosen = std::make_shared<ChosenPoints>(inputs, dim_, span.first_replicate, bare_);
    const Summary found = source_.runner.run({span, raw_values(OnFailure::allow), chosen}, 0);
    const std::size_t output = source_.windows.empty() ? 0 : source_.windows[0].output;
    for (std::size_t at = 0; at < found.values.size(); at += found.outputs) {
      const double value = values.emplace_back(found.values[at + output]);
      const double log = goal_.reading.has_logs ? value : std::log(std::abs(value));
      const double log_weight = found.values[at + found.outputs - 1];
      logs.push_back(log < infinity && log > zero_ ? log + log_weight : -infinity);
    }
    if (spent_ > span.replicates) return logs;
    rounding_ = std::max(goal_.rounding_seen({}), rounding_in(values));
    if (goal_.reading.has_logs) zero_ = stand_in_for_zero(values, highest_stand_in);
    for (std::size_t i = 0; i < logs.size(); ++i)
      logs[i] = values[i] == zero_ ? -infinity : logs[i];
    return logs;
  }

  // The log density of these coordinates.
  Numbers heights_at(const Numbers& rows) {
    Numbers heights = log_sizes_at(rows);
    for (std::size_t at = 0; at < rows.size(); ++at) {
      const std::size_t j = at % dim_;
      if (is_half_line(j)) heights[at / dim_] += limited(j, rows[at]);
      if (!sides_[j]) heights[at / dim_] -= rows[at] * rows[at] / 2;
    }
    return heights;
  }

  void note_highest(const Numbers& rows, const Numbers& heights) {
    if (heights.empty() || !(max_of(heights) > top_.height)) return;
    top_ = {Rows{rows.data(), heights.size(), dim_}.copy_of(argmax(heights)), max_of(heights)};
  }

  // From points of many sizes. The origin is a last resort, since it often lies on a singularity.
  bool start() {
    // An f that lies very far away is constant, within rounding, at all the usual sizes.
    constexpr double usual_log_step = 1.5, long_log_step = 24;
    try_sizes(usual_log_step);
    if (top_.point.empty()) try_sizes(long_log_step);
    const Numbers origin(dim_);
    if (top_.point.empty()) note_highest(origin, heights_at(origin));
    return !top_.point.empty();
  }

  void try_sizes(double log_step) {
    constexpr std::size_t count = 64, sizes = 16;
    constexpr double least_log_size = -7, logit_deviation = 1.8;
    Numbers rows(count * dim_);
    fill_replicates(source_.set, source_.seed, {frame_replicates.first, count, 0, 1}, rows.data());
    for (std::size_t at = 0; at < rows.size(); ++at) {
      const std::size_t j = at % dim_;
      const double log_size = least_log_size + log_step * static_cast<double>(at / dim_ % sizes);
      const double score = std::log(rows[at] / (1 - rows[at])) / logit_deviation;
      rows[at] = is_half_line(j) ? log_size + score : score * (sides_[j] ? std::exp(log_size) : 1);
    }
    note_highest(rows, heights_at(rows));
  }

  // Moves to the top of the line, and returns its reach in lengths of the direction.
  double scan(const Numbers& direction, double guess) {
    constexpr int most_moves = 6;
    constexpr double far_rise = 4;  // After a larger one, the reach was that of the way to the top.
    double longest = 0;
    for (const double x : direction) longest = std::max(longest, std::abs(x));
    const double farthest = farthest_input / std::max(longest, 1.0);
    const Rises rises = [&](const Numbers& distances) {
      Numbers rows;
      for (const double distance : distances) {
        append(rows, top_.point);
        add_scaled(&rows[rows.size() - dim_], distance, direction.data(), dim_);
      }
      Numbers found = heights_at(rows);
      for (double& x : found) x -= top_.height;
      return found;
    };
    for (int move = 0; move < most_moves; ++move) {
      const LineScan found = scan_line(rises, guess, farthest);
      if (found.never_falls) {
        if (step_aside() && !scan_line(rises, guess, farthest).never_falls) throw IsSingular();
        refuse_direction(direction);
      }
      add_scaled(top_.point, found.best_distance, direction);
      if (found.best_rise > 0) top_.height = heights_at(top_.point)[0];
      guess = found.reach;
      if (found.best_rise < far_rise) break;
    }
    return guess;
  }

  // An f with an integral may still be flat along one line, such as the crest of a tapering ridge.
  bool step_aside() {
    for (std::size_t j = 0; j < dim_; ++j)
      top_.point[j] += reaches_[j] / static_cast<double>(j + 3);
    top_.height = heights_at(top_.point)[0];
    return top_.height > -infinity;
  }

  // Half lines first, as they are often the scales of the others.
  void scan_inputs() {
    for (const bool of_half_lines : {true, false}) {
      double last = 1;
      for (std::size_t j = 0; j < dim_; ++j) {
        if (!sides_[j] || is_half_line(j) != of_half_lines) continue;
        Numbers axis(dim_);
        axis[j] = 1;
        last = reaches_[j] = scan(axis, reaches_[j] > 0 ? reaches_[j] : last);
      }
    }
  }

  // Returns whether it was not much too short, as it is along a valley that has just been found.
  bool rescale(Numbers& axis) {
    constexpr double most_growth = 8;
    const double reach = scan(axis, 1);
    for (double& x : axis) x *= reach;
    for (std::size_t j = 0; j < dim_; ++j) {
      if (sides_[j] && std::abs(axis[j]) > flat_ratio * reaches_[j] && is_flat_at_top(axis, j))
        refuse_direction(axis);
    }
    return reach < most_growth;
  }

  // The input's own reach may have been measured far from here.
  bool is_flat_at_top(const Numbers& axis, std::size_t j) {
    scan_inputs();
    return std::abs(axis[j]) > flat_ratio * reaches_[j];
  }

  [[nodiscard]] Numbers along_axes(Numbers from, const double* steps) const {
    for (std::size_t k = 0; k < dim_; ++k) add_scaled(from, scales_in_unit * steps[k], axes_[k]);
    return from;
  }

  void climb_and_turn_axes() {
    Numbers origin = top_.point;
    const Heights heights = [&](const Numbers& steps) {
      Numbers rows;
      for (std::size_t at = 0; at < steps.size(); at += dim_)
        append(rows, along_axes(origin, &steps[at]));
      const Numbers found = heights_at(rows);
      note_highest(rows, found);
      return found;
    };
    const Component shape = isotropic(dim_, 1 / scales_in_unit);
    const auto is_futile = [](const Summit&, double) { return false; };
    climb_to_summits(heights, {{Numbers(dim_), top_.height, &shape}}, is_futile, allowance_,
                     rounding_);
    origin = top_.point;
    std::optional<Component> normal = laplace_at(heights, {Numbers(dim_), top_.height}, allowance_);
    if (!normal) return;
    // It leaves out the axes whose deviation is 1.
    for (std::size_t j = 0; j < dim_ && normal->axes.size() < dim_; ++j) {
      Numbers axis(dim_);
      axis[j] = 1;
      orthogonalize(axis, normal->axes);
      if (dot(axis, axis) < 1 / static_cast<double>(2 * dim_) || !normalize(axis)) continue;
      normal->axes.push_back(axis);
      normal->deviations.push_back(1);
    }
    std::vector<Numbers> turned;
    for (std::size_t k = 0; k < normal->axes.size(); ++k) {
      turned.push_back(along_axes(Numbers(dim_), normal->axes[k].data()));
      for (double& x : turned.back()) x *= normal->deviations[k];
    }
    if (turned.size() == dim_) axes_ = std::move(turned);
  }

  [[noreturn]] void refuse_direction(const Numbers& direction) const {
    constexpr double least_part = 0.01;
    constexpr std::size_t most_named = 6;
    Numbers parts(dim_);
    for (const FramedInput& bare : bare_.inputs) {
      const std::size_t j = bare.side.index;
      parts[j] = std::abs(direction[j]) / (reaches_[j] > 0 ? reaches_[j] : 1);
    }
    const std::size_t main = argmax(parts);
    std::string names, steps;
    std::size_t count = 0;
    for (std::size_t j = 0; j < dim_ && count < most_named; ++j) {
      if (parts[j] < least_part * parts[main]) continue;
      const char* comma = count++ == 0 ? "" : ", ";
      names +=
          message(comma, is_half_line(j) && parts[j] < sum_of(parts) ? "log " : "", name_of(j));
      steps += message(comma, rounded(direction[j] / direction[main], 3));
    }
    refuse(goal_.is_posterior ? "the posterior is improper: the density"
                              : "the integral is infinite: f",
           " does not fall off fast enough along ",
           count == 1 ? names : message("the direction (", steps, ") in (", names, ")"),
           "; give that input a proper prior or finite limits, or leave it out");
  }

  const Source& source_;
  const Goal& goal_;
  std::size_t dim_, spent_ = 0;
  Allowance allowance_;
  Frame bare_;
  std::vector<std::optional<FlatInput>> sides_;
  Summit top_{{}, -infinity};
  Numbers reaches_;  // Along each flat input alone, or 0 before its first scan.
  std::vector<Numbers> axes_;
  double zero_ = -infinity, rounding_ = 0;
};

}  // namespace

u64 locate(Source& source, const Goal& goal) {
  const bool has_flat_inputs = source.measure != nullptr && !source.measure->flat_inputs().empty();
  if (!has_flat_inputs || source.learner < first_with_repairs || source.set.dim > most_located_dim)
    return 0;
  Locator locator(source, goal, goal.budget / 5 * 2);
  if (locator.finds_summit()) locator.frame_into(source);
  locator.refuse_far_ends();
  // Another platform's library may round the search in another way.
  for (const Request& stored : source.runner.stored_stages(proposal_replicates.first)) {
    if (stored.learned && stored.learned->frame() != nullptr)
      source.frame = *stored.learned->frame();
  }
  return locator.spent();
}

}  // namespace rqmc::detail
