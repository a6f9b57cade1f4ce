#include "learning/rotation.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"
#include "measures/map.hpp"

namespace rqmc::detail {

Rotation Rotation::onto(const std::vector<Numbers>& directions) {
  std::vector<Numbers> mirrors;
  for (Numbers direction : directions) {
    // Seen through the earlier mirrors, the direction has no part along their axes.
    for (const Numbers& mirror : mirrors)
      add_scaled(direction, -2 * dot(direction, mirror), mirror);
    // Householder's mirror exchanges it with the next axis. This sign avoids cancellation.
    direction[mirrors.size()] += std::copysign(1.0, direction[mirrors.size()]);
    normalize(direction);
    mirrors.push_back(direction);
  }
  return Rotation(mirrors);
}

void Rotation::apply(double* scores, std::size_t count) const {
  for (std::size_t k = mirrors_.size(); k-- > 0;) {
    kernels().reflect_rows(scores, count, mirrors_[k].size(), mirrors_[k].data());
  }
}

Numbers Rotation::leading_uniforms(Rows scores) const {
  Numbers uniforms(scores.count * size());
  for (std::size_t k = 0; k < size(); ++k) {
    Numbers direction(scores.dim);
    direction[k] = 1;
    apply(direction.data(), 1);
    for (std::size_t i = 0; i < scores.count; ++i) {
      uniforms[i * size() + k] = dot(scores[i], direction.data(), scores.dim);
    }
  }
  scores_to_cube(uniforms.data(), uniforms.size());
  return uniforms;
}

Rotation Rotation::shortened_to(std::size_t count) const {
  std::vector<Numbers> first = mirrors_;
  first.resize(std::min(count, size()));
  return Rotation(first);
}

}  // namespace rqmc::detail
