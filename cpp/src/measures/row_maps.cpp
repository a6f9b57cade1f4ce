#include "measures/quantile_table.hpp"

#include <cmath>
#include <numeric>

#include "kernels/kernels.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

class Empirical final : public Map {
 public:
  Empirical(Numbers rows, std::size_t width)
      : Map(width == 1 ? 0 : width, 1), rows_(std::move(rows)), width_(width) {}

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>&) const override {
    const std::size_t rows = rows_.size() / width_;
    for (std::size_t at = 0; at < count * coordinates; at += width_) {
      const auto row = static_cast<std::size_t>(points[at] * static_cast<double>(rows));
      const double* from = &rows_[std::min(row, rows - 1) * width_];
      for (std::size_t j = 0; j < width_; ++j) points[at + j] = from[j];
    }
    return {};
  }

 private:
  Numbers rows_;
  std::size_t width_;
};

class StudentVector final : public NormalMap {
 public:
  StudentVector(std::shared_ptr<QuantileTable> log_stretch, std::shared_ptr<const NormalMap> affine,
                std::shared_ptr<QuantileTable> scores)
      : NormalMap(affine->dim),
        log_stretch_(std::move(log_stretch)),
        scores_(std::move(scores)),
        affine_(std::move(affine)) {}

  void apply_to_scores(double* points, std::size_t count, Buffer<double>& scratch) const override {
    double *levels = with_room(scratch, 2 * count), *stretches = levels + count;
    for (std::size_t i = 0; i < count; ++i) {
      const double* z = points + i * dim;
      const double squares = std::inner_product(z, z + dim, z, 0.0);
      levels[i] = inside_cube(1 / (1 + squares / static_cast<double>(dim)));
    }
    log_stretch_->look_up(levels, count, stretches);
    kernels().exp(stretches, count);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < dim; ++j) points[i * dim + j] *= stretches[i];
    }
    affine_->apply_to_scores(points, count, scratch);
    if (scores_) to_scores(points, count * dim, scratch);
  }

  [[nodiscard]] std::size_t least_tile_points() const override { return 128; }

 private:
  void to_scores(double* values, std::size_t count, Buffer<double>& scratch) const {
    double *levels = with_room(scratch, 2 * count), *scores = levels + count;
    for (std::size_t i = 0; i < count; ++i) levels[i] = 0.5 / (1 + std::abs(values[i]));
    scores_->look_up(levels, count, scores);
    for (std::size_t i = 0; i < count; ++i) values[i] = std::copysign(scores[i], values[i]);
  }

  std::shared_ptr<QuantileTable> log_stretch_, scores_;
  std::shared_ptr<const NormalMap> affine_;
};

class BetweenNormals final : public Map {
 public:
  BetweenNormals(std::shared_ptr<const NormalMap> proposal,
                 std::shared_ptr<const NormalMap> to_target, Numbers slopes, double log_ratio)
      : Map(slopes.size(), 1),
        proposal_(std::move(proposal)),
        to_target_(std::move(to_target)),
        slopes_(std::move(slopes)),
        log_ratio_(log_ratio) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    kernels().normal_quantile(points, count * dim);
    return from_scores(points, count, dim, scratch);
  }

  Weighting from_scores(double* z, std::size_t count, std::size_t,
                        Buffer<double>& scratch) const override {
    constexpr std::size_t most_rows = 128;  // Which stay in the cache.
    double* log_weights = with_room(scratch, count + most_rows * dim);
    double* t = log_weights + count;
    Buffer<double> own_scratch;
    for (std::size_t first = 0; first < count; first += most_rows, z += most_rows * dim) {
      const std::size_t rows = std::min(most_rows, count - first);
      if (to_target_) {
        std::copy_n(z, rows * dim, t);
        to_target_->apply_to_scores(t, rows, own_scratch);
        for (std::size_t at = 0; at < rows * dim; ++at) t[at] = (z[at] - t[at]) * (z[at] + t[at]);
      }
      kernels().row_dots(to_target_ ? t : z, rows, dim, slopes_.data(), log_weights + first);
      proposal_->apply_to_scores(z, rows, own_scratch);
    }
    for (std::size_t i = 0; i < count; ++i) log_weights[i] += log_ratio_;
    return {nullptr, log_weights};
  }

  [[nodiscard]] bool is_weighted() const override { return true; }

 private:
  std::shared_ptr<const NormalMap> proposal_, to_target_;
  Numbers slopes_;
  double log_ratio_;
};

class Normalized final : public Map {
 public:
  Normalized(std::shared_ptr<const Map> first, bool are_logs)
      : Map(first->dim, 1), first_(std::move(first)), are_logs_(are_logs) {}

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const override {
    first_->apply(points, count, coordinates, scratch);
    return normalize(points, count, coordinates);
  }

  Weighting from_scores(double* scores, std::size_t count, std::size_t coordinates,
                        Buffer<double>& scratch) const override {
    first_->from_scores(scores, count, coordinates, scratch);
    return normalize(scores, count, coordinates);
  }

  [[nodiscard]] std::size_t least_tile_points() const override {
    return first_->least_tile_points();
  }

 private:
  Weighting normalize(double* points, std::size_t count, std::size_t size) const {
    double* const end = points + count * size;
    for (double* row = points; are_logs_ && row < end; row += size) {
      const double largest = *std::max_element(row, row + size);
      for (std::size_t j = 0; j < size; ++j) row[j] -= largest;
    }
    if (are_logs_) kernels().exp(points, count * size);
    for (double* row = points; row < end; row += size) {
      double total = are_logs_ ? std::accumulate(row, row + size, 0.0)
                               : std::sqrt(std::inner_product(row, row + size, row, 0.0));
      if (total == 0) total = row[0] = 1;  // The centre of the cube has no direction.
      for (std::size_t j = 0; j < size; ++j) row[j] /= total;
    }
    return {};
  }

  std::shared_ptr<const Map> first_;
  bool are_logs_;
};

}  // namespace

std::shared_ptr<Map> empirical(Numbers rows, std::size_t width) {
  check_finite(rows, "data");
  if (width == 0 || rows.size() % width != 0) refuse("the rows differ in length");
  return std::make_shared<Empirical>(std::move(rows), width);
}

std::shared_ptr<Map> student_vector(std::shared_ptr<QuantileTable> log_stretch,
                                    std::shared_ptr<const NormalMap> affine,
                                    std::shared_ptr<QuantileTable> scores) {
  return std::make_shared<StudentVector>(std::move(log_stretch), std::move(affine),
                                         std::move(scores));
}

std::shared_ptr<Map> between_normals(std::shared_ptr<const NormalMap> proposal,
                                     std::shared_ptr<const NormalMap> to_target, Numbers slopes,
                                     double log_ratio) {
  return std::make_shared<BetweenNormals>(std::move(proposal), std::move(to_target),
                                          std::move(slopes), log_ratio);
}

std::shared_ptr<Map> normalized(std::shared_ptr<const Map> first, bool are_logs) {
  return std::make_shared<Normalized>(std::move(first), are_logs);
}

}  // namespace rqmc::detail
