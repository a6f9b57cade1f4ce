// Halton points. Digit k of a coordinate becomes (a_k digit + c_k) mod base, with random a_k != 0
// and c_k. Below the digits that 2^32 indices reach, the coordinate is uniform.
#include <algorithm>
#include <rqmc/samplers.hpp>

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

class HaltonGenerator final : public Generator {
 public:
  HaltonGenerator(const HaltonSet& set, u64 seed) : set_(set), seed_(seed), lanes_(set.dim) {}

  void fill(const Span& span, double* out) override {
    if (lanes_.move_to(span) != Lanes::Change::none) draw();
    const std::size_t lanes = lanes_.count(), count = span.count * lanes;
    u64* fractions = with_room(fractions_, padded(count));
    const Permutation* permutations = permutations_.data();
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::size_t j = lane % set_.dim;
      count_up(j, permutations, origins_[lane], span, fractions + lane);
      permutations += digits_of(j);
    }
    kernels().to_unit(fractions, count, false, out);
  }

 private:
  struct Permutation {
    u64 slope;
    u64 offset;
  };

  [[nodiscard]] std::size_t digits_of(std::size_t j) const {
    return set_.first_digit[j + 1] - set_.first_digit[j];
  }

  void draw() {
    permutations_.clear();
    origins_.clear();
    u64 first[index_bits + widest_vector], second[index_bits + widest_vector];
    for (std::size_t lane = 0; lane < lanes_.count(); ++lane) {
      const std::size_t j = lane % set_.dim, digits = digits_of(j);
      const u64* weights = &set_.weights[set_.first_digit[j]];
      const u64 base = set_.bases[j];
      kernels().random_along(seed_, halton_slots, lanes_.streams()[lane], digits + 1, first,
                             second);
      u64 origin = scaled_to(first[digits], weights[digits - 1]);
      for (std::size_t k = 0; k < digits; ++k) {
        permutations_.push_back({1 + scaled_to(first[k], base - 1), scaled_to(second[k], base)});
        origin += permutations_.back().offset * weights[k];
      }
      origins_.push_back(origin);
    }
  }

  // An odometer on the permuted digits: one that is back at its offset has carried.
  void count_up(std::size_t j, const Permutation* permutations, u64 fraction, const Span& span,
                u64* out) const {
    const u64 base = set_.bases[j];
    const u64* weights = &set_.weights[set_.first_digit[j]];
    const std::size_t stride = lanes_.count(), digit_total = digits_of(j);
    u64 digits[index_bits];
    u64 rest = span.start;
    for (std::size_t k = 0; k < digit_total; ++k) {
      digits[k] = permutations[k].offset;
      if (rest == 0) continue;
      digits[k] = (permutations[k].slope * (rest % base) + permutations[k].offset) % base;
      fraction += (digits[k] - permutations[k].offset) * weights[k];
      rest /= base;
    }
    for (u64 i = 0; i < span.count; ++i) {
      out[i * stride] = fraction;
      for (std::size_t k = 0; k < digit_total; ++k) {
        const u64 sum = digits[k] + permutations[k].slope, next = std::min(sum, sum - base);
        fraction += (next - digits[k]) * weights[k];
        digits[k] = next;
        if (next != permutations[k].offset) break;
      }
    }
  }

  const HaltonSet& set_;
  u64 seed_;
  Lanes lanes_;
  std::vector<Permutation> permutations_;
  Buffer<u64> origins_, fractions_;
};

std::unique_ptr<Generator> HaltonSet::generator(u64 seed, u64) const {
  return std::make_unique<HaltonGenerator>(*this, seed);
}

std::shared_ptr<const PointSet> halton(std::size_t dim) {
  check_dim(dim, halton_dimensions, "Halton", "past that, use IID");
  return std::make_shared<HaltonSet>(dim);
}

}  // namespace
}  // namespace rqmc::detail

rqmc::Halton::Halton(std::size_t dim) : Sampler(detail::halton(dim)) {}
