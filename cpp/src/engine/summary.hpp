// What the replicate loop keeps of the values.
#pragma once

#include <rqmc/intervals.hpp>
#include <utility>
#include <vector>

#include "engine/extremes.hpp"
#include "support/numbers.hpp"

namespace rqmc::detail {

// The moments are always kept. The rest is a choice.
struct Keep {
  ExtremeCounts extremes{};
  bool values = false;
  // With `values`: f's own, with no weight, event or bounds applied, and a last column that has the
  // logarithm of each point's weight. Their moments serve only to recognise f.
  bool as_returned = false;
  bool allows_failures = false;  // With that: a value may be anything, NaN too.
};

struct Summary {
  std::size_t outputs = 0;
  // Padded means of the values and of their squares, as [replicate][moment][output].
  Numbers moments;
  Numbers values;  // As [replicate][point][output]. Logarithms if there are `exponents`.
  Extremes extremes;
  // If there are any, each output has been divided by 2 to this power. See `exponentiated`.
  Numbers exponents{};

  [[nodiscard]] std::size_t replicates() const { return moments.size() / (2 * outputs); }
};

// From the values that are summed to the scale of the result.
struct Scale {
  std::vector<Bounds> bounds;  // Of the values: none, one for all outputs, or one for each.
  double common_weight = 1;
  // A learned map gives the values other bounds than f. Then these hold, for each output, f's own
  // bounds and what rounding in the map may have cost.
  std::vector<Bounds> mean_bounds{};
  Numbers margins{};
};

// The same bounds and margins times the common weight, which is then 1.
Scale weighted(Scale scale);

// Widens an interval by a margin, and cuts it to what is known of the mean.
Interval within_mean_bounds(Interval interval, Bounds mean_bounds, double margin);
// The same for one output of a run.
Interval within_mean_bounds(Interval interval, const Scale& scale, std::size_t output);

// The bounds of one output's replicate means, if it has any.
std::optional<Bounds> bounds_of(const Scale& scale, std::size_t output);

// Turns the padded mean of `n` values into their mean.
double padding_factor(u64 n);

// Writes one output's mean in each replicate of `n` points to out[replicate * stride].
void write_means(const double* moments, std::size_t replicates, std::size_t outputs,
                 std::size_t output, u64 n, const Scale& scale, double* out, std::size_t stride);

Numbers means_of(const Summary& summary, std::size_t output, u64 n, const Scale& scale);

double root_mean_square(const Summary& summary, std::size_t output, u64 n);

// Adds to each replicate of `n` points the `more_n` that follow them.
void add_points(Summary& summary, u64 n, Summary more, u64 more_n, ExtremeCounts counts);
inline void add_second_half(Summary& summary, Summary second, ExtremeCounts counts) {
  add_points(summary, 1, std::move(second), 1, counts);
}

// Summaries of values that are given by their logarithms, and may be far outside a double's range.
//
// Each output is divided by a power of two near its largest value. Such a scaling is exact, so
// parts with different powers join to the same bits as the whole, wherever the largest value is.

// From a summary whose `values` are logarithms, one of the values themselves, with its `exponents`.
// Any values that are kept stay logarithms.
Summary exponentiated(Summary logs, const Span& span, Keep keep);

// Rescales a summary to exponents that are no smaller than its own.
void raise_exponents(Summary& summary, const Numbers& exponents);
void raise_to_common_exponents(Summary& one, Summary& other);

}  // namespace rqmc::detail
