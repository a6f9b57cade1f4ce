// The search for every peak: multistart local optimisation, from points that the known peaks do not
// explain and that a valley parts from them.
#include <algorithm>
#include <utility>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr double log_kept_share = -11;     // Of the mean. A lighter peak is dropped,
constexpr double log_relevant_share = -7;  // and only a heavier one earns more evaluations.
constexpr double log_heavy_share = -4;     // A lost peak of this share would spoil any result.
// As for events: it reaches a payoff that is 0 near the centre.
constexpr double wide_deviation = 2.7;
constexpr double valley_depth = 0.3;  // In the logarithm.
constexpr std::size_t most_peaks = 200, most_candidates = 6144, most_dim = 256;

class ModeSearch {
 public:
  ModeSearch(PooledSample& sample, const Objective& objective, const StageFit& fit)
      : sample_(sample),
        objective_(objective),
        fit_(fit),
        dim_(sample.dim()),
        allowance_(sample, 1, 16 * dim_) {}

  Searched run(const Numbers& log_sizes) {
    const std::size_t look = std::clamp<std::size_t>(sample_.usual_budget() / 128, 32, 256);
    if (dim_ > most_dim || allowance_.left() < 2 * look + 20 * dim_) return {};
    if (fit_.is_final) log_total_ = sample_.mean_of(log_sizes).log();
    Numbers heights = with_log_phi(log_sizes, sample_.scores());
    add_scaled(heights, 1, sample_.log_measure_weights());
    for (std::size_t i = 0; i < sample_.size(); i += 1 + sample_.size() / most_candidates)
      add_candidate(sample_.scores()[i], heights[i]);
    Numbers wide = sample_.normal_scores(look);
    for (double& x : wide) x *= wide_deviation;
    add_candidates(wide, heights_of(wide, sample_.look_wide(wide, wide_deviation)));

    follow(first_starts());
    allowance_.renew();
    do {
      follow_candidates();
    } while (found_.is_complete && look_for_small_basins());
    Numbers logs;
    for (const Mode& mode : modes_) logs.push_back(mode.log_mass);
    if (logs.empty()) return {};
    found_.log_mass = to_shares(logs, 1)[0];
    for (std::size_t k = 0; k < logs.size(); ++k) {
      if (logs[k] > std::exp(log_kept_share)) add_part(found_.parts, {modes_[k].normal}, logs[k]);
    }
    return found_;
  }

 private:
  struct Mode {
    Component normal;
    double log_mass, height;
  };

  void follow_candidates() {
    for (int barren = 0; barren < 2 && allowance_.is_open() && modes_.size() < most_peaks;) {
      const std::vector<Summit> starts = past_valleys(unexplained());
      found_.was_cut_short = !starts.empty() && follow(starts);
      if (found_.was_cut_short) allowance_.renew();
      // If the latest starts led only to known peaks, few others are left (Good and Turing).
      barren = found_.was_cut_short ? 0 : barren + 1;
      found_.is_complete = barren > 0;
    }
  }

  // The least share of the inputs in which one peak is higher than all others, by their normals.
  // A spike on a slab has no such basin, and is found from the slab.
  double smallest_basin() {
    constexpr std::size_t count = 2048;
    const Numbers points = sample_.normal_scores(count);
    std::vector<std::size_t> hits(modes_.size());
    for (const Mode* own : highest_at({points.data(), count, dim_}).second)
      ++hits[static_cast<std::size_t>(own - modes_.data())];
    double least = count;
    for (std::size_t k = 0; k < modes_.size(); ++k) {
      const Mode& mode = modes_[k];
      const auto is_slab = [&](const Mode& other) {
        const double there = expected_by(other, {mode.normal.centre.data(), 1, dim_})[0];
        return &other != &mode && there > other.height - 3 - static_cast<double>(dim_);
      };
      if (mode.log_mass > log_total_ + log_heavy_share &&
          std::none_of(modes_.begin(), modes_.end(), is_slab))
        least = std::min(least, static_cast<double>(hits[k]) + 0.5);
    }
    return least / count;
  }

  // A narrow peak beside wide ones has a small basin. Where the known basins differ, still smaller
  // ones are likely, so this tries more ordinary inputs. Returns whether it did.
  bool look_for_small_basins() {
    // The points wanted in the smallest known basin, and the fewest that excuse a warning.
    constexpr double wanted_hits = 100, fewest_hits = 4;
    if (modes_.size() < 2) return false;
    const double basin = smallest_basin(), tried = static_cast<double>(ordinary_points_);
    const bool is_uneven = basin * static_cast<double>(modes_.size()) < 0.25;
    const double wanted = std::min({wanted_hits / basin - tried, tried + 2048,
                                    static_cast<double>(sample_.usual_budget()) / 3 - tried,
                                    static_cast<double>(allowance_.left()) / 2});
    if (!is_uneven || wanted < 256) {
      found_.was_cut_short = is_uneven && basin * tried < fewest_hits;
      return false;
    }
    const Numbers rows = sample_.normal_scores(floor_power_of_two(static_cast<u64>(wanted)));
    ordinary_points_ += rows.size() / dim_;
    candidates_ = {dim_};
    add_candidates(rows, heights_at(rows));
    allowance_.renew();
    return allowance_.is_open();
  }

