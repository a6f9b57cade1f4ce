// The search for every peak: multistart local optimisation, from points that the known peaks do not
// explain and that a valley parts from them.
#include <algorithm>
#include <utility>

#include "proposal/fit.hpp"
#include "proposal/proposals.hpp"
#include "proposal/symmetries.hpp"
#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

constexpr double log_kept_share = -11;     // Of the mean. A lighter peak is dropped,
constexpr double log_relevant_share = -7;  // and only a heavier one earns more evaluations.
constexpr double log_heavy_share = -4;     // A lost peak of this share would spoil any result.
constexpr double valley_depth = 0.3;       // In the logarithm.
constexpr std::size_t most_peaks = 200, most_candidates = 6144, most_search_dim = 256;
constexpr std::size_t grant_per_dim = 16;  // The evaluations that one peak is likely to take.

class ModeSearch {
 public:
  ModeSearch(PooledSample& sample, const Objective& objective, const StageFit& fit, double rounding)
      : sample_(sample),
        objective_(objective),
        fit_(fit),
        rounding_(rounding),
        dim_(sample.dim()),
        allowance_(sample, 1, grant_per_dim * dim_) {}

  Searched run(const Numbers& log_sizes) {
    constexpr std::size_t looks_in_budget = 128, least_look = 32, most_look = 256;
    constexpr std::size_t least_room_per_dim = 20;
    const std::size_t look =
        std::clamp(sample_.usual_budget() / looks_in_budget, least_look, most_look);
    const std::size_t least_room = 2 * look + least_room_per_dim * dim_;
    if (dim_ > most_search_dim || allowance_.left() < least_room) return {};
    if (fit_.is_final) log_total_ = sample_.mean_of(log_sizes).log();
    const Numbers heights = sample_.heights(log_sizes);
    const std::size_t stride = 1 + sample_.size() / most_candidates;
    for (std::size_t i = 0; i < sample_.size(); i += stride)
      add_candidate(sample_.scores()[i], heights[i]);
    Numbers wide = sample_.normal_scores(look);
    for (double& x : wide) x *= wide_deviation;
    add_candidates(wide, heights_of(sample_.look_wide(wide, wide_deviation)));

    follow(first_starts());
    allowance_.renew();
    do {
      follow_candidates();
    } while (found_.is_complete && look_for_small_basins());
    if (is_rugged() || (sample_.is_current() && found_.is_complete && !modes_.empty())) restart();
    Numbers logs;
    for (const Mode& mode : modes_) {
      logs.push_back(mode.log_mass);
      found_.height = std::max(found_.height, mode.height);
    }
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

  enum class Order { by_surprise, by_height };

  [[nodiscard]] bool matters(const Mode& mode) const {
    return mode.log_mass > log_total_ + log_relevant_share;
  }

  [[nodiscard]] bool is_rugged() const {
    // A climb also stops at a kink or a wall, but there it is about as high as the others.
    constexpr double least_drop = 5;
    const auto is_trap = [this](const Mode& mode) {
      return !matters(mode) && mode.height < highest_moved_ - least_drop;
    };
    return sample_.is_current() && std::any_of(modes_.begin(), modes_.end(), is_trap);
  }

  // Basin hopping: the highest peak with a few neighbouring inputs drawn afresh. It gets far more
  // of the budget once some peak has proved to be a trap, since the highest so far may be one too.
  void restart() {
    constexpr std::size_t usual_one_in = 32, rugged_one_in = 4, kept_one_in = 8;
    constexpr std::size_t rounds_in_budget = 64, fewest_tries = 64, most_tries = 1024;
    constexpr std::size_t longest_run = 4, whole_one_in = 4, most_starts = 2;
    const std::size_t budget = sample_.usual_budget(), began = sample_.spent();
    const std::size_t tries =
        std::min<u64>(floor_power_of_two(budget / rounds_in_budget), most_tries);
    const auto by_height = [](const Mode& a, const Mode& b) { return a.height < b.height; };
    std::size_t last_gain = began;
    while (tries >= fewest_tries && allowance_.left() > tries + budget / kept_one_in) {
      if (sample_.spent() - last_gain >= budget / (is_rugged() ? rugged_one_in : usual_one_in))
        return;
      const Numbers centre =
          std::max_element(modes_.begin(), modes_.end(), by_height)->normal.centre;
      Numbers rows = sample_.normal_scores(tries);
      for (std::size_t i = 0; i < tries; ++i) {
        const std::size_t first = (sample_.spent() + i) % dim_, length = 1 + i / dim_ % longest_run;
        for (std::size_t j = 0; j < dim_ && i * whole_one_in >= tries; ++j) {
          if (j < first || j >= first + length) rows[i * dim_ + j] = centre[j];
        }
      }
      candidates_ = {dim_};
      add_candidates(rows, heights_at(rows));
      std::vector<Summit> starts = past_valleys(unexplained(Order::by_height));
      starts.resize(std::min(starts.size(), most_starts));
      found_.was_cut_short = follow(starts);
      if (found_.was_cut_short) last_gain = sample_.spent();
    }
    // It ran out of room. Were the last restarts still finding peaks?
    found_.was_cut_short |=
        last_gain > began && 4 * (sample_.spent() - last_gain) < last_gain - began;
  }

  void follow_candidates() {
    constexpr int most_barren = 2;  // Rounds in a row that find nothing.
    int barren = 0;
    while (barren < most_barren && allowance_.is_open() && modes_.size() < most_peaks) {
      constexpr std::size_t rugged_one_in = 4;  // Of the budget, after which restarts do better.
      if (is_rugged() && rugged_one_in * sample_.spent() > sample_.usual_budget()) return;
      const std::vector<Summit> starts = past_valleys(unexplained(Order::by_surprise));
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
    constexpr double prior_hits = 0.5;  // So that no basin is 0.
    constexpr double slab_drop = 3;  // A slab reaches this far below its top, and 1 more an input.
    const Numbers points = sample_.normal_scores(count);
    std::vector<std::size_t> hits(modes_.size());
    for (const Mode* own : highest_at({points.data(), count, dim_}).second)
      ++hits[static_cast<std::size_t>(own - modes_.data())];
    double least = count;
    for (std::size_t k = 0; k < modes_.size(); ++k) {
      const Mode& mode = modes_[k];
      const auto is_slab = [&](const Mode& other) {
        const double there = expected_by(other, as_row(mode.normal.centre))[0];
        return &other != &mode && there > other.height - slab_drop - static_cast<double>(dim_);
      };
      const bool is_heavy = mode.log_mass > log_total_ + log_heavy_share;
      if (is_heavy && std::none_of(modes_.begin(), modes_.end(), is_slab))
        least = std::min(least, static_cast<double>(hits[k]) + prior_hits);
    }
    return least / count;
  }

  // A narrow peak beside wide ones has a small basin. Where the known basins differ, still smaller
  // ones are likely, so this tries more ordinary inputs. Returns whether it did.
  bool look_for_small_basins() {
    // The points wanted in the smallest known basin, and the fewest that excuse a warning.
    constexpr double wanted_hits = 100, fewest_hits = 4;
    constexpr double uneven_ratio = 0.25;                   // Of the smallest basin to the average.
    constexpr double fewest_new = 256, most_growth = 2048;  // Of the points tried at once.
    const auto counts = [this](const Mode& mode) { return !sample_.is_current() || matters(mode); };
    const auto peaks = std::count_if(modes_.begin(), modes_.end(), counts);
    if (peaks < 2) return false;
    // Traps would take most of the inputs, and say nothing of how unlike the other basins are.
    const std::vector<Mode> all = modes_;
    modes_.erase(std::stable_partition(modes_.begin(), modes_.end(), counts), modes_.end());
    const double basin = smallest_basin();
    modes_ = all;
    const auto tried = static_cast<double>(ordinary_points_);
    const bool is_uneven = basin * static_cast<double>(peaks) < uneven_ratio;
    const double most_in_all = static_cast<double>(sample_.usual_budget()) / 3;
    const double affordable = static_cast<double>(allowance_.left()) / 2;
    const double wanted = std::min(
        {wanted_hits / basin - tried, tried + most_growth, most_in_all - tried, affordable});
    if (!is_uneven || wanted < fewest_new) {
      found_.was_cut_short = is_uneven && basin * tried < fewest_hits;
      return false;
    }
    Numbers rows = sample_.normal_scores(floor_power_of_two(static_cast<u64>(wanted)));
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
        if (own[i] > heights[i]) {
          heights[i] = own[i];
          owners[i] = &mode;
        }
      }
    }
    return {heights, owners};
  }

