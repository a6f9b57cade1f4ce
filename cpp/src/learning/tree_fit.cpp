// Grows a regression tree until its boxes hold a few rows, and prunes the cuts that do not pay.
#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "learning/tree.hpp"
#include "linalg/solvers.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t slices = 16;         // A box may be cut at sixteenths of a side.
constexpr double shortest_side = 0x1p-24;  // So that every corner is exact in a double.
constexpr std::size_t fewest_in_half = 2;  // Rows on each side of a cut.
// Cuts are chosen to fit the rows, so their scores flatter them. They must win by this factor.
constexpr double pruning = 0.8;
constexpr std::size_t rows_for_a_thread = 512;
constexpr std::size_t most_imbalance = 5;  // For a thread: a box's rows over its smaller half's.
constexpr std::size_t rows_for_a_poll = 4096;  // Smaller boxes do not look for an interrupt.

// Makes `part` the subtree at `node`. Its other nodes, and its leaves, go after those there are.
void attach(const Tree& part, std::size_t node, Tree& tree) {
  const auto forks = static_cast<std::uint32_t>(tree.forks.size() - 1);
  const auto leaves = static_cast<std::uint32_t>(tree.leaves.size());
  for (std::size_t k = 0; k < part.forks.size(); ++k) {
    Fork fork = part.forks[k];
    if (fork.next == 0) {
      fork.axis += leaves;
    } else {
      fork.next += forks;
    }
    if (k == 0) {
      tree.forks[node] = fork;
    } else {
      tree.forks.push_back(fork);
    }
  }
  tree.leaves.insert(tree.leaves.end(), part.leaves.begin(), part.leaves.end());
}

// K is the number of axes, fixed so that the small loops unroll.
template <std::size_t K>
class Grower {
 public:
  static void fit(Rows points, const double* values, Tree& tree, double negligible,
                  unsigned threads) {
    // Not vectors, which would fill them with zeros first.
    const std::unique_ptr<Row[]> rows(new Row[points.count]), spare(new Row[points.count]);
    for (std::size_t i = 0; i < points.count; ++i) {
      for (std::size_t j = 0; j < K; ++j) rows[i].x[j] = points[i][tree.axes[j]];
      rows[i].value = values[i];
    }
    tree.forks.resize(1);
    Grower(tree, negligible, threads).grow(0, whole_cube(), rows.get(), spare.get(), points.count);
  }

 private:
  Grower(Tree& tree, double negligible, unsigned threads)
      : tree_(tree), negligible_(negligible), threads_(threads) {}

  struct Row {
    std::array<double, K> x;
    double value;
  };
  using Tally = double __attribute__((vector_size(16)));  // A sum and a count, added as one.
  struct Cut {
    std::size_t side = 0, slice = 0;  // Slice 0 stands for no cut.
  };

  // Makes the subtree at `node`. Returns its score, an estimate of its squared error on new rows.
  double grow(std::size_t node, Leaf box, Row* rows, Row* spare, std::size_t count) {
    if (count > rows_for_a_poll) poll_interrupt();
    const std::size_t forks = tree_.forks.size(), leaves = tree_.leaves.size();
    const double score = fit_plane(box, rows, count);
    box.error = score;
    const bool fits = score <= negligible_ * static_cast<double>(count);
    // Enough for both halves, and more than the plane has parameters.
    constexpr std::size_t fewest_to_cut = std::max(2 * fewest_in_half, K + 2);
    const bool may_cut = !fits && count >= fewest_to_cut;
    const auto [side, slice] = may_cut ? best_cut(box, rows, count) : Cut{};
    if (slice != 0) {
      Leaf lower = box, upper = box;
      lower.side[side] *= static_cast<double>(slice) / slices;
      upper.side[side] -= lower.side[side];
      upper.low[side] += lower.side[side];
      const double cut = upper.low[side];
      const std::size_t below = partition(rows, spare, count, side, cut);
      tree_.forks.resize(forks + 2);
      double split = 0;
      const std::size_t smaller = std::min(below, count - below);
      if (threads_ > 1 && smaller >= std::max(count / most_imbalance, rows_for_a_thread)) {
        // The upper half grows as a tree of its own, and is then put where it would have grown.
        Tree half{tree_.axes, {Fork{}}, {}};
        double of_upper = 0;
        Grower here(tree_, negligible_, threads_ - threads_ / 2);
        Grower beside(half, negligible_, threads_ / 2);
        run_both(
            threads_, [&] { split = here.grow(forks, lower, spare, rows, below); },
            [&] { of_upper = beside.grow(0, upper, spare + below, rows + below, count - below); });
        split += of_upper;
        attach(half, forks + 1, tree_);
      } else {
        split = grow(forks, lower, spare, rows, below);
        if (split < pruning * score)
          split += grow(forks + 1, upper, spare + below, rows + below, count - below);
      }
      if (split < pruning * score) {
        tree_.forks[node] = {cut, static_cast<std::uint32_t>(tree_.axes[side]),
                             static_cast<std::uint32_t>(forks)};
        return split;
      }
      tree_.forks.resize(forks);
      tree_.leaves.resize(leaves);
    }
    tree_.forks[node] = {0, static_cast<std::uint32_t>(leaves), 0};
    tree_.leaves.push_back(box);
    return score;
  }