  // At each row, the greatest height that a known peak gives it, and that peak.
  [[nodiscard]] std::pair<Numbers, std::vector<const Mode*>> highest_at(Rows rows) const {
    Numbers heights(rows.count, -infinity);
    std::vector<const Mode*> owners(rows.count, modes_.data());
    for (const Mode& mode : modes_) {
      const Numbers own = expected_by(mode, rows);
      for (std::size_t i = 0; i < rows.count; ++i) {
        if (own[i] > heights[i]) heights[i] = own[i], owners[i] = &mode;
      }
    }
    return {heights, owners};
  }

  [[nodiscard]] Numbers heights_of(const Numbers& rows, const Probed& probed) const {
    Numbers heights = with_log_phi(objective_(probed), {rows.data(), rows.size() / dim_, dim_});
    add_scaled(heights, 1, probed.log_measure_weights);
    for (double& x : heights) x = x < infinity ? x : -infinity;
    return heights;
  }
  Numbers heights_at(const Numbers& rows) {
    return rows.empty() ? rows : heights_of(rows, sample_.probe(rows));
  }

  void add_candidate(const double* point, double height) {
    if (std::isfinite(height)) candidates_.add(point, height);
  }
  void add_candidates(const Numbers& rows, const Numbers& heights) {
    for (std::size_t i = 0; i < heights.size(); ++i) add_candidate(&rows[i * dim_], heights[i]);
  }

  // The centre of each fitted component, which finds a spike on a slab. Without a final fit, the
  // median input and the highest point.
  std::vector<Summit> first_starts() {
    std::vector<Summit> starts;
    for (const Component& part : fit_.is_final ? fit_.fitted : none_)
      starts.push_back({part.centre, 0, &part});
    if (!fit_.is_final) starts.push_back({Numbers(dim_), 0});
    starts.resize(std::min(starts.size(), allowance_.left() / 2));
    Numbers rows;
    for (const Summit& start : starts) append(rows, start.point);
    const Numbers heights = heights_at(rows), &others = candidates_.weights;
    for (std::size_t k = 0; k < starts.size(); ++k) starts[k].height = heights[k];
    if (!others.empty() && (heights.empty() || max_of(others) > max_of(heights))) {
      if (!fit_.is_final) starts.clear();
      starts.push_back(candidate(argmax(others)));
    }
    return starts;
  }

  [[nodiscard]] Summit candidate(std::size_t i) const {
    return {candidates_.rows().copy_of(i), candidates_.weights[i]};
  }

  // What a peak's normal gives for the height at some rows.
  static Numbers expected_by(const Mode& mode, Rows rows) {
    Numbers heights = with_log_phi(log_ratios_of_each({mode.normal}, rows), rows);
    for (double& x : heights) x += mode.log_mass;
    return heights;
  }

  [[nodiscard]] bool is_known(const Summit& at) const {
    return std::any_of(modes_.begin(), modes_.end(), [&](const Mode& mode) {
      const double drop = mode.height - expected_by(mode, {at.point.data(), 1, dim_})[0];
      return drop < 0.5 + static_cast<double>(dim_) / 4 && at.height < mode.height + 1;
    });
  }

  // Whether the fit has about the density there that the peak has.
  [[nodiscard]] bool is_fitted(const Mode& mode) const {
    if (!fit_.is_final) return false;
    const Rows centre{mode.normal.centre.data(), 1, dim_};
    const double expected = log_total_ + with_log_phi(log_ratios(fit_.fitted, centre), centre)[0];
    return mode.height < expected + 1.5 + static_cast<double>(dim_) / 4;
  }

  std::optional<Mode> mode_at(const Heights& heights, const Summit& summit) {
    std::optional<Component> normal = laplace_at(heights, summit, allowance_);
    // A summit on a wall has no curvature. It is left to the stages, unless they have seen nothing.
    if (!normal && sample_.knows_walls() && fit_.is_thin())
      normal = Component{summit.height, summit.point};
    if (!normal) return std::nullopt;
    const double log_mass = std::exchange(normal->share, 1);
    Mode mode{*normal, log_mass, log_mass};
    for (const double deviation : normal->deviations) mode.height -= std::log(deviation);
    if (!sample_.knows_walls() || (is_fitted(mode) && !fit_.is_thin())) return mode;

    constexpr std::size_t wall_probes = 12;
    if (wall_scores_.empty()) wall_scores_ = sample_.normal_scores(wall_probes);
    const Rows scores{wall_scores_.data(), wall_probes, dim_};
    const auto factor = shrinkage_for_walls(heights, mode.normal, mode.height, scores, allowance_);
    if (!factor) return std::nullopt;
    for (double& deviation : mode.normal.deviations) deviation *= *factor;
    mode.normal.rest *= *factor;
    mode.log_mass += static_cast<double>(dim_) * std::log(*factor);
    return mode;
  }