  [[nodiscard]] Numbers heights_of(const Probed& probed) const {
    const Numbers& rows = probed.scores;
    Numbers heights = with_log_phi(objective_(probed), {rows.data(), rows.size() / dim_, dim_});
    add_scaled(heights, 1, probed.log_measure_weights);
    for (double& x : heights) x = x < infinity ? x : -infinity;
    return heights;
  }
  Numbers heights_at(Numbers& rows) {
    if (rows.empty()) return {};
    const Probed probed = sample_.probe(rows);
    rows = probed.scores;
    return heights_of(probed);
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
    if (fit_.is_final) {
      for (const Component& part : fit_.fitted) starts.push_back({part.centre, 0, &part});
    } else if (sample_.source().summit.empty()) {
      starts.push_back({Numbers(dim_), 0});
    }
    if (!sample_.source().summit.empty()) starts.push_back({sample_.source().summit, 0});
    starts.resize(std::min(starts.size(), allowance_.left() / 2));
    Numbers rows;
    for (const Summit& start : starts) append(rows, start.point);
    const Numbers heights = heights_at(rows);
    const Numbers& others = candidates_.weights;
    for (std::size_t k = 0; k < starts.size(); ++k) {
      starts[k].point = Rows{rows.data(), starts.size(), dim_}.copy_of(k);
      starts[k].height = heights[k];
    }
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

  // How far a typical point of a normal lies below its summit, in the logarithm.
  [[nodiscard]] double usual_drop() const { return static_cast<double>(dim_) / 2; }

  [[nodiscard]] bool is_known(const Summit& at) const {
    // Within the bulk of a known peak, and not clearly above its summit. Both are in the logarithm.
    constexpr double most_drop = 0.5, most_rise = 1;
    return std::any_of(modes_.begin(), modes_.end(), [&](const Mode& mode) {
      const double drop = mode.height - expected_by(mode, as_row(at.point))[0];
      return drop < most_drop + usual_drop() / 2 && at.height < mode.height + most_rise;
    });
  }

  // Whether the fit has about the density there that the peak has.
  [[nodiscard]] bool is_fitted(const Mode& mode) const {
    if (!fit_.is_final) return false;
    constexpr double most_shortfall = 1.5;  // In the logarithm.
    const Rows centre = as_row(mode.normal.centre);
    const double expected = log_total_ + with_log_phi(log_ratios(fit_.fitted, centre), centre)[0];
    return mode.height < expected + most_shortfall + usual_drop() / 2;
  }

  std::optional<Mode> mode_at(const Heights& heights, const Summit& summit) {
    std::optional<Component> normal = laplace_at(heights, summit, allowance_);
    // A summit on a wall has no curvature. It is left to the stages, unless they have seen nothing.
    if (!normal && sample_.is_current() && fit_.is_thin())
      normal = Component{summit.height, summit.point};
    if (!normal) return std::nullopt;
    const double log_mass = std::exchange(normal->share, 1);
    Mode mode{*normal, log_mass, log_mass};
    for (const double deviation : normal->deviations) mode.height -= std::log(deviation);
    if (!sample_.is_current() || (is_fitted(mode) && !fit_.is_thin())) return mode;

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
    const Heights heights = [this](Numbers& rows) { return heights_at(rows); };
    // Among traps, a climb that creeps far below the highest peak is heading for another trap.
    const double floor = is_rugged() ? highest_moved_ + log_kept_share : -infinity;
    const auto is_futile = [this, floor](const Summit& at, double pace) {
      constexpr double most_steps_left = 200;
      return is_known(at) || at.height + most_steps_left * pace < floor;
    };
    std::vector<Summit> summits =
        climb_to_summits(heights, starts, is_futile, allowance_, rounding_);
    std::stable_sort(summits.begin(), summits.end(),
                     [](const Summit& a, const Summit& b) { return a.height > b.height; });
    bool is_fruitful = false;
    Numbers mirrored;
    std::vector<Summit> images;
    for (const Summit& summit : summits) {
      // No peak is much wider than phi, so its height limits its mass.
      if (summit.height < log_total_ + log_kept_share || is_known(summit)) continue;
      const std::optional<Mode> mode = mode_at(heights, summit);
      if (!mode) continue;
      modes_.push_back(*mode);
      const bool is_relevant = matters(*mode);
      is_fruitful |= is_relevant;
      found_.has_news |= is_relevant && !is_fitted(*mode);
      log_total_ = std::max(log_total_, mode->log_mass);
      if (is_relevant && sample_.is_current()) add_related(*mode, images);
      append(mirrored, symmetries_.opposite_of(mode->normal.centre));
    }
    // A payoff that is 0 between two far regions has no slope from one to the other.
    if (allowance_.left() >= summits.size()) add_candidates(mirrored, heights_at(mirrored));
    const auto is_light = [this](const Summit& image) {
      return image.height < highest_moved_ + log_kept_share;
    };
    images.erase(std::remove_if(images.begin(), images.end(), is_light), images.end());
    if (!images.empty() && modes_.size() < most_peaks) follow(images);
    return is_fruitful;
  }

  // A new highest peak is moved in every way, and others in the ways that have worked. Images
  // that are about as high are starts at once.
  void add_related(const Mode& mode, std::vector<Summit>& images) {
    constexpr std::size_t moves_in_budget = 64, room_for_each = 8;
    constexpr double good_drop = 10;  // In the logarithm.
    const bool is_highest = mode.height > highest_moved_ + 1;
    const std::size_t most = allowance_.left() / room_for_each;
    std::vector<Move> moves = good_moves_;
    if (is_highest) {
      highest_moved_ = mode.height;
      moves = symmetries_.moves(std::max(sample_.usual_budget() / moves_in_budget, 4 * dim_));
      good_moves_.clear();
    }
    moves.resize(std::min(moves.size(), most));
    Numbers rows;
    for (const Move& move : moves) append(rows, symmetries_.image_of(mode.normal.centre, move));
    const Numbers heights = heights_at(rows);
    add_candidates(rows, heights);
    for (std::size_t k = 0; k < moves.size(); ++k) {
      const Summit image{Rows{rows.data(), moves.size(), dim_}.copy_of(k), heights[k]};
      const auto is_same = [&](const Summit& other) { return is_near(image, other, mode); };
      if (!(image.height > mode.height - good_drop) || is_known(image) || is_on_slope(image))
        continue;
      if (is_highest) good_moves_.push_back(moves[k]);
      if (std::none_of(images.begin(), images.end(), is_same)) images.push_back(image);
    }
    if (is_highest) scan_each_input(mode);
  }

  // Whether a known peak gives it about its height.
  [[nodiscard]] bool is_on_slope(const Summit& at) const {
    constexpr double most_excess = 5;  // In the logarithm.
    return at.height < highest_at(as_row(at.point)).first[0] + most_excess;
  }

  // Beside their distance from a peak.
  static bool is_near(const Summit& one, const Summit& other, const Mode& mode) {
    constexpr double spacing_divisor = 4;  // Of the squared distances.
    const double reach = squared_distances(one.point, as_row(mode.normal.centre))[0];
    return squared_distances(one.point, as_row(other.point))[0] < reach / spacing_divisor;
  }

  // Over its whole range. Any other local maximum lies on the way to another peak.
  void scan_each_input(const Mode& mode) {
    constexpr std::size_t count = 33, scans_in_budget = 16;
    constexpr double end_share = 0.002;
    const std::size_t cost = count * dim_;
    if (cost > sample_.usual_budget() / scans_in_budget || 2 * cost > allowance_.left()) return;
    Numbers scores, rows;
    for (std::size_t i = 0; i < count; ++i)
      scores.push_back(std::clamp(static_cast<double>(i) / (count - 1), end_share, 1 - end_share));
    kernels().normal_quantile(scores.data(), count);
    for (std::size_t at = 0; at < cost; ++at) {
      append(rows, mode.normal.centre);
      rows[at * dim_ + at / count] = scores[at % count];
    }
    const Numbers heights = heights_at(rows);
    for (std::size_t at = 0; at < cost; ++at) {
      const bool is_above_last = at % count == 0 || heights[at] > heights[at - 1];
      const bool is_above_next = at % count == count - 1 || heights[at] > heights[at + 1];
      if (is_above_last && is_above_next) add_candidate(&rows[at * dim_], heights[at]);
    }
  }

  // Candidates that lie far less below the top than the known peaks would put them, each with the
  // peak that comes nearest to explaining it. They are spread out, and each is tried only once.
  std::vector<std::pair<Summit, const Mode*>> unexplained(Order order) {
    constexpr double least_drop = 3;  // Beyond the usual one. Nearer points belong to a known peak.
    // Of a point's true drop to the one expected.
    constexpr double most_depth_for_one = 0.8, most_depth_for_several = 0.98;
    constexpr std::size_t base_chosen = 16, chosen_per_peak = 2, room_for_each = 8;
    const Rows rows = candidates_.rows();
    const auto [expected, nearest] = highest_at(rows);
    Numbers depths(rows.count);
    double top = -infinity;
    for (const Mode& mode : modes_) top = std::max(top, mode.height);
    for (std::size_t i = 0; i < rows.count; ++i) {
      const double height = candidates_.weights[i];
      const double drop = top - expected[i];
      depths[i] = drop > least_drop + usual_drop() ? (top - height + 1) / drop : infinity;
    }
    std::vector<std::pair<Summit, const Mode*>> chosen;
    const std::size_t wanted =
        std::min(base_chosen + chosen_per_peak * modes_.size(), allowance_.left() / room_for_each);
    const double most_depth = modes_.size() < 2 ? most_depth_for_one : most_depth_for_several;
    std::vector<std::size_t> places = rising_order(depths, most_depth);
    const Numbers& heights = candidates_.weights;
    if (order == Order::by_height)
      std::stable_sort(places.begin(), places.end(),
                       [&](auto a, auto b) { return heights[a] > heights[b]; });
    for (const std::size_t i : places) {
      if (chosen.size() == wanted) break;
      const Summit own = candidate(i);
      const Mode& mode = *nearest[i];
      const auto is_taken = [&](const auto& other) { return is_near(own, other.first, mode); };
      if (std::any_of(chosen.begin(), chosen.end(), is_taken)) continue;
      chosen.emplace_back(own, nearest[i]);
      candidates_.weights[i] = -infinity;
    }
    return chosen;
  }

  // The hill-valley test: the height never falls on the way from a peak's slopes to its summit.
  std::vector<Summit> past_valleys(const std::vector<std::pair<Summit, const Mode*>>& chosen) {
    constexpr double places[] = {0.06, 0.25, 0.5, 0.75};  // Of the way to the summit.
    constexpr std::size_t base_starts = 3;                // And one more for each known peak.
    Numbers rows;
    for (const auto& [start, mode] : chosen) {
      for (const double place : places)
        append(rows, between(start.point, mode->normal.centre, place));
    }
    const Numbers heights = heights_at(rows);
    std::vector<Summit> starts;
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (starts.size() >= base_starts + modes_.size()) break;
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
  double rounding_;
  std::size_t dim_;
  Allowance allowance_;
  WeightedPoints candidates_{dim_};  // With their heights in place of weights.
  std::vector<Mode> modes_;
  Numbers wall_scores_;
  double log_total_ = -infinity;
  // About how many have been tried that the inputs' own distribution could have given.
  std::size_t ordinary_points_ = sample_.stage_size();
  Searched found_;
  Symmetries symmetries_{sample_.source()};
  std::vector<Move> good_moves_;  // Those that have led from a peak to a point about as high.
  double highest_moved_ = -infinity;
};

}  // namespace

Searched find_modes(PooledSample& sample, const Objective& objective, const Numbers& log_sizes,
                    const StageFit& fit, double rounding) {
  return ModeSearch(sample, objective, fit, rounding).run(log_sizes);
}

}  // namespace rqmc::detail
