#include <cmath>
#include <rqmc/measures.hpp>

#include "measures/map.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

// Each normal fixes the path at one time, given the nearest known times on either side.
class Path final : public NormalMap {
 public:
  Path(const Numbers& times, Construction construction) : NormalMap(times.size()) {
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

  void apply_to_scores(double* points, std::size_t count, Buffer<double>& scratch) const override {
    double* room = with_room(scratch, (2 * dim + 1) * least_tile_points());
    kernels().brownian_paths(steps_.data(), dim, points, count, room);
  }

  [[nodiscard]] std::size_t least_tile_points() const override { return 2 * widest_vector; }

  [[nodiscard]] Numbers carried_variances() const override {
    Numbers variances;
    for (const PathStep step : steps_) {
      // An increment lifts all later times. A step of the bridge raises a triangle.
      const bool is_increment = step.right == 0 && step.target == step.left + 1;
      const auto reach = static_cast<double>((step.right == 0 ? dim : step.right) - step.left);
      variances.push_back(step.deviation * step.deviation * reach / (is_increment ? 1 : 3));
    }
    return variances;
  }

 private:
  // `right` = 0 means that nothing later is known.
  void add_step(const Numbers& times, std::size_t target, std::size_t left, std::size_t right) {
    const double from = left == 0 ? 0 : times[left - 1], elapsed = times[target - 1] - from;
    const double pull = right == 0 ? 0 : elapsed / (times[right - 1] - from);
    steps_.push_back({target, left, right, pull, std::sqrt(elapsed * (1 - pull))});
  }

  std::vector<PathStep> steps_;
};

std::shared_ptr<const Map> path(const Numbers& times, Construction construction) {
  const MaskedTraps masked;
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
}  // namespace rqmc::detail

rqmc::BrownianMotion::BrownianMotion(const std::vector<double>& times, Construction construction)
    : Measure(detail::path(times, construction)) {}
