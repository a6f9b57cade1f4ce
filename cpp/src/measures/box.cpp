#include <algorithm>
#include <cmath>
#include <numeric>
#include <rqmc/measures.hpp>

#include "kernels/kernels.hpp"
#include "measures/frame.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

class Stretch final : public Map {
 public:
  Stretch(Numbers low, Numbers sides, double volume)
      : Map(low.size(), volume), low_(std::move(low)), sides_(std::move(sides)) {}

  Weighting apply(double* points, std::size_t count, std::size_t, Buffer<double>&) const override {
    kernels().scale_rows(points, count, dim, low_.data(), sides_.data());
    return {};
  }

 private:
  Numbers low_, sides_;
};

// An infinite side is reached by a rational map. Its points have tails like 1 / x^2, so f times the
// weight stays bounded wherever f falls off that fast.
class Unbounded final : public Map {
 public:
  Unbounded(Numbers low, Numbers high)
      : Map(low.size(), 1), low_(std::move(low)), high_(std::move(high)) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    double* slopes = with_room(scratch, count * (dim + 1));
    double* log_weights = slopes + count * dim;
    for (std::size_t i = 0; i < count * dim; i += dim) {
      for (std::size_t j = 0; j < dim; ++j) slopes[i + j] = move(points[i + j], low_[j], high_[j]);
    }
    kernels().log(slopes, count * dim);
    for (std::size_t i = 0; i < count; ++i) {
      log_weights[i] = std::accumulate(slopes + i * dim, slopes + (i + 1) * dim, 0.0);
    }
    return {nullptr, log_weights};
  }

  [[nodiscard]] bool is_weighted() const override { return true; }

  [[nodiscard]] std::vector<FlatInput> flat_inputs() const override {
    std::vector<FlatInput> found;
    for (std::size_t j = 0; j < dim; ++j) {
      const bool has_low = std::isfinite(low_[j]), has_high = std::isfinite(high_[j]);
      if (has_low && !has_high) found.push_back({j, low_[j], 1});
      if (has_high && !has_low) found.push_back({j, high_[j], -1});
      if (!has_low && !has_high) found.push_back({j, 0, 0});
    }
    return found;
  }

  // Takes x from (0, 1) to the side, and returns the slope of that map.
  static double move(double& x, double low, double high) {
    const double u = x, up = 1 / (1 - u), down = 1 / u;
    if (std::isfinite(low) && std::isfinite(high)) {
      x = low + (high - low) * u;
      return high - low;
    }
    if (std::isfinite(low)) {
      x = low + u * up;
      return up * up;
    }
    if (std::isfinite(high)) {
      x = high - (1 - u) * down;
      return down * down;
    }
    // A quarter puts half the points within 2/3 of 0, as a standard normal does.
    x = (up - down) / 4;
    return (up * up + down * down) / 4;
  }

 private:
  Numbers low_, high_;
};

std::shared_ptr<const Map> box(const Numbers& low, const Numbers& high) {
  const MaskedTraps masked;
  if (low.empty()) refuse("low is empty; give one number for each dimension");
  if (low.size() != high.size()) {
    refuse("low has ", low.size(), " numbers and high has ", high.size(), "; give as many of each");
  }
  Numbers sides;
  double volume = 1;
  for (std::size_t j = 0; j < low.size(); ++j) {
    if (!(low[j] < high[j])) {
      refuse("side ", j, " of the box runs from ", low[j], " to ", high[j], "; give low < high");
    }
    sides.push_back(high[j] - low[j]);
    volume *= sides.back();
  }
  const auto is_infinite = [](double end) { return std::isinf(end); };
  if (std::any_of(low.begin(), low.end(), is_infinite) ||
      std::any_of(high.begin(), high.end(), is_infinite)) {
    return std::make_shared<Unbounded>(low, high);
  }
  if (!std::isnormal(volume)) {
    refuse("the volume of the box comes to ", volume, " in floating point; rescale the variables");
  }
  return std::make_shared<Stretch>(low, sides, volume);
}

}  // namespace

double log_weight_at_middle(const FlatInput& side) {
  double middle = 0.5;
  return std::log(Unbounded::move(middle, side.direction == 0 ? -infinity : 0, infinity));
}

}  // namespace rqmc::detail

rqmc::Box::Box(const std::vector<double>& low, const std::vector<double>& high)
    : Measure(detail::box(low, high)) {}
