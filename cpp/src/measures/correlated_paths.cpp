#include <numeric>

#include "measures/map.hpp"

namespace rqmc::detail {
namespace {

class CorrelatedPaths final : public NormalMap {
 public:
  CorrelatedPaths(std::shared_ptr<const NormalMap> path, Numbers factor, std::size_t motions,
                  bool starts_at_zero)
      : NormalMap((path->dim + (starts_at_zero ? 1 : 0)) * motions),
        path_(std::move(path)),
        factor_(std::move(factor)),
        motions_(motions),
        places_(path_->dim * motions) {
    // A score drives one step of one independent path. Its variance is the product of what the
    // step carries and what the path does, and the earliest coordinates get the largest.
    const Numbers of_steps = path_->carried_variances();
    Numbers variances;
    for (std::size_t copy = 0; copy < motions; ++copy) {
      double of_copy = 0;
      for (std::size_t at = copy; at < factor_.size(); at += motions) {
        of_copy += factor_[at] * factor_[at];
      }
      for (const double of_step : of_steps) variances.push_back(of_copy * of_step);
    }
    std::iota(places_.begin(), places_.end(), 0);
    if (motions == 1) return;
    // As floats, so that variances that differ only by rounding keep their order on any machine.
    const double unit = *std::max_element(variances.begin(), variances.end()) + 1e-300;
    std::stable_sort(places_.begin(), places_.end(), [&](std::size_t a, std::size_t b) {
      return static_cast<float>(variances[a] / unit) > static_cast<float>(variances[b] / unit);
    });
  }

  void apply_to_scores(double* points, std::size_t count, Buffer<double>& scratch) const override {
    const std::size_t times = path_->dim, used = places_.size();
    Buffer<double> paths(count * used);  // As [point][copy][time].
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < used; ++j) paths[i * used + places_[j]] = points[i * dim + j];
    }
    path_->apply_to_scores(paths.data(), count * motions_, scratch);
    for (std::size_t i = 0; i < count; ++i) {
      points = std::fill_n(points, dim - used, 0.0);
      for (std::size_t time = 0; time < times; ++time) {
        for (std::size_t motion = 0; motion < motions_; ++motion) {
          double sum = 0;
          for (std::size_t copy = 0; copy < motions_; ++copy) {
            sum += factor_[motion * motions_ + copy] * paths[i * used + copy * times + time];
          }
          *points++ = sum;
        }
      }
    }
  }

  [[nodiscard]] std::size_t least_tile_points() const override {
    return path_->least_tile_points();
  }

 private:
  std::shared_ptr<const NormalMap> path_;
  Numbers factor_;
  std::size_t motions_;
  std::vector<std::size_t> places_;  // Of each coordinate among a point's [copy][step].
};

}  // namespace

std::shared_ptr<Map> correlated_paths(std::shared_ptr<const NormalMap> path, const Numbers& factor,
                                      std::size_t motions, bool starts_at_zero) {
  return std::make_shared<CorrelatedPaths>(std::move(path), factor, motions, starts_at_zero);
}

}  // namespace rqmc::detail
