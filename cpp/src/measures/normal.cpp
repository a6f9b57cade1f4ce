#include <algorithm>
#include <rqmc/measures.hpp>

#include "measures/map.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

class StandardNormal final : public NormalMap {
 public:
  StandardNormal() : NormalMap(0) {}

  void apply_to_scores(double*, std::size_t, Buffer<double>&) const override {}
};

class Independent final : public NormalMap {
 public:
  Independent(Numbers mean, Numbers deviation)
      : NormalMap(mean.size()), mean_(std::move(mean)), deviation_(std::move(deviation)) {}

  void apply_to_scores(double* points, std::size_t count, Buffer<double>&) const override {
    kernels().scale_rows(points, count, dim, mean_.data(), deviation_.data());
  }

 private:
  Numbers mean_, deviation_;
};

class Correlated final : public NormalMap {
 public:
  Correlated(const Numbers& mean, const Numbers& factor) : NormalMap(mean.size()), variances_(dim) {
    const std::size_t width = kernels().panel_width;
    mean_.resize(ceil_divide(dim, width) * width);
    std::copy(mean.begin(), mean.end(), mean_.begin());
    panels_.resize(mean_.size() * dim);
    for (std::size_t j = 0; j < dim; ++j) {
      double* column = &panels_[(j - j % width) * dim + j % width];
      for (std::size_t k = 0; k < dim; ++k) {
        const double entry = column[k * width] = factor[j * dim + k];
        variances_[k] += entry * entry;
      }
    }
  }

  void apply_to_scores(double* points, std::size_t count, Buffer<double>& scratch) const override {
    constexpr std::size_t most_rows = 128;
    double* normals = with_room(scratch, std::min(count, most_rows) * dim);
    for (std::size_t first = 0; first < count; first += most_rows, points += most_rows * dim) {
      const std::size_t rows = std::min(most_rows, count - first);
      std::copy_n(points, rows * dim, normals);
      kernels().affine_rows(normals, rows, dim, panels_.data(), mean_.data(), points);
    }
  }

  [[nodiscard]] Numbers carried_variances() const override { return variances_; }
  // The matrix is read once for each tile, and past the first-level cache that takes time.
  [[nodiscard]] std::size_t least_tile_points() const override { return dim > 48 ? 128 : 1; }

 private:
  Buffer<double> mean_, panels_;
  Numbers variances_;
};

std::shared_ptr<const Map> normal(const Numbers& mean, const Numbers& factor) {
  const MaskedTraps masked;
  check_finite(mean, "mean");
  check_finite(factor, "factor");
  const std::size_t dim = mean.size();
  if (factor.size() == dim) return std::make_shared<Independent>(mean, factor);
  if (factor.size() != dim * dim) {
    refuse("factor has ", factor.size(), " numbers; give ", dim * dim, ", or ", dim,
           " for a diagonal");
  }
  return std::make_shared<Correlated>(mean, factor);
}

}  // namespace
}  // namespace rqmc::detail

rqmc::Normal::Normal() : Measure(std::make_shared<detail::StandardNormal>()) {}

rqmc::Normal::Normal(const std::vector<double>& mean, const std::vector<double>& factor)
    : Measure(detail::normal(mean, factor)) {}

void rqmc::normal_quantile(double* values, std::size_t count) {
  const detail::MaskedTraps masked;
  detail::kernels().normal_quantile(values, count);
}