  // Copies the rows below the cut to the front of `to`, and the others to its back.
  static std::size_t partition(const Row* rows, Row* to, std::size_t count, std::size_t side,
                               double cut) {
    std::size_t below = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_below = rows[i].x[side] < cut;
      // Written to both ends, since a branch could not be predicted. A later row replaces one.
      to[below] = to[count - 1 - (i - below)] = rows[i];
      below += static_cast<std::size_t>(is_below);
    }
    return below;
  }

  // Fits a constant or a plane, whichever has the lower generalised cross-validation score.
  static double fit_plane(Leaf& box, const Row* rows, std::size_t count) {
    std::fill_n(box.slopes, K, 0);
    if (count == 0) return 0;  // Rounding emptied the box, which keeps its parent's height.
    const auto size = static_cast<double>(count);
    const auto score = [size](double error, double parameters) {
      const double inflation = size / std::max(size - parameters, 1.0);
      return std::max(error, 0.0) * inflation * inflation;
    };
    // Measured from the first value, equal values have no error at all.
    double sum = 0, squares = 0;
    for (std::size_t i = 1; i < count; ++i) {
      const double gap = rows[i].value - rows[0].value;
      sum += gap;
      squares += gap * gap;
    }
    box.height = std::clamp(rows[0].value + sum / size, 0.0, 1.0);
    squares -= sum * sum / size;
    const bool has_few_rows = 2 * count < 3 * (K + 1);  // Under 1.5 for each parameter of a plane.
    if (squares == 0 || has_few_rows) return score(squares, 1);

    // The normal equations of the centred values on (1, t_1, ..., t_K).
    using Terms = std::array<double, K + 1>;
    std::array<Terms, K + 1> gram{};
    Terms right{};
    double stretch[K];
    for (std::size_t j = 0; j < K; ++j) stretch[j] = 2 / box.side[j];
    for (std::size_t i = 0; i < count; ++i) {
      double t[K + 1] = {1};
      const double centred = rows[i].value - box.height;
#pragma GCC unroll 8
      for (std::size_t j = 0; j < K; ++j) t[j + 1] = (rows[i].x[j] - box.low[j]) * stretch[j] - 1;
#pragma GCC unroll 8
      for (std::size_t a = 0; a <= K; ++a) {
        right[a] += t[a] * centred;
#pragma GCC unroll 8
        for (std::size_t b = 0; b <= a; ++b) gram[a][b] += t[a] * t[b];
      }
    }
    constexpr double ridge = 0.1;  // Steadies the slopes of a box with few rows.
    auto system = gram;
    for (std::size_t a = 0; a <= K; ++a) system[a][a] += ridge;
    Terms fit = right;
    solve_by_cholesky(system, fit.data());

    // Flatten the plane until it stays inside [0, 1], as any excess would widen the bounds.
    const double height = std::clamp(box.height + fit[0], 0.0, 1.0);
    double rise = tiny;
    for (std::size_t j = 1; j <= K; ++j) rise += std::abs(fit[j]);
    const double flattening = std::min(1.0, std::min(height, 1 - height) / rise);
    fit[0] = height - box.height;
    for (std::size_t j = 1; j <= K; ++j) fit[j] *= flattening;

    double error = squares;
    for (std::size_t a = 0; a <= K; ++a) {
      error += fit[a] * (fit[a] * gram[a][a] - 2 * right[a]);
      for (std::size_t b = 0; b < a; ++b) error += 2 * fit[a] * fit[b] * gram[a][b];
    }
    if (!(score(error, K + 1) < score(squares, 1))) return score(squares, 1);
    box.height = height;
    std::copy_n(&fit[1], K, box.slopes);
    return score(error, K + 1);
  }

  static Cut best_cut(const Leaf& box, const Row* rows, std::size_t count) {
    // Sum the plane's residuals in each slice of each side.
    constexpr double just_under_one = 1 - 1e-15;  // Keeps the far edge in the last slice.
    Tally tallies[K][slices] = {};
    double stretch[K], tilt[K], corner = box.height;
    for (std::size_t j = 0; j < K; ++j) {
      stretch[j] = slices * just_under_one / box.side[j];
      tilt[j] = 2 * box.slopes[j] / slices;
      corner -= box.slopes[j];
    }
    for (std::size_t i = 0; i < count; ++i) {
      double places[K], residual = rows[i].value - corner;
      for (std::size_t j = 0; j < K; ++j) {
        places[j] = (rows[i].x[j] - box.low[j]) * stretch[j];
        residual -= tilt[j] * places[j];
      }
      for (std::size_t j = 0; j < K; ++j)
        tallies[j][static_cast<int>(places[j])] += Tally{residual, 1};
    }
    Cut best;
    double best_merit = 0;
    for (std::size_t j = 0; j < K; ++j) {
      if (box.side[j] < shortest_side * slices) continue;
      // A curve leaves no step for one cut to remove, but it shows in the quarters of a side.
      constexpr std::size_t per_quarter = slices / 4;
      constexpr double curve_weight = 3;
      double sums[slices], counts[slices], merits[slices], curve = 0;
      Tally all{}, before{};
      for (std::size_t slice = 0; slice < slices; ++slice) {
        sums[slice] = all[0];
        counts[slice] = all[1];
        all += tallies[j][slice];
        if (slice % per_quarter != per_quarter - 1) continue;
        const Tally quarter = all - std::exchange(before, all);
        curve += quarter[0] * quarter[0] / std::max(quarter[1], 1.0);
      }
      // The error that this cut and later ones remove, with a taste for even cuts and long sides.
      constexpr double empty_guard = 1e-9;  // For a half with no rows.
      constexpr double least_gain = 1e-60;  // With no gain at all, that taste alone decides.
      for (std::size_t slice = 0; slice < slices; ++slice) {
        const double below = counts[slice], above = all[1] - below, rest = all[0] - sums[slice];
        const double steps = sums[slice] * sums[slice] * above + rest * rest * below;
        const double gain =
            steps / (below * above + empty_guard) + curve_weight * curve + least_gain;
        const double evenness = std::min(below, above) < fewest_in_half ? 0 : below * above;
        merits[slice] = (gain * gain) * (gain * gain) * evenness * box.side[j];
      }
      double most = 0;
      for (const double merit : merits) most = std::max(most, merit);
      if (most <= best_merit) continue;
      best_merit = most;
      best = {j, static_cast<std::size_t>(std::find(merits, merits + slices, most) - merits)};
    }
    return best;
  }

  Tree& tree_;
  double negligible_;
  unsigned threads_;
};

template <std::size_t K>
void grow_on(Rows points, const double* values, Tree& tree, double negligible, unsigned threads) {
  if (tree.axes.size() == K) {
    Grower<K>::fit(points, values, tree, negligible, threads);
  } else if constexpr (K > 1) {
    grow_on<K - 1>(points, values, tree, negligible, threads);
  }
}

}  // namespace

Tree fit_tree(Rows points, const double* values, const std::vector<std::size_t>& axes,
              double negligible, unsigned threads) {
  Tree tree{axes, {}, {}};
  grow_on<most_tree_axes>(points, values, tree, negligible,
                          threads != 0 ? threads : default_threads());
  return tree;
}

}  // namespace rqmc::detail
