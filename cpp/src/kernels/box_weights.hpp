// The integrand of a normal or Student box probability. See ConditionedBox.
//
// Each variable waits for those before it, so a block of points goes through them together.
#pragma once

#include "kernels/cut_normal.hpp"
#include "kernels/rows.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr std::size_t box_block = box_block_vectors * width;

class BoxBlock {
 public:
  using Vectors = Doubles[box_block_vectors];

  // `columns` are the points, as [coordinate][point]. The draws overwrite them.
  RQMC_INLINE BoxBlock(const ConditionedBox& box, double* columns, std::size_t dim) {
    each([&](std::size_t v) {
      logs_[v] = all(box.log_scale);
      product_[v] = radius_[v] = all(1);
    });
    if (box.is_periodized) periodize(columns, dim);
    if (box.radius != nullptr) columns = draw_radius(*box.radius, columns);

    const Condition* condition = box.conditions;
    const double* coefficients = box.coefficients;
    for (std::size_t k = 0; k < box.variables; ++k) {
      // The range that the earlier variables leave for this one.
      Vectors low, high, breadth, sums;
      bool is_one_sided = true;
      for (bool is_first = true, is_done = false; !is_done; ++condition, is_first = false) {
        add_up(*condition, coefficients, columns, k, sums);
        coefficients += k;
        const Range range = condition->range;
        is_one_sided = is_first && range.width == infinity;
        is_done = condition->is_last;
        each([&](std::size_t v) {
          const Doubles from = fma(all(range.low), radius_[v], -sums[v]);
          const Doubles to = fma(all(range.high), radius_[v], -sums[v]);
          const Doubles own = range.width * radius_[v];
          breadth[v] = is_first ? own
                                : max(min(min(breadth[v], own), min(high[v] - from, to - low[v])),
                                      Doubles{});
          low[v] = is_first ? from : max(low[v], from);
          high[v] = is_first ? to : min(high[v], to);
        });
      }
      CutNormals<box_block_vectors> cut;
      each([&](std::size_t v) { cut.set(v, low[v], high[v], breadth[v]); });
      cut.find_masses(is_one_sided);
      each([&](std::size_t v) { logs_[v] += cut.log_factor(v); });
      multiply_by(cut.mass);
      if (k + 1 == box.variables && box.draws == nullptr) break;

      Vectors levels, x;
      double* column = columns + k * box_block;
      each([&](std::size_t v) { levels[v] = load(column + v * width); });
      cut.draw(levels, x);
      each([&](std::size_t v) {
        store(column + v * width, x[v]);
        logs_[v] = fma(x[v], all(-box.tilts[k]), logs_[v]);
      });
    }
  }

  RQMC_INLINE void write(std::size_t count, double* out) const {
    for (std::size_t v = 0; v * width < count; ++v) {
      store_first(out + v * width, exp(logs_[v]) * product_[v], least(width, count - v * width));
    }
  }

 private:
  template <class Visit>
  RQMC_INLINE static void each(Visit visit) {
    RQMC_UNROLL
    for (std::size_t v = 0; v < box_block_vectors; ++v) visit(v);
  }

  RQMC_INLINE static void add_up(const Condition& condition, const double* coefficients,
                                 const double* columns, std::size_t count, Vectors& out) {
    Vectors sums;
    each([&](std::size_t v) { sums[v] = Doubles{}; });
    for (std::size_t j = 0; j < count; ++j, columns += box_block) {
      const Doubles coefficient = all(coefficients[j]);
      each([&](std::size_t v) { sums[v] = fma(coefficient, load(columns + v * width), sums[v]); });
    }
    each([&](std::size_t v) { out[v] = sums[v] + condition.shift; });
  }

  // A product moves into the logarithms before it can underflow.
  RQMC_INLINE void multiply_by(const Vectors& factors) {
    constexpr double small = 1e-200;
    for (std::size_t v = 0; v < box_block_vectors; ++v) {
      const Doubles next = product_[v] * factors[v];
      if (__builtin_expect(all_at_most(all(small), next), 1)) {
        product_[v] = next;
        continue;
      }
      logs_[v] += next < small ? log(product_[v]) + log(factors[v]) : Doubles{};
      product_[v] = next < small ? all(1) : next;
    }
  }

  // The integrand becomes smooth and periodic, which suits a lattice in a few dimensions.
  RQMC_INLINE void periodize(double* columns, std::size_t dim) {
    const auto sine = [](Doubles x) { return x * polynomial(sine_terms, x * x); };
    for (std::size_t at = 0; at < dim * box_block_vectors; ++at) {
      const Doubles u = load(columns + at * width), rise = sine(min(u, 1 - u));
      const Doubles moved = fma(rise * sine(0.5 - u), all(-0.3183098861837907), u);
      store(columns + at * width, max(min(moved, all(1 - 0x1p-53)), all(0x1p-53)));
      product_[at % box_block_vectors] *= 2 * rise * rise;
    }
  }

  // G is d (1 + z / sqrt(9 d))^3 for a normal z, as in Marsaglia and Tsang's generator. Their
  // acceptance probability is the weight here. Returns the columns that are left.
  RQMC_INLINE double* draw_radius(const RadiusLaw& law, double* columns) {
    const double d = law.shape + (law.is_boosted ? 1 : 0) - 1.0 / 3;
    const Doubles step = 1 / sqrt(all(9 * d)), log_ratio = log(all(d / law.shape));
    normal_quantile(columns, box_block);
    for (std::size_t v = 0; v < box_block_vectors; ++v) {
      const Doubles z = load(columns + v * width), root = max(fma(z, step, all(1)), all(1e-100));
      const Doubles t = root - 1, log_cube = 3 * log_of_normal(root);
      Doubles log_power = log_ratio + log_cube;
      if (law.is_boosted) log_power += log(load(columns + box_block + v * width)) / law.shape;
      const Doubles log_radius = log_power / law.power;
      logs_[v] += 0.5 * z * z + d * (log_cube - t * (3 + t * (3 + t))) +
                  (law.shape * expm1(log_power) - law.square_weight * expm1(2 * log_radius));
      radius_[v] = exp(max(log_radius, all(-708)));
      store(columns + v * width, radius_[v]);
    }
    return columns + (law.is_boosted ? 2 : 1) * box_block;
  }

  Vectors logs_, product_;  // The weight is exp(logs_) product_.
  Vectors radius_;
};

inline void box_weights(const ConditionedBox& box, const double* points, std::size_t count,
                        std::size_t dim, double* scratch, double* out) {
  for (std::size_t first = 0; first < count; first += box_block) {
    const std::size_t rows = least(box_block, count - first);
    for (std::size_t at = 0; rows < box_block && at < dim * box_block; ++at) scratch[at] = 0.5;
    transpose(points + first * dim, rows, dim, scratch, box_block);
    BoxBlock(box, scratch, dim).write(rows, out + first);
    for (std::size_t i = 0; box.draws != nullptr && i < rows; ++i) {
      for (std::size_t j = 0; j < dim; ++j)
        box.draws[(first + i) * dim + j] = scratch[j * box_block + i];
    }
  }
}

}  // namespace rqmc::detail::RQMC_ISA
