// A standard normal variable within a range, however narrow or far out that is.
//
// A range is mirrored, if need be, so that its middle is not above 0, where Phi keeps its digits.
// If all of it is then below 0, its probabilities are held without the factor exp(-top^2 / 2),
// which would underflow. A result never depends on its neighbours in the vector.
#pragma once

#include "kernels/quantile.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr double farthest_limit = 1e150;  // Its square is finite.
constexpr double peak_density = 0.3989422804014327;

// Past this a power of z would overflow, and a factor of z is far below the rounding of z^2.
constexpr double farthest_tail = 1e28;

// Phi(-z) exp(z^2 / 2) for z >= 0.
template <std::size_t Count>
RQMC_INLINE void scaled_tails(const Doubles* z, Doubles* out) {
  for (std::size_t first = 0; first < Count; first += together) {
    Batch x;
    for (std::size_t i = 0; i < together; ++i) x[i] = min(z[first + i], all(farthest_tail));
    quotient<together>(scaled_tail_top_terms, scaled_tail_bottom_terms, x, out + first);
  }
}

// exp(x) for x <= 0, with a floor that keeps slow subnormal numbers out of the sums.
template <std::size_t Count>
RQMC_INLINE void floored_exp(Doubles* x) {
  constexpr double rounder = 0x1.8p52;
  Doubles scale[Count], rest[Count];
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    const Doubles y = max(x[i], all(-600)), shifted = fma(y, all(1 / ln2), all(rounder));
    rest[i] = less_logs_of_two(y, shifted - rounder);
    scale[i] = as_doubles(as_words(shifted) << 52);
  }
  polynomial<Count>(exp_terms, rest, x);
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) x[i] = as_doubles(as_words(x[i]) + as_words(scale[i]));
}

template <std::size_t Count>
struct CutNormals {
  using Vectors = Doubles[Count];
  Vectors top, breadth;  // The mirrored range ends at `top`.
  Signed is_mirrored[Count];
  Vectors bell;  // exp(-top^2 / 2).
  // Without the common factor: exp(-x^2 / 2) at the bottom, and the probabilities below and inside.
  Vectors at_bottom, below, mass;
  Vectors above;  // The probability above, where top > 0.

  RQMC_INLINE void set(std::size_t i, Doubles low, Doubles high, Doubles range_width) {
    is_mirrored[i] = -low < high;
    top[i] = max(min(min(high, -low), all(farthest_limit)), all(-farthest_limit));
    breadth[i] = min(range_width, all(4 * farthest_limit));
  }

  [[nodiscard]] RQMC_INLINE Doubles log_factor(std::size_t i) const {
    const Doubles negative_part = min(top[i], Doubles{});
    return -0.5 * negative_part * negative_part;
  }

  RQMC_INLINE void find_masses(bool is_one_sided) {
    Vectors distance;
    for (std::size_t i = 0; i < Count; ++i) {
      distance[i] = abs(top[i]);
      bell[i] = -0.5 * top[i] * top[i];
      at_bottom[i] = below[i] = Doubles{};
    }
    scaled_tails<Count>(distance, mass);
    floored_exp<Count>(bell);
    for (std::size_t i = 0; i < Count; ++i) {
      above[i] = bell[i] * mass[i];
      mass[i] = top[i] < 0 ? mass[i] : 1 - above[i];
    }
    if (is_one_sided) return;

    Doubles least_change = all(1);
    for (std::size_t i = 0; i < Count; ++i) {
      distance[i] = abs(top[i] - breadth[i]);
      at_bottom[i] = top[i] < 0 ? breadth[i] * fma(breadth[i], all(-0.5), top[i])
                                : -0.5 * distance[i] * distance[i];
      least_change = min(least_change, change_across(i));
    }
    scaled_tails<Count>(distance, below);
    floored_exp<Count>(at_bottom);
    for (std::size_t i = 0; i < Count; ++i) {
      below[i] *= at_bottom[i];
      mass[i] -= below[i];
    }
    if (!all_at_most(all(narrow), least_change)) mend_narrow();
  }

