#include <algorithm>
#include <cmath>
#include <rqmc/replicates.hpp>

#include "engine/engine.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

class CallersIntegrand final : public Integrand {
 public:
  explicit CallersIntegrand(const TileFunction& f) : f_(f) {}

  std::size_t evaluate(double* points, std::size_t count, std::size_t,
                       Buffer<double>& values) const override {
    f_(points, count, with_room(values, count));
    return 1;
  }

 private:
  const TileFunction& f_;
};

}  // namespace

std::vector<double> replicate_means(const Sampler& sampler, const Plan& plan,
                                    const Measure& measure, const TileFunction& f) {
  const PointSet& set = Access::points(sampler);
  const Map* map = Access::map(measure).get();
  check_replicate_size(set, plan.n);
  Request request{
      {plan.first_replicate, plan.replicates, 0, plan.n}, plan.seed, plan.threads, 0, {}};
  if (plan.bounds) request.bounds = {*plan.bounds};
  const Sums sums = replicate_sums(set, map, CallersIntegrand(f), request);

  const double factor = padding_factor(plan.n), weight = map != nullptr ? map->weight : 1;
  std::vector<double> means(plan.replicates);
  for (std::size_t r = 0; r < means.size(); ++r) {
    double mean = sums.numbers[2 * r] * factor;
    // Every value was inside the bounds, but rounding can carry their mean past one.
    if (plan.bounds) mean = std::clamp(mean, plan.bounds->low, plan.bounds->high);
    means[r] = mean * weight;
    if (!std::isfinite(means[r]))
      throw std::domain_error(
          message("the mean ", mean, " times the volume ", weight, " overflows; rescale f"));
  }
  return means;
}

}  // namespace rqmc::detail
