// Rank-1 lattices. Randomized points are 64-bit fractions, so sums wrap modulo 1 exactly.
#include <algorithm>
#include <iterator>
#include <rqmc/samplers.hpp>

#include "points/linear_generator.hpp"
#include "points/point_set.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

class LatticeSet final : public PointSet {
 public:
  LatticeSet(const std::vector<u64>& components, u64 modulus, LatticeOptions options)
      : PointSet(components.size(), modulus, options.shift), tent(options.tent) {
    check_dim(dim, max_dim, "Lattice", "give a shorter vector");
    if (modulus < 1 || modulus > max_index) {
      refuse("modulus is ", modulus, "; give the number of points, from 1 to 2^32");
    }
    for (const u64 component : components) vector.push_back(component % modulus);
    if (!is_power_of_two(modulus)) return;
    // Bit k of an index adds 2^-(k + 1) to its radical inverse.
    for (unsigned k = 0; k < lowest_bit(modulus); ++k) {
      for (const u64 component : vector) columns.push_back(component << (63 - k));
    }
  }

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64 end) const override;
  [[nodiscard]] bool needs_all_points() const override { return !is_power_of_two(max_points); }
  [[nodiscard]] const char* remedy_for_size() const override {
    return "use more replicates, a larger lattice from Lattice.construct, or Sobol";
  }

  const bool tent;
  std::vector<u64> vector, columns;
};

void draw_shifts(u64 seed, const Lanes& lanes, u64* shifts, Buffer<u64>& unused) {
  kernels().random_across(seed, lattice_slots, lanes.streams(), lanes.stride(), shifts,
                          with_room(unused, lanes.stride()));
}

class BinaryGenerator final : public LinearGenerator {
 public:
  BinaryGenerator(const LatticeSet& set, u64 seed, u64 end)
      : LinearGenerator(set.tent ? Rule::tent : Rule::lattice, set.dim, set.columns.data(), end),
        seed_(seed) {}

 private:
  const u64* randomize(const Lanes& lanes, const u64* raw, unsigned, u64* origin) override {
    draw_shifts(seed_, lanes, origin, unused_);
    return raw;
  }

  u64 seed_;
  Buffer<u64> unused_;
};

// A shifted lattice whose modulus is not a power of two.
class ResidueGenerator final : public Generator {
 public:
  ResidueGenerator(const LatticeSet& set, u64 seed) : set_(set), seed_(seed), lanes_(set.dim) {}

  void fill(const Span& span, double* out) override {
    if (lanes_.move_to(span) != Lanes::Change::none) {
      draw_shifts(seed_, lanes_, with_room(shifts_, lanes_.stride()), fractions_);
    }
    const u64 modulus = set_.max_points;
    // 2^64 / modulus = whole + part / 2^32, so a residue becomes a fraction to within 2^-63.
    const u64 whole = ~u64{0} / modulus;
    const u64 part = ((~u64{0} % modulus + 1) << 32) / modulus;
    const std::size_t lanes = lanes_.count(), count = span.count * lanes;
    u64* fractions = with_room(fractions_, padded(count));
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const u64 step = set_.vector[lane % set_.dim], shift = shifts_[lane];
      u64 residue = span.start * step % modulus;
      for (std::size_t at = lane; at < count; at += lanes) {
        fractions[at] = residue * whole + ((residue * part) >> 32) + shift;
        residue = std::min(residue + step, residue + step - modulus);
      }
    }
    kernels().to_unit(fractions, count, set_.tent, out);
  }

 private:
  const LatticeSet& set_;
  u64 seed_;
  Lanes lanes_;
  Buffer<u64> shifts_, fractions_;
};

// Correctly rounded fractions, for looking at the lattice itself.
class UnshiftedGenerator final : public Generator {
 public:
  explicit UnshiftedGenerator(const LatticeSet& set) : set_(set) {}

  void fill(const Span& span, double* out) override {
    const u64 modulus = set_.max_points;
    for (u64 index = span.start; index < span.start + span.count; ++index) {
      const u64 multiple = is_power_of_two(modulus) ? reversed(index) : index;
      for (u64 replicate = 0; replicate < span.replicates; ++replicate) {
        for (const u64 component : set_.vector) {
          const u64 residue = multiple * component % modulus;
          const u64 top = set_.tent ? 2 * std::min(residue, modulus - residue) : residue;
          *out++ = static_cast<double>(top) / static_cast<double>(modulus);
        }
      }
    }
  }

 private:
  [[nodiscard]] u64 reversed(u64 index) const {
    u64 result = 0;
    for (u64 bit = set_.max_points / 2; index != 0; index /= 2, bit /= 2) result |= index % 2 * bit;
    return result;
  }

  const LatticeSet& set_;
};

std::unique_ptr<Generator> LatticeSet::generator(u64 seed, u64 end) const {
  if (!randomized) return std::make_unique<UnshiftedGenerator>(*this);
  if (needs_all_points()) return std::make_unique<ResidueGenerator>(*this, seed);
  return std::make_unique<BinaryGenerator>(*this, seed, end);
}

constexpr std::uint32_t built_in_vector[] = {
#include "points/lattice_vector.inc"
};

}  // namespace

std::vector<u64> built_in_components(std::size_t dim) {
  check_dim(dim, std::size(built_in_vector), "the built-in lattice",
            "past that, give a vector (Lattice.construct makes one in Python) or use Sobol");
  return {built_in_vector, built_in_vector + dim};
}

}  // namespace rqmc::detail

rqmc::Lattice::Lattice(std::size_t dim, LatticeOptions options)
    : Lattice(detail::built_in_components(dim), detail::built_in_modulus, options) {}

rqmc::Lattice::Lattice(const std::vector<std::uint64_t>& vector, std::uint64_t modulus,
                       LatticeOptions options)
    : Sampler(std::make_shared<detail::LatticeSet>(vector, modulus, options)) {}