  // `levels` are those of the ranges as they were given, so that a draw is smooth in them.
  RQMC_INLINE void draw(const Doubles* levels, Doubles* x) const {
    static_assert(Count % together == 0);
    for (std::size_t first = 0; first < Count; first += together) {
      Batch scaled, chance, spread, z;
      Doubles least_spread = all(1), most_spread{};
      RQMC_UNROLL
      for (std::size_t j = 0, i = first; j < together; ++j, ++i) {
        scaled[j] = fma(is_mirrored[i] ? 1 - levels[i] : levels[i], mass[i], below[i]);
        chance[j] = top[i] < 0 ? scaled[j] * bell[i] : scaled[j];
        spread[j] = spread_of(chance[j]);
        least_spread = min(least_spread, spread[j]);
        z[j] = Doubles{};
        most_spread = max(most_spread, spread[j]);
      }
      if (!all_at_most(most_spread, all(central_spread / 2))) {
        central_ratios(spread, z);
        RQMC_UNROLL
        for (std::size_t j = 0; j < together; ++j) z[j] *= fma(chance[j], all(2), all(-1));
      }
      if (!all_at_most(all(central_spread), least_spread)) mend_tails(first, scaled, chance, z);
      RQMC_UNROLL
      for (std::size_t j = 0, i = first; j < together; ++j, ++i) {
        x[i] = is_mirrored[i] ? -z[j] : z[j];
      }
    }
  }

 private:
  // Below this change in the density, a difference of two probabilities would lose digits.
  static constexpr double narrow = 0.06;

  [[nodiscard]] RQMC_INLINE Doubles change_across(std::size_t i) const {
    return breadth[i] * (1 + abs(top[i]));
  }

  // Integrates the density's Taylor series about the middle, whose terms are Hermite polynomials.
  __attribute__((noinline)) void mend_narrow() {
    for (std::size_t i = 0; i < Count; ++i) {
      const Doubles half = breadth[i] / 2, middle = top[i] - half;
      const Doubles h = half * half, s = h * middle * middle;
      const Doubles sixth = ((s - 15 * h) * s + 45 * h * h) * s - 15 * h * h * h;
      const Doubles series =
          1 + ((s - h) / 6 + (((s - 6 * h) * s + 3 * h * h) / 120 + sixth / 5040));
      const Doubles height = exp(top[i] < 0 ? half * (top[i] - half / 2) : -0.5 * middle * middle);
      mass[i] = change_across(i) < narrow ? breadth[i] * peak_density * height * series : mass[i];
    }
  }

  __attribute__((noinline)) void mend_tails(std::size_t first, const Batch& scaled,
                                            const Batch& chance, Batch& z) const {
    Batch far;
    RQMC_UNROLL
    for (std::size_t j = 0; j < together; ++j) {
      const Doubles nearer =
          chance[j] > 0.5 ? max(1 - chance[j], all(0x1p-53)) : max(scaled[j], all(1e-300));
      far[j] = log_of_normal(nearer) + log_factor(first + j);
    }
    quantiles_from_logs<together>(far);
    RQMC_UNROLL
    for (std::size_t j = 0; j < together; ++j) {
      z[j] = spread_of(chance[j]) >= central_spread ? z[j] : chance[j] > 0.5 ? -far[j] : far[j];
    }
  }
};

inline void cut_normals(const Range* ranges, std::size_t count, double level, CutNormal* out) {
  for (std::size_t first = 0; first < count; first += together * width) {
    CutNormals<together> cut;
    Batch levels, quantiles;
    for (std::size_t i = 0; i < together; ++i) {
      const auto part = [&](double Range::* member) {
        return from_lanes([&](std::size_t lane) {
          return ranges[least(first + i * width + lane, count - 1)].*member;
        });
      };
      cut.set(i, part(&Range::low), part(&Range::high), part(&Range::width));
      levels[i] = all(level);
    }
    cut.find_masses(false);
    cut.draw(levels, quantiles);
    for (std::size_t i = 0; i < together && first + i * width < count; ++i) {
      const Doubles top = cut.top[i], breadth = cut.breadth[i], mass = cut.mass[i];
      // Near 1, the logarithm takes back what rounding took from the probability outside.
      const Doubles lost = mass > 0.5 ? (1 - mass) - (cut.above[i] + cut.below[i]) : Doubles{};
      const Doubles log_mass = cut.log_factor(i) + (log(mass) + lost);
      // The moments follow from the densities at the two ends.
      const Doubles at_top = (top < 0 ? all(1) : cut.bell[i]) * peak_density / mass;
      const Doubles change = expm1(breadth * fma(breadth, all(-0.5), top));
      const Doubles mean = top < -farthest_tail ? top : at_top * change;
      const Doubles variance =
          1 + (top - mean) * mean - breadth * cut.at_bottom[i] * peak_density / mass;
      const Doubles signed_mean = cut.is_mirrored[i] ? -mean : mean;
      for (std::size_t lane = 0, at = first + i * width; lane < width && at < count; ++lane, ++at) {
        out[at] = {log_mass[lane], signed_mean[lane], variance[lane], quantiles[i][lane]};
      }
    }
  }
}

}  // namespace rqmc::detail::RQMC_ISA