  // Returns whether a new peak that matters was found.
  bool follow(const std::vector<Summit>& starts) {
    const Heights heights = [this](const Numbers& rows) { return heights_at(rows); };
    const auto known = [this](const Summit& at) { return is_known(at); };
    std::vector<Summit> summits = climb_to_summits(heights, starts, known, allowance_);
    std::stable_sort(summits.begin(), summits.end(),
                     [](const Summit& a, const Summit& b) { return a.height > b.height; });
    bool is_fruitful = false;
    Numbers mirrored;
    for (const Summit& summit : summits) {
      // No peak is much wider than phi, so its height limits its mass.
      if (summit.height < log_total_ + log_kept_share || is_known(summit)) continue;
      const std::optional<Mode> mode = mode_at(heights, summit);
      if (!mode) continue;
      modes_.push_back(*mode);
      const bool matters = mode->log_mass > log_total_ + log_relevant_share;
      is_fruitful |= matters;
      found_.has_news |= matters && !is_fitted(*mode);
      log_total_ = std::max(log_total_, mode->log_mass);
      append(mirrored, between(Numbers(dim_), mode->normal.centre, -1));
    }
    // A payoff that is 0 between two far regions has no slope from one to the other.
    if (allowance_.left() >= summits.size()) add_candidates(mirrored, heights_at(mirrored));
    return is_fruitful;
  }

  // Candidates that lie far less below the top than the known peaks would put them, each with the
  // peak that comes nearest to explaining it. They are spread out, and each is tried only once.
  std::vector<std::pair<Summit, const Mode*>> unexplained() {
    const Rows rows = candidates_.rows();
    const auto [expected, nearest] = highest_at(rows);
    Numbers depths(rows.count);
    double top = -infinity;
    for (const Mode& mode : modes_) top = std::max(top, mode.height);
    for (std::size_t i = 0; i < rows.count; ++i) {
      const double height = candidates_.weights[i], drop = top - expected[i];
      depths[i] = drop > 3 + static_cast<double>(dim_) / 2 ? (top - height + 1) / drop : infinity;
    }
    std::vector<std::pair<Summit, const Mode*>> chosen;
    const std::size_t wanted = std::min(16 + 2 * modes_.size(), allowance_.left() / 8);
    for (const std::size_t i : rising_order(depths, modes_.size() < 2 ? 0.8 : 0.98)) {
      if (chosen.size() == wanted) break;
      const Summit own = candidate(i);
      const double reach =
          squared_distances(own.point, {nearest[i]->normal.centre.data(), 1, dim_})[0];
      const auto is_near = [&](const auto& other) {
        return squared_distances(own.point, {other.first.point.data(), 1, dim_})[0] < reach / 4;
      };
      if (std::any_of(chosen.begin(), chosen.end(), is_near)) continue;
      chosen.emplace_back(own, nearest[i]);
      candidates_.weights[i] = -infinity;
    }
    return chosen;
  }

  // The hill-valley test: the height never falls on the way from a peak's slopes to its summit.
  std::vector<Summit> past_valleys(const std::vector<std::pair<Summit, const Mode*>>& chosen) {
    constexpr double places[] = {0.06, 0.25, 0.5, 0.75};
    Numbers rows;
    for (const auto& [start, mode] : chosen) {
      for (const double place : places)
        append(rows, between(start.point, mode->normal.centre, place));
    }
    const Numbers heights = heights_at(rows);
    std::vector<Summit> starts;
    for (std::size_t k = 0; k < chosen.size() && starts.size() < 3 + modes_.size(); ++k) {
      Summit best = chosen[k].first;
      for (std::size_t i = k * std::size(places); i < (k + 1) * std::size(places); ++i) {
        if (heights[i] > best.height)
          best = {{&rows[i * dim_], &rows[i * dim_] + dim_}, heights[i]};
        if (!(heights[i] < best.height - valley_depth)) continue;
        starts.push_back(best);
        break;
      }
    }
    // A point near the edge of another basin has no valley before it.
    if (starts.empty() && !chosen.empty() && modes_.size() > 1) starts.push_back(chosen[0].first);
    return starts;
  }

  PooledSample& sample_;
  const Objective& objective_;
  const StageFit& fit_;
  const Mixture none_;
  std::size_t dim_;
  Allowance allowance_;
  WeightedPoints candidates_{dim_};  // With their heights in place of weights.
  std::vector<Mode> modes_;
  Numbers wall_scores_;
  double log_total_ = -infinity;
  // About how many have been tried that the inputs' own distribution could have given.
  std::size_t ordinary_points_ = sample_.stage_size();
  Searched found_;
};

}  // namespace

Searched find_modes(PooledSample& sample, const Objective& objective, const Numbers& log_sizes,
                    const StageFit& fit) {
  return ModeSearch(sample, objective, fit).run(log_sizes);
}

}  // namespace rqmc::detail
