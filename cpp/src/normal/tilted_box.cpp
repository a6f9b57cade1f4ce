#include "normal/tilted_box.hpp"

#include <algorithm>

#include "support/bits.hpp"

namespace rqmc::detail {

double log_bound_of(const Tilt& tilt, double df) {
  if (std::isinf(df)) return tilt.level;
  const RadiusProposal radius(df, tilt.radius_slope);
  return tilt.level + tilt.radius_slope * radius.mode + radius.log_scale;
}

std::size_t TiltedBox::dim_of(const Triangle& triangle, double df) {
  return triangle.variables - 1 + (std::isinf(df) ? 0 : df < 2 ? 2 : 1);
}

TiltedBox::TiltedBox(const Triangle& triangle, const Tilt& tilt, double df, bool periodizes)
    : dim(dim_of(triangle, df)),
      is_periodized(periodizes),
      log_bound(log_bound_of(tilt, df)),
      tilts_(tilt.means) {
  rounding = rounding_in(tilt.magnitude + std::abs(log_bound), triangle.constraints.size(), df);
  log_bound += rounding;
  for (std::size_t k = 0; k < triangle.variables; ++k)
    sharpness = std::min(sharpness, triangle.constraints[k].coefficients.back());
  // The last variable is integrated exactly, which gives the mean of the weights under any tilt.
  tilts_.back() = 0;
  log_scale_ = -dot(tilts_, tilts_) / 2 - log_bound;
  if (!std::isinf(df)) {
    const RadiusProposal proposal(df, tilt.radius_slope);
    radius_ = proposal.law;
    mode_ = proposal.mode;
    log_scale_ += proposal.log_scale;
  }

  // The kernel draws each variable less its tilt, and takes the constraints by their last variable.
  std::vector<const Constraint*> order;
  order.reserve(triangle.constraints.size());
  for (const Constraint& constraint : triangle.constraints) order.push_back(&constraint);
  const auto ends_earlier = [](const Constraint* a, const Constraint* b) {
    return a->coefficients.size() < b->coefficients.size();
  };
  std::stable_sort(order.begin(), order.end(), ends_earlier);
  for (std::size_t i = 0; i < order.size(); ++i) {
    const Numbers& own = order[i]->coefficients;
    const double factor = 1 / own.back();
    for (std::size_t j = 0; j + 1 < own.size(); ++j) coefficients_.push_back(own[j] * factor);
    conditions_.push_back({moved(moved(order[i]->range, mode_), factor),
                           dot(own.data(), tilts_.data(), own.size()) * factor,
                           i + 1 == order.size() || ends_earlier(order[i], order[i + 1])});
  }
}

std::size_t TiltedBox::evaluate(double* points, std::size_t count, std::size_t,
                                Buffer<double>& values) const {
  weigh(points, count, dim, values, nullptr);
  return 1;
}

void TiltedBox::weigh(const double* points, std::size_t count, std::size_t coordinates,
                      Buffer<double>& values, double* draws) const {
  // The room after the values is this thread's own, and serves as scratch.
  const std::size_t used = padded(count);
  double* out = with_room(values, used + coordinates * box_block_vectors * widest_vector);
  const ConditionedBox box{tilts_.size(),        conditions_.data(),
                           coefficients_.data(), tilts_.data(),
                           log_scale_,           radius_ ? &*radius_ : nullptr,
                           is_periodized,        draws};
  kernels().box_weights(box, points, count, coordinates, out + used, out);
}

void TiltedBox::variables_of(const double* draws, Numbers& variables) const {
  const double radius = radius_ ? mode_ * draws[0] : 1;
  const double* own = draws + dim + 1 - tilts_.size();
  variables.resize(tilts_.size());
  for (std::size_t k = 0; k < tilts_.size(); ++k) variables[k] = (own[k] + tilts_[k]) / radius;
}

}  // namespace rqmc::detail
