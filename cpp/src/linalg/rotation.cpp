#include "linalg/rotation.hpp"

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
  // A few rows at a time stay in the cache for all the mirrors.
  for (std::size_t first = 0, run = 128; first < count; first += run) {
    for (std::size_t k = mirrors_.size(); k-- > 0;) {
      const std::size_t dim = mirrors_[k].size();
      kernels().reflect_rows(scores + first * dim, std::min(run, count - first), dim,
                             mirrors_[k].data());
    }
  }
}

Numbers Rotation::leading_uniforms(Rows scores) const {
  std::vector<Numbers> directions(size(), Numbers(scores.dim));
  for (std::size_t k = 0; k < size(); ++k) {
    directions[k][k] = 1;
    apply(directions[k].data(), 1);
  }
  Numbers uniforms(scores.count * size()), columns(Rows::longest_run * size());
  scores.in_runs([&](std::size_t first, Rows run) {
    for (std::size_t k = 0; k < size(); ++k) run.dots(directions[k], &columns[k * run.count]);
    scores_to_cube(columns.data(), run.count * size());
    kernels().transpose(columns.data(), size(), run.count, &uniforms[first * size()], size());
  });
  return uniforms;
}

Rotation Rotation::shortened_to(std::size_t count) const {
  std::vector<Numbers> first = mirrors_;
  first.resize(std::min(count, size()));
  return Rotation(first);
}

}  // namespace rqmc::detail
