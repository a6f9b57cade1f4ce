#include <algorithm>
#include <cmath>
#include <rqmc/measures.hpp>

#include "measures/map.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc {
namespace {

using detail::Buffer;
using detail::check_finite;
using detail::kernels;
using detail::Map;
using detail::NormalMap;
using detail::refuse;
using Numbers = std::vector<double>;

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
    detail::scale_rows(points, count, mean_, deviation_);
  }

 private:
  Numbers mean_, deviation_;
};

class Correlated final : public NormalMap {
 public:
  Correlated(const Numbers& mean, const Numbers& factor)
      : NormalMap(mean.size()),
        stride_(detail::padded(dim)),
        mean_(stride_),
        columns_(dim * stride_) {
    std::copy(mean.begin(), mean.end(), mean_.begin());
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t k = 0; k < dim; ++k) columns_[k * stride_ + j] = factor[j * dim + k];
    }
  }

  void apply_to_scores(double* points, std::size_t count, Buffer<double>& scratch) const override {
    double* normals = with_room(scratch, count * dim);
    std::copy_n(points, count * dim, normals);
    kernels().affine_rows(normals, count, dim, columns_.data(), mean_.data(), stride_, points);
  }

  [[nodiscard]] Numbers carried_variances() const override {
    Numbers variances(dim);
    for (std::size_t at = 0; at < columns_.size(); ++at) {
      variances[at / stride_] += columns_[at] * columns_[at];
    }
    return variances;
  }

 private:
  std::size_t stride_;
  Buffer<double> mean_, columns_;
};

std::shared_ptr<const Map> normal(const Numbers& mean, const Numbers& factor) {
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

Normal::Normal() : Measure(std::make_shared<StandardNormal>()) {}

Normal::Normal(const Numbers& mean, const Numbers& factor) : Measure(normal(mean, factor)) {}

void normal_quantile(double* values, std::size_t count) {
  kernels().normal_quantile(values, count);
}

}  // namespace rqmc
