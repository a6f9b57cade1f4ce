#include "quantiles/pooled_values.hpp"

#include <cmath>

#include "intervals/values.hpp"
#include "stopping/splitting.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

bool has_room(double values) {
  constexpr double bytes_a_value = 100;  // At the peak, with its weight and its copies.
  return bytes_a_value * values <= 0.9 * usable_memory();
}

// `by_replicate` has the rows of each: the outputs, and then the logarithm of the weight.
std::vector<PooledValues> columns_of(const std::vector<Numbers>& by_replicate, u64 n,
                                     double most_weight) {
  const std::size_t width = by_replicate[0].size() / n;
  const auto column = [&](std::size_t k) {
    Numbers all;
    all.reserve(by_replicate.size() * n);
    for (const Numbers& rows : by_replicate) {
      for (std::size_t at = k; at < rows.size(); at += width) all.push_back(rows[at]);
    }
    return all;
  };
  Numbers weights = column(width - 1);
  for (double& weight : weights) weight = std::exp(weight);
  std::vector<PooledValues> columns;
  columns.reserve(width - 1);
  for (std::size_t k = 0; k + 1 < width; ++k)
    columns.emplace_back(column(k), weights, n, most_weight);
  return columns;
}

double largest_excess(const Pooled& pooled, const Goal& goal) {
  const Numbers& levels = goal.levels;
  const std::size_t outputs = pooled.columns.size(), count = levels.size() * outputs;
  const std::size_t given = goal.tolerances.size();
  if (given != outputs) goal.check_outputs(count);
  const double confidence = goal.confidence_among(count, pooled.looks);
  double most = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const AtLevel at(pooled.columns[k % outputs], levels[k / outputs]);
    const double own = excess(at.quantile(needs_bounds(goal.method), confidence, goal.side),
                              goal.tolerances[k % given], goal.side);
    if (at.count_beyond() < fewest_in_tail || std::isnan(own)) return infinity;
    most = std::max(most, own);
  }
  return most;
}

}  // namespace

void require_room(double values) {
  if (!has_room(values))
    refuse("keeping ", values, " values would fill the memory; lower the budget");
}

u64 n_for_levels(const Numbers& levels, u64 budget, u64 usual, u64 max_points) {
  double rarest = 1;
  for (const double level : levels) rarest = std::min({rarest, level, 1 - level});
  const u64 n =
      floor_power_of_two(static_cast<u64>(std::sqrt(static_cast<double>(budget) * rarest) / 10));
  return std::min(std::max(std::min(n, usual), least_n(8 * std::min(budget, u64{1} << 60)) / 8),
                  max_points);
}

ExtremeCounts counts_for_levels(const Numbers& levels, Split split, bool is_guaranteed,
                                double tail) {
  const auto replicates = static_cast<double>(split.replicates);
  const auto total = replicates * static_cast<double>(split.n);
  tail /= static_cast<double>(levels.size());
  const double share = -std::log(tail) / replicates;
  ExtremeCounts counts{};
  for (const double level : levels) {
    const double chance = std::min(level, 1 - level);
    const double margin = is_guaranteed ? 3 * std::sqrt(chance * share) + 4 * share
                                        : 4 * student_quantile(tail, split.replicates - 1) *
                                              std::sqrt(chance / total);
    const double count = std::min({std::ceil((chance + margin) * total) + 300, total, 0x1p62});
    std::size_t& own = level < 0.5 ? counts.smallest : counts.largest;
    own = std::max(own, static_cast<std::size_t>(count));
  }
  return counts;
}

Pooled pool_tails(Runner& runner, const Goal& goal) {
  const auto [n, replicates] = goal.split;
  Summary summary = runner.run({{0, replicates, 0, n}, goal.keep}, 0);
  Pooled pooled{{}, n};
  for (std::size_t output = 0; output < summary.outputs; ++output) {
    pooled.columns.emplace_back(std::move(summary.extremes.by_output[output]),
                                goal.keep.extremes.smallest, means_of(summary, output, n, {}), n);
  }
  return pooled;
}

Pooled pool_all(Runner& runner, const Goal& goal, double plain_share) {
  const Split split = goal.split;
  const u64 largest = floor_power_of_two(std::min(goal.budget / split.replicates, goal.max_points));
  const double most_weight = plain_share < 1 ? (1 + 1e-9) / plain_share : 1;
  Pooled pooled{{}, split.n};
  if (!goal.tolerances.empty())
    pooled.looks = std::min<std::size_t>(bit_length(largest / split.n), goal.most_looks);
  require_room(static_cast<double>(split.n * split.replicates));
  std::vector<Numbers> by_replicate(split.replicates);
  for (u64 start = 0;; start = pooled.n, pooled.n *= 2) {
    pooled.columns.clear();
    const Span span{0, split.replicates, start, pooled.n - start};
    const Numbers fresh = runner.run({span, {{}, true, true}, goal.learned}, 0).values;
    const std::size_t each = fresh.size() / split.replicates;
    for (u64 r = 0; r < split.replicates; ++r) {
      by_replicate[r].insert(by_replicate[r].end(), fresh.data() + r * each,
                             fresh.data() + (r + 1) * each);
    }
    pooled.columns = columns_of(by_replicate, pooled.n, most_weight);
    if (goal.tolerances.empty()) return pooled;
    pooled.excess = largest_excess(pooled, goal);
    pooled.is_full =
        !has_room(2 * static_cast<double>(split.replicates * pooled.n * pooled.columns.size()));
    if (pooled.excess <= 1 || pooled.n >= largest || pooled.is_full) return pooled;
  }
}

}  // namespace rqmc::detail
