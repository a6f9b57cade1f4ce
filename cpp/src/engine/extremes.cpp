#include "engine/extremes.hpp"

#include <algorithm>

#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// Past this, memory counts for more than the time of pruning.
constexpr std::size_t many_outputs = 4096;

}  // namespace

Bounds prune(std::vector<Extreme>& kept, ExtremeCounts counts) {
  const auto by_value = [](const Extreme& a, const Extreme& b) { return a.value < b.value; };
  const auto first = kept.begin() + static_cast<std::ptrdiff_t>(counts.smallest);
  const auto last = kept.end() - static_cast<std::ptrdiff_t>(counts.largest) - 1;
  Bounds dropped = all_finite;
  if (counts.smallest != 0) {
    std::nth_element(kept.begin(), first, kept.end(), by_value);
    dropped.low = first->value;
  }
  if (counts.largest != 0) {
    std::nth_element(first, last, kept.end(), by_value);
    dropped.high = last->value;
  }
  kept.erase(first, last + 1);
  return dropped;
}

ExtremeCounts ExtremeCounts::shared_among(std::size_t outputs) const {
  constexpr std::size_t served_in_full = 256, fewest = 33;
  const auto share = [&](std::size_t count) {
    return std::min(count, std::max(fewest, count * served_in_full / outputs));
  };
  return {share(smallest), share(largest)};
}

void Extremes::merge(const Extremes& other, ExtremeCounts counts) {
  points += other.points;
  by_output.resize(std::max(by_output.size(), other.by_output.size()));
  for (std::size_t output = 0; output < other.by_output.size(); ++output) {
    std::vector<Extreme>& kept = by_output[output];
    kept.insert(kept.end(), other.by_output[output].begin(), other.by_output[output].end());
    const ExtremeCounts own = counts.shared_among(by_output.size());
    if (kept.size() > own.total()) prune(kept, own);
    if (by_output.size() > many_outputs) kept.shrink_to_fit();
  }
}

ExtremeCollector::ExtremeCollector(ExtremeCounts counts, std::size_t outputs)
    : counts_(counts.shared_among(outputs)), ordinary_(outputs, {all_finite.high, all_finite.low}) {
  found_.by_output.resize(outputs);
}

void ExtremeCollector::add(const double* values, const Span& tile) {
  constexpr std::size_t run = 64;
  const std::size_t count = tile.replicates * tile.count;
  found_.points += count;
  for (std::size_t output = 0; output < ordinary_.size(); ++output, values += count) {
    std::vector<Extreme>& kept = found_.by_output[output];
    Bounds& ordinary = ordinary_[output];
    for (std::size_t first = 0; first < count; first += run) {
      const std::size_t end = std::min(count, first + run);
      if (kernels().all_within(values + first, end - first, ordinary.low, ordinary.high)) continue;
      // No branch could be predicted here.
      std::size_t places[run], found = 0;
      for (std::size_t i = first; i < end; ++i) {
        places[found] = i;
        found += static_cast<std::size_t>(values[i] < ordinary.low) |
                 static_cast<std::size_t>(values[i] > ordinary.high);
      }
      for (std::size_t k = 0; k < found; ++k) {
        const u64 own = tile.replicates == 1 ? 0 : places[k] % tile.replicates;
        kept.push_back({values[places[k]], static_cast<double>(tile.first_replicate + own)});
      }
      // Pruning only when half can go keeps its cost constant for each value kept.
      if (kept.size() > 2 * counts_.total()) ordinary = prune(kept, counts_);
    }
    if (ordinary_.size() > many_outputs && kept.capacity() > counts_.total()) {
      if (kept.size() > counts_.total()) ordinary = prune(kept, counts_);
      kept.shrink_to_fit();
    }
  }
}

}  // namespace rqmc::detail
