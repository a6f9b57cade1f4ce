// The long products behind the betting and Gaffke intervals.
#pragma once

#include "kernels/special.hpp"

namespace rqmc::detail::RQMC_ISA {

// Each lane multiplies out one run, which is too short to overflow. Runs are joined in logs.
template <bool Partial>
RQMC_INLINE void play_block(const double* values, const double* bets, std::size_t count,
                            const Wager wager, LogCapital& capital) {
  constexpr std::size_t vectors = bet_runs / width;
  Doubles product[vectors], peak[vectors];
  for (std::size_t v = 0; v < vectors; ++v) product[v] = peak[v] = all(1);
  for (std::size_t step = 0; step < bet_run_length; ++step) {
    RQMC_UNROLL
    for (std::size_t v = 0; v < vectors; ++v) {
      const std::size_t at = step * bet_runs + v * width;
      Doubles bet = min(load(bets + at), all(wager.cap));
      if (Partial) bet = (lane_numbers() + v * width) * bet_run_length + step < count ? bet : 0;
      const Doubles gain = fma(load(values + at), all(wager.sign), all(-wager.sign * wager.mean));
      product[v] *= fma(bet, gain, all(1));
      peak[v] = max(peak[v], product[v]);
    }
  }
  for (std::size_t v = 0; v < vectors; ++v) {
    const Doubles log_product = log_of_normal(product[v]), log_peak = log_of_normal(peak[v]);
    for (std::size_t lane = 0; lane < width; ++lane) {
      const double reached = capital.now + log_peak[lane];
      capital.peak = reached > capital.peak ? reached : capital.peak;
      capital.now += log_product[lane];
    }
  }
}

inline void play(const double* values, const double* bets, std::size_t count, const Wager& wager,
                 LogCapital& capital) {
  LogCapital local = capital;
  std::size_t i = 0;
  for (; i + bet_block <= count; i += bet_block) {
    play_block<false>(values + i, bets + i, bet_block, wager, local);
  }
  if (i < count) play_block<true>(values + i, bets + i, count - i, wager, local);
  capital = local;
}

inline void complex_product(const double* values, std::size_t count, double mean, double s_real,
                            double s_imag, LaneProducts& out) {
  constexpr std::size_t between_rescalings = 8 * width;
  Doubles real = all(1), imag{}, slope_real{}, slope_imag{};
  Signed exponent{};
  for (std::size_t first = 0; first < count; first += between_rescalings) {
    const std::size_t end = least(count, first + between_rescalings);
    for (std::size_t i = first; i < end; i += width) {
      const Doubles a = mean - load_first(values + i, least(width, end - i), mean);
      const Doubles x = fma(a, all(s_real), all(1)), y = a * s_imag;
      const Doubles next_slope_real = fma(slope_real, x, fma(slope_imag, -y, a * real));
      slope_imag = fma(slope_imag, x, fma(slope_real, y, a * imag));
      slope_real = next_slope_real;
      const Doubles next_real = fma(real, x, -(imag * y));
      imag = fma(imag, x, real * y);
      real = next_real;
    }
    const Words biased = as_words(abs(real) + abs(imag)) >> 52;
    const Doubles scale = as_doubles((2046 - biased) << 52);
    exponent += reinterpret_cast<Signed>(biased) - 1023;
    real *= scale;
    imag *= scale;
    slope_real *= scale;
    slope_imag *= scale;
  }
  store(out.real, real);
  store(out.imag, imag);
  store(out.slope_real, slope_real);
  store(out.slope_imag, slope_imag);
  store(out.exponent, __builtin_convertvector(exponent, Doubles));
  out.lanes = width;
}

inline void add_power_sums(const double* values, std::size_t count, std::size_t terms,
                           double* sums) {
  constexpr std::size_t chains = 4;  // Each power waits for the last, so several go together.
  Doubles totals[32] = {};
  for (std::size_t i = 0; i < count; i += chains * width) {
    Doubles x[chains], power[chains];
    for (std::size_t c = 0; c < chains; ++c) {
      const std::size_t at = least(i + c * width, count);
      x[c] = power[c] = load_first(values + at, least(width, count - at), 0);
    }
    for (std::size_t k = 0; k < terms; ++k) {
      totals[k] += (power[0] + power[1]) + (power[2] + power[3]);
      RQMC_UNROLL
      for (std::size_t c = 0; c < chains; ++c) power[c] *= x[c];
    }
  }
  for (std::size_t k = 0; k < terms; ++k) {
    for (std::size_t lane = 0; lane < width; ++lane) sums[k] += totals[k][lane];
  }
}

}  // namespace rqmc::detail::RQMC_ISA
