#include <cmath>
#include <numeric>

#include "measures/map.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

using Parts = std::vector<std::shared_ptr<const Map>>;

class SideBySide final : public Map {
 public:
  SideBySide(Parts parts, std::vector<std::size_t> dims, double volume)
      : Map(std::accumulate(dims.begin(), dims.end(), std::size_t{0}), volume),
        parts_(std::move(parts)),
        dims_(std::move(dims)) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    return each_part(&Map::apply, points, count, scratch);
  }

  Weighting from_scores(double* scores, std::size_t count, std::size_t,
                        Buffer<double>& scratch) const override {
    return each_part(&Map::from_scores, scores, count, scratch);
  }

  [[nodiscard]] bool is_weighted() const override {
    return std::any_of(parts_.begin(), parts_.end(),
                       [](const auto& part) { return part->is_weighted(); });
  }

  [[nodiscard]] std::vector<FlatInput> flat_inputs() const override {
    std::vector<FlatInput> found;
    for (std::size_t part = 0, first = 0; part < parts_.size(); first += dims_[part++]) {
      for (const auto& [index, end, direction] : parts_[part]->flat_inputs())
        found.push_back({first + index, end, direction});
    }
    return found;
  }

  [[nodiscard]] std::size_t least_tile_points() const override {
    std::size_t most = 1;
    for (const auto& part : parts_) most = std::max(most, part->least_tile_points());
    return most;
  }

 private:
  Weighting each_part(decltype(&Map::apply) map, double* points, std::size_t count,
                      Buffer<double>& scratch) const {
    double* log_weights = with_room(scratch, count * (dim + 1));
    double* own = log_weights + count;
    std::fill_n(log_weights, count, 0);
    Buffer<double> own_scratch;
    for (std::size_t part = 0; part < parts_.size(); points += dims_[part++]) {
      const std::size_t size = dims_[part];
      for (std::size_t i = 0; i < count; ++i) std::copy_n(points + i * dim, size, own + i * size);
      const double* more = (*parts_[part].*map)(own, count, size, own_scratch).log_weights;
      for (std::size_t i = 0; i < count; ++i) std::copy_n(own + i * size, size, points + i * dim);
      for (std::size_t i = 0; more != nullptr && i < count; ++i) log_weights[i] += more[i];
    }
    return {nullptr, is_weighted() ? log_weights : nullptr};
  }

  Parts parts_;
  std::vector<std::size_t> dims_;
};

}  // namespace

std::shared_ptr<Map> side_by_side(Parts parts, std::vector<std::size_t> dims) {
  double volume = 1;
  for (const auto& part : parts) volume *= part->common_weight;
  if (!std::isnormal(volume)) {
    refuse("the volume of the boxes comes to ", volume, " in floating point; rescale them");
  }
  return std::make_shared<SideBySide>(std::move(parts), std::move(dims), volume);
}

}  // namespace rqmc::detail
