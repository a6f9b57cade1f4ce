#include <cmath>
#include <map>
#include <rqmc/measures.hpp>
#include <utility>

#include "kernels/kernels.hpp"
#include "measures/quantile_table.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

using Tables = std::vector<std::shared_ptr<QuantileTable>>;

// Within this, rounding Phi(z) changes the probability of its tail by less than 1e-9.
constexpr double far_score = 5.2;

class ByQuantiles final : public Map {
 public:
  ByQuantiles(Tables tables, std::shared_ptr<const Map> scores)
      : Map(tables.size(), 1),
        tables_(std::move(tables)),
        scores_(std::move(scores)),
        are_alike_(std::equal(tables_.begin() + 1, tables_.end(), tables_.begin())) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    if (scores_) {
      scores_->apply(points, count, dim, scratch);
      scores_to_cube(points, count * dim);
    }
    look_up(points, count, scratch);
    return {};
  }

  Weighting from_scores(double* points, std::size_t count, std::size_t,
                        Buffer<double>& scratch) const override {
    if (scores_) scores_->from_scores(points, count, dim, scratch);
    // The far scores are set aside, by coordinate and tail, and the tables serve the rest.
    std::map<std::pair<std::size_t, bool>, std::pair<std::vector<std::size_t>, Numbers>> far;
    for (std::size_t at = 0; at < count * dim; ++at) {
      if (std::abs(points[at]) < far_score || !tables_[at % dim]->far_quantiles) continue;
      auto& [places, scores] = far[{are_alike_ ? 0 : at % dim, points[at] > 0}];
      places.push_back(at);
      scores.push_back(-std::min(std::abs(std::exchange(points[at], 0)), 37.0));
    }
    scores_to_cube(points, count * dim);
    look_up(points, count, scratch);
    for (auto& [tail, found] : far) {
      auto& [places, values] = found;
      kernels().normal_cdf(values.data(), values.size());
      tables_[tail.first]->far_quantiles(values.data(), values.size(), tail.second);
      for (std::size_t k = 0; k < places.size(); ++k) points[places[k]] = values[k];
    }
    return {};
  }

  // Where a table fails, each tile costs a call of the exact function.
  [[nodiscard]] std::size_t least_tile_points() const override {
    return floor_power_of_two(std::clamp<std::size_t>(16384 / dim, 128, 1024));
  }

 private:
  void look_up(double* points, std::size_t count, Buffer<double>& scratch) const {
    if (are_alike_) {
      std::copy_n(points, count * dim, with_room(scratch, count * dim));
      tables_[0]->look_up(scratch.data(), count * dim, points);
      return;
    }
    // Column by column, so that one table is in the cache at a time. Each column's quantiles take
    // the place of the column before it.
    double* quantiles = with_room(scratch, count * (dim + 1));
    kernels().transpose(points, count, dim, quantiles + count, count);
    for (std::size_t j = 0; j < dim; ++j) {
      tables_[j]->look_up(quantiles + (j + 1) * count, count, quantiles + j * count);
    }
    kernels().transpose(quantiles, dim, count, points, dim);
  }

  Tables tables_;
  std::shared_ptr<const Map> scores_;
  bool are_alike_;
};

Tables tables_of(const std::vector<Marginal>& given) {
  const MaskedTraps masked;
  Tables tables;
  for (const Marginal& marginal : given) {
    if (!marginal.quantile)
      refuse("marginal ", tables.size(), " is empty; give a quantile function");
    const auto* own = marginal.quantile.target<TabledQuantile>();
    if (own != nullptr && !own->is_upper) {
      tables.push_back(own->table);
      continue;
    }
    const auto exact = [quantile = marginal.quantile](double* values, std::size_t count, bool) {
      std::transform(values, values + count, values, std::cref(quantile));
    };
    tables.push_back(marginal.is_discrete ? step_table(exact) : polynomial_table(exact));
    if (!marginal.upper_quantile) continue;
    tables.back()->far_quantiles = [marginal](double* chances, std::size_t count, bool is_upper) {
      std::transform(chances, chances + count, chances,
                     std::cref(is_upper ? marginal.upper_quantile : marginal.quantile));
    };
  }
  return tables;
}

}  // namespace

void fill_in_exactly(const ExactQuantiles& exact, const double* u, std::size_t count, double* out) {
  Numbers missing;
  for (std::size_t i = 0; i < count; ++i) {
    if (std::isnan(out[i])) missing.push_back(u[i]);
  }
  exact(missing.data(), missing.size(), false);
  for (std::size_t i = 0, next = 0; i < count; ++i) {
    if (!std::isnan(out[i])) continue;
    out[i] = missing[next++];
    if (!std::isfinite(out[i])) {
      refuse("a marginal has the quantile ", out[i], " at ", u[i],
             "; make it finite inside (0, 1)");
    }
  }
}

std::shared_ptr<Map> marginals(Tables tables, std::shared_ptr<const Map> scores) {
  if (tables.empty()) refuse("there are no marginals; give one for each dimension");
  return std::make_shared<ByQuantiles>(std::move(tables), std::move(scores));
}

}  // namespace rqmc::detail

rqmc::Marginals::Marginals(const std::vector<Marginal>& marginals)
    : Measure(detail::marginals(detail::tables_of(marginals), nullptr)) {}
