// Halton points. Digit k of a coordinate becomes (a_k digit + c_k) mod base, with random a_k != 0
// and c_k. Below the digits that 2^32 indices reach, the coordinate is uniform.
#include <algorithm>
#include <rqmc/samplers.hpp>
#include <utility>

#include "points/lanes.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t halton_dimensions = u64{1} << 16;

// word * range / 2^64, rounded down. It is uniform to within range / 2^64.
u64 scaled_to(u64 word, u64 range) {
  __extension__ using Wide = unsigned __int128;
  return static_cast<u64>((static_cast<Wide>(word) * range) >> 64);
}

class HaltonSet final : public PointSet {
 public:
  explicit HaltonSet(std::size_t dimension) : PointSet(dimension, max_index, true) {
    check_dim(dim, halton_dimensions, "Halton", "past that, use IID");
    for (std::uint32_t candidate = 2; bases.size() < dim; ++candidate) {
      bool prime = true;
      for (std::size_t j = 0; prime && j < bases.size() && bases[j] * bases[j] <= candidate; ++j) {
        prime = candidate % bases[j] != 0;
      }
      if (!prime) continue;
      bases.push_back(candidate);
      u64 weight = candidate == 2 ? u64{1} << 63 : ~u64{0} / candidate;
      for (u64 reach = 1; reach < max_index; reach *= candidate, weight /= candidate) {
        weights.push_back(weight);
      }
      first_digit.push_back(weights.size());
    }
  }

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64 end) const override;

  std::vector<std::uint32_t> bases;
  std::vector<u64> weights;  // Of each digit of each coordinate, as a 64-bit fraction.
  std::vector<std::size_t> first_digit{0};
};

// A digit of the index after its permutation, as it counts up.
struct Digit {
  u64 slope, offset, weight;
  u64 value;

  // Moves to the next digit, and returns the change in the fraction. At `offset` it has carried.
  u64 step(u64 base) {
    const u64 sum = value + slope, next = std::min(sum, sum - base);
    return (next - std::exchange(value, next)) * weight;
  }
};

// A lane's low digits carry too often to predict. So what they add through one cycle is in a table,
// and only the higher ones are counted.
struct Counter {
  u64 base;
  u64 origin;         // The fraction at index 0.
  Digit *high, *end;  // The digits that are counted.
  const u64* table;
  u64 cycle;            // The table's length.
  u64 place, fraction;  // Now: in the table, and without it.

  void seek(u64 index) {
    place = index % cycle;
    fraction = origin;
    u64 rest = index / cycle;
    for (Digit* digit = high; digit != end; ++digit) {
      digit->value = digit->offset;
      if (rest == 0) continue;
      digit->value = (digit->slope * (rest % base) + digit->offset) % base;
      fraction += (digit->value - digit->offset) * digit->weight;
      rest /= base;
    }
  }

  // Returns the change in the fraction.
  u64 carry_into(Digit* digit) const {
    u64 change = 0;
    for (; digit != end; ++digit) {
      change += digit->step(base);
      if (digit->value != digit->offset) break;
    }
    return change;
  }

  void count_up(u64 count, u64* out, std::size_t stride) {
    if (cycle == 1) return count_up_without_table(count, out, stride);
    while (count != 0) {
      const u64 run = std::min(count, cycle - place), rest = fraction, *low = table + place;
      for (u64 i = 0; i < run; ++i, out += stride) *out = rest + low[i];
      count -= run;
      place += run;
      if (place < cycle) break;
      place = 0;
      fraction += carry_into(high);
    }
  }

  void count_up_without_table(u64 count, u64* out, std::size_t stride) {
    Digit low = *high;  // Copies stay in registers.
    u64 now = fraction;
    for (const u64 own_base = base; count != 0; --count, out += stride) {
      *out = now;
      now += low.step(own_base);
      if (low.value == low.offset) now += carry_into(high + 1);
    }
    *high = low;
    fraction = now;
  }
};

