#include <algorithm>
#include <cmath>
#include <rqmc/measures.hpp>

#include "engine/map.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"

namespace rqmc {
namespace {

using detail::Buffer;
using detail::kernels;
using detail::Map;
using detail::refuse;
using Numbers = std::vector<double>;

void check_finite(const Numbers& numbers, const char* name) {
  if (numbers.empty()) refuse(name, " is empty; give one number for each dimension");
  for (const double x : numbers) {
    if (!std::isfinite(x)) refuse(name, " holds ", x, "; give finite numbers");
  }
}

class StandardNormal final : public Map {
 public:
  StandardNormal() : Map(0, 1) {}

  void apply(double* points, std::size_t count, std::size_t coordinates,
             Buffer<double>&) const override {
    kernels().normal_quantile(points, count * coordinates);
  }
};

// shift + scale * x in each coordinate, for x uniform or standard normal.
class Diagonal final : public Map {
 public:
  Diagonal(Numbers shift, Numbers scale, bool normal, double total)
      : Map(shift.size(), total),
        shift_(std::move(shift)),
        scale_(std::move(scale)),
        normal_(normal) {}

  void apply(double* points, std::size_t count, std::size_t, Buffer<double>&) const override {
    if (normal_) kernels().normal_quantile(points, count * dim);
    for (std::size_t i = 0; i < count; ++i, points += dim) {
      for (std::size_t j = 0; j < dim; ++j) points[j] = shift_[j] + scale_[j] * points[j];
    }
  }

 private:
  Numbers shift_, scale_;
  bool normal_;
};

class Correlated final : public Map {
 public:
  Correlated(const Numbers& mean, const Numbers& factor)
      : Map(mean.size(), 1), stride_(detail::padded(dim)), mean_(stride_), columns_(dim * stride_) {
    std::copy(mean.begin(), mean.end(), mean_.begin());
    for (std::size_t j = 0; j < dim; ++j) {
      for (std::size_t k = 0; k < dim; ++k) columns_[k * stride_ + j] = factor[j * dim + k];
    }
  }

  void apply(double* points, std::size_t count, std::size_t,
             Buffer<double>& scratch) const override {
    double* normals = with_room(scratch, count * dim);
    std::copy_n(points, count * dim, normals);
    kernels().normal_quantile(normals, count * dim);
    kernels().affine_rows(normals, count, dim, columns_.data(), mean_.data(), stride_, points);
  }

 private:
  std::size_t stride_;
  Buffer<double> mean_, columns_;
};

// Each normal fixes the path at one time, given the nearest known times on either side.
class Path final : public Map {
 public:
  Path(const Numbers& times, Construction construction) : Map(times.size(), 1) {
    if (construction == Construction::cholesky) {
      for (std::size_t k = 1; k <= dim; ++k) add_step(times, k, k - 1, 0);
      return;
    }
    add_step(times, dim, 0, 0);
    std::vector<std::pair<std::size_t, std::size_t>> gaps{{0, dim}};
    for (std::size_t next = 0; next < gaps.size(); ++next) {
      const auto [left, right] = gaps[next];
      if (right - left < 2) continue;
      const std::size_t middle = (left + right) / 2;
      add_step(times, middle, left, right);
      gaps.emplace_back(left, middle);
      gaps.emplace_back(middle, right);
    }
  }

  // Works on columns, so that each step is one vector loop over the points.
  void apply(double* points, std::size_t count, std::size_t,
             Buffer<double>& scratch) const override {
    kernels().normal_quantile(points, count * dim);
    double* path = with_room(scratch, (2 * dim + 1) * count);
    double* normals = path + (dim + 1) * count;
    kernels().transpose(points, count, dim, normals, count);
    std::fill_n(path, count, 0);
    for (const Step step : steps_) {
      const double* left = path + step.left * count;
      const double* right = path + step.right * count;
      double* target = path + step.target * count;
      for (std::size_t i = 0; i < count; ++i) {
        target[i] = left[i] + step.pull * (right[i] - left[i]) + step.deviation * normals[i];
      }
      normals += count;
    }
    kernels().transpose(path + count, dim, count, points, dim);
  }

 private:
  // Times are numbered from 1; number 0 is the origin.
  struct Step {
    std::size_t target, left, right;
    double pull, deviation;
  };

  // `right` = 0 means that nothing later is known.
  void add_step(const Numbers& times, std::size_t target, std::size_t left, std::size_t right) {
    const double from = left == 0 ? 0 : times[left - 1], elapsed = times[target - 1] - from;
    const double pull = right == 0 ? 0 : elapsed / (times[right - 1] - from);
    steps_.push_back({target, left, right, pull, std::sqrt(elapsed * (1 - pull))});
  }

  std::vector<Step> steps_;
};

std::shared_ptr<const Map> box(const Numbers& low, const Numbers& high) {
  check_finite(low, "low");
  check_finite(high, "high");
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
  if (!std::isnormal(volume)) {
    refuse("the volume of the box comes to ", volume, " in floating point; rescale the variables");
  }
  return std::make_shared<Diagonal>(low, sides, false, volume);
}

std::shared_ptr<const Map> normal(const Numbers& mean, const Numbers& factor) {
  check_finite(mean, "mean");
  check_finite(factor, "factor");
  const std::size_t dim = mean.size();
  if (factor.size() == dim) return std::make_shared<Diagonal>(mean, factor, true, 1);
  if (factor.size() != dim * dim) {
    refuse("factor has ", factor.size(), " numbers; give ", dim * dim, ", or ", dim,
           " for a diagonal");
  }
  return std::make_shared<Correlated>(mean, factor);
}

std::shared_ptr<const Map> path(const Numbers& times, Construction construction) {
  check_finite(times, "times");
  double previous = 0;
  for (const double time : times) {
    if (!(time > previous)) {
      refuse("the time ", time, " follows ", previous, "; give increasing times, all after 0");
    }
    previous = time;
  }
  return std::make_shared<Path>(times, construction);
}

}  // namespace

Measure::Measure(std::shared_ptr<const Map> map) : map_(std::move(map)) {}

Box::Box(const Numbers& low, const Numbers& high) : Measure(box(low, high)) {}

Normal::Normal() : Measure(std::make_shared<StandardNormal>()) {}

Normal::Normal(const Numbers& mean, const Numbers& factor) : Measure(normal(mean, factor)) {}

BrownianMotion::BrownianMotion(const Numbers& times, Construction construction)
    : Measure(path(times, construction)) {}

void normal_quantile(double* values, std::size_t count) {
  kernels().normal_quantile(values, count);
}

}  // namespace rqmc
