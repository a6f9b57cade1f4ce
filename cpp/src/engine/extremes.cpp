#include "engine/extremes.hpp"

#include <algorithm>

#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

// Past this, memory counts for more than the time of pruning.
constexpr std::size_t many_outputs = 4096;
constexpr std::size_t longest_run = 64;  // Of values that are looked through at a go.

// As std::partition, but with no branch on the values, since none could be predicted.
template <class Test>
Extreme* move_to_front(Extreme* first, const Extreme* last, Test test) {
  Extreme* front_end = first;
  for (; first != last; ++first) {
    const Extreme entry = *first;
    *first = *front_end;
    *front_end = entry;
    front_end += static_cast<std::ptrdiff_t>(test(entry.value));
  }
  return front_end;
}

// As std::nth_element, which finishes the job if the pivots are unlucky.
void select(Extreme* first, Extreme* nth, Extreme* last) {
  for (int round = 0; round < 64 && last - first > 1; ++round) {
    const double a = first->value, b = first[(last - first) / 2].value, c = last[-1].value;
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    Extreme* cut = move_to_front(first, last, [pivot](double x) { return x < pivot; });
    if (cut == first) {
      // The pivot is the least, so set it and its ties apart.
      cut = move_to_front(first, last, [pivot](double x) { return x <= pivot; });
      if (nth < cut) return;
    }
    (nth < cut ? last : first) = cut;
  }
  std::nth_element(first, nth, last,
                   [](const Extreme& a, const Extreme& b) { return a.value < b.value; });
}

}  // namespace

Bounds prune(std::vector<Extreme>& kept, ExtremeCounts counts) {
  Extreme* const end = kept.data() + kept.size();
  Extreme *first = kept.data() + counts.smallest, *last = end - counts.largest - 1;
  Bounds dropped = all_finite;
  if (counts.smallest != 0) {
    select(kept.data(), first, end);
    dropped.low = first->value;
  }
  if (counts.largest != 0) {
    select(first, last, end);
    dropped.high = last->value;
  }
  std::copy(last + 1, end, first);
  kept.resize(counts.total());
  return dropped;
}

ExtremeCounts ExtremeCounts::shared_among(std::size_t outputs) const {
  constexpr std::size_t served_in_full = 256, fewest = 33;
  const auto share = [&](std::size_t count) {
    return std::min(count, std::max(fewest, count * served_in_full / outputs));
  };
  return {share(smallest), share(largest)};
}

void Extremes::merge(Extremes other, ExtremeCounts counts) {
  points += other.points;
  by_output.resize(std::max(by_output.size(), other.by_output.size()));
  for (std::size_t output = 0; output < other.by_output.size(); ++output) {
    std::vector<Extreme>& kept = by_output[output];
    std::vector<Extreme> fresh = std::move(other.by_output[output]);
    if (kept.empty()) kept.swap(fresh);
    kept.insert(kept.end(), fresh.begin(), fresh.end());
    const ExtremeCounts own = counts.shared_among(by_output.size());
    if (kept.size() > own.total()) prune(kept, own);
    if (by_output.size() > many_outputs && kept.capacity() > 2 * kept.size()) kept.shrink_to_fit();
  }
}

// Pruning only when a fixed share can go keeps its cost constant for each value kept.
ExtremeCollector::ExtremeCollector(ExtremeCounts counts, std::size_t outputs, u64 most_points)
    : counts_(counts.shared_among(outputs)),
      limit_(counts_.total() + counts_.total() / (outputs > many_outputs ? 5 : 1) + 1),
      ordinary_(outputs, {all_finite.high, all_finite.low}) {
  found_.by_output.resize(outputs);
  constexpr u64 most_reserved = u64{1} << 20;  // Each thread may see only a few of the points.
  for (auto& kept : found_.by_output)
    kept.reserve(std::min<u64>({limit_, most_points, most_reserved}));
}

template <class PlaceOf>
void ExtremeCollector::keep_from(const double* values, std::size_t stride, std::size_t count,
                                 std::size_t output, PlaceOf place_of) {
  // No branch could be predicted here.
  const auto [low, high] = ordinary_[output];
  std::size_t places[longest_run], found = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double x = values[i * stride];
    places[found] = i;
    found += static_cast<std::size_t>(x < low) | static_cast<std::size_t>(x > high);
  }
  std::vector<Extreme>& kept = found_.by_output[output];
  for (std::size_t k = 0; k < found; ++k) {
    kept.push_back({values[places[k] * stride], place_of(places[k])});
    if (kept.size() == limit_) ordinary_[output] = prune(kept, counts_);
  }
}

void ExtremeCollector::add(const double* values, const Span& tile) {
  const std::size_t count = tile.size();
  found_.points += count;
  for (std::size_t output = 0; output < ordinary_.size(); ++output, values += count) {
    for (std::size_t first = 0; first < count; first += longest_run) {
      const std::size_t run = std::min(longest_run, count - first);
      const auto [low, high] = ordinary_[output];
      if (kernels().all_within(values + first, run, low, high)) continue;
      keep_from(values + first, 1, run, output, [&](std::size_t i) {
        if (tile.replicates == 1)
          return Extreme::place_of(tile.first_replicate, tile.start + first + i);
        return Extreme::place_of(tile.first_replicate + (first + i) % tile.replicates,
                                 tile.start + (first + i) / tile.replicates);
      });
    }
  }
}

void ExtremeCollector::add_block(const double* rows, const double* least, const double* most,
                                 const Span& block) {
  const std::size_t outputs = ordinary_.size();
  found_.points += summary_block_rows;
  for (std::size_t output = 0; output < outputs; ++output) {
    if (least[output] >= ordinary_[output].low && most[output] <= ordinary_[output].high) continue;
    keep_from(rows + output, outputs, summary_block_rows, output, [&](std::size_t i) {
      return Extreme::place_of(block.first_replicate, block.start + i);
    });
  }
}

}  // namespace rqmc::detail