class HaltonGenerator final : public Generator {
 public:
  HaltonGenerator(const HaltonSet& set, u64 seed, u64 end)
      : set_(set), seed_(seed), end_(end), lanes_(set.dim) {}

  void fill(const Span& span, double* out) override {
    const bool is_new = lanes_.move_to(span) != Lanes::Change::none;
    if (is_new) draw();
    const std::size_t lanes = lanes_.count(), count = span.count * lanes;
    u64* fractions = with_room(fractions_, padded(count));
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (span.start != (is_new ? 0 : next_)) counters_[lane].seek(span.start);
      counters_[lane].count_up(span.count, fractions + lane, lanes);
    }
    next_ = span.start + span.count;
    kernels().to_unit(fractions, count, false, out);
  }

 private:
  static constexpr u64 longest_cycle = 512;

  // The shortest that is long enough. In a base larger than any table, a carry is rare anyway.
  [[nodiscard]] u64 cycle_for(u64 base) const {
    u64 cycle = 1;
    while (cycle < std::min<u64>(end_, 128) && cycle * base <= longest_cycle) cycle *= base;
    return cycle;
  }

  void draw() {
    counters_.resize(lanes_.count());
    digits_.resize(lanes_.replicates().replicates * set_.weights.size());
    std::size_t entries = 0;
    for (const u64 base : set_.bases) entries += std::min(cycle_for(base), end_);
    u64* table = with_room(tables_, lanes_.replicates().replicates * entries);
    Digit* digits = digits_.data();
    for (std::size_t lane = 0, j = 0; lane < lanes_.count(); ++lane) {
      Counter& counter = counters_[lane] = drawn(j, lanes_.streams()[lane], digits);
      table += tabulate(counter, table);
      digits = counter.end;
      j = j + 1 == set_.dim ? 0 : j + 1;
    }
  }

  Counter drawn(std::size_t j, u64 stream, Digit* digits) const {
    const std::size_t count = set_.first_digit[j + 1] - set_.first_digit[j];
    const u64 *weights = &set_.weights[set_.first_digit[j]], base = set_.bases[j];
    u64 first[index_bits + widest_vector], second[index_bits + widest_vector];
    kernels().random_along(seed_, halton_slots, stream, count + 1, first, second);
    u64 origin = scaled_to(first[count], weights[count - 1]);
    for (std::size_t k = 0; k < count; ++k) {
      const u64 offset = scaled_to(second[k], base);
      digits[k] = {1 + scaled_to(first[k], base - 1), offset, weights[k], offset};
      origin += offset * weights[k];
    }
    return {base, origin, digits, digits + count, nullptr, cycle_for(base), 0, origin};
  }

  // Each digit repeats the table so far, once for each of its values. Returns the entries made.
  u64 tabulate(Counter& counter, u64* table) const {
    const u64 entries = std::min(counter.cycle, end_);
    counter.table = table;
    table[0] = 0;
    for (u64 size = 1; size < counter.cycle; size *= counter.base, ++counter.high) {
      for (u64 at = size; at < std::min(size * counter.base, entries); at += size) {
        const u64 change = counter.high->step(counter.base);
        for (u64 i = at; i < std::min(at + size, entries); ++i) table[i] = table[i - size] + change;
      }
    }
    return entries;
  }

  const HaltonSet& set_;
  u64 seed_, end_;
  u64 next_ = 0;  // The index at which the counters stand.
  Lanes lanes_;
  std::vector<Counter> counters_;
  std::vector<Digit> digits_;
  Buffer<u64> tables_, fractions_;
};

std::unique_ptr<Generator> HaltonSet::generator(u64 seed, u64 end) const {
  return std::make_unique<HaltonGenerator>(*this, seed, end);
}

}  // namespace
}  // namespace rqmc::detail

rqmc::Halton::Halton(std::size_t dim) : Sampler(std::make_shared<detail::HaltonSet>(dim)) {}
