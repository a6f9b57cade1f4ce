// A rotation of normal scores. Independent standard normals stay so under it, so between the normal
// quantile and its inverse it maps uniform points to uniform points.
#pragma once

#include "linalg/vectors.hpp"

namespace rqmc::detail {

// A product of a few reflections, which costs a few operations a coordinate in any dimension.
class Rotation {
 public:
  Rotation() = default;
  // Takes the first axes to these orthonormal directions, or to their opposites.
  static Rotation onto(const std::vector<Numbers>& directions);
  // Each mirror is the unit normal of a reflection. The last is applied first.
  explicit Rotation(std::vector<Numbers> mirrors) : mirrors_(std::move(mirrors)) {}

  // From the rotated frame to the axes of f, in place.
  void apply(double* scores, std::size_t count) const;
  // The way back, for the first size() coordinates alone, as uniforms in [row][coordinate].
  [[nodiscard]] Numbers leading_uniforms(Rows scores) const;
  // The same on its first `count` axes, and cheaper.
  [[nodiscard]] Rotation shortened_to(std::size_t count) const;

  [[nodiscard]] std::size_t size() const { return mirrors_.size(); }
  [[nodiscard]] const std::vector<Numbers>& mirrors() const { return mirrors_; }

 private:
  std::vector<Numbers> mirrors_;
};

}  // namespace rqmc::detail
