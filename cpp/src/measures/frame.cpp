#include "measures/frame.hpp"

#include <utility>

namespace rqmc::detail {
namespace {

// The logit of Phi(z) is close to z sqrt(c + z^2 / 4), which has a closed inverse.
constexpr double squared_middle_slope = 2.56;
constexpr double farthest_logit = 300;

}  // namespace

std::pair<double, double> FramedInput::at(double score) const {
  const double square = score * score, root = std::sqrt(squared_middle_slope + square / 4);
  const double logit = score * root, offset = scale * std::sinh(logit);
  const double slope = std::cosh(logit) * (squared_middle_slope + square / 2) / root;
  double input = centre + offset;
  double log_weight = std::log(scale) + std::log(slope) + square / 2 + log_root_two_pi;
  if (side.direction != 0) {
    const double distance = (centre - side.end) * std::exp(std::asinh(offset));
    input = side.end + distance;
    log_weight += std::log(std::abs(distance) / std::hypot(1, offset));
  }
  const bool is_mapped = std::abs(logit) < farthest_logit && std::isfinite(input + log_weight);
  return is_mapped ? std::pair(input, log_weight) : std::pair(centre, -infinity);
}

double FramedInput::score_of(double input) const {
  const double offset = side.direction == 0
                            ? input - centre
                            : std::sinh(std::log((input - side.end) / (centre - side.end)));
  const double logit = std::clamp(std::asinh(offset / scale), -farthest_logit, farthest_logit);
  return logit * std::sqrt(2 / (std::hypot(squared_middle_slope, logit) + squared_middle_slope));
}

bool Frame::operator==(const Frame& other) const {
  const auto is_same = [](const FramedInput& a, const FramedInput& b) {
    return a.side.index == b.side.index && a.centre == b.centre && a.scale == b.scale;
  };
  return is_bare == other.is_bare && std::equal(inputs.begin(), inputs.end(), other.inputs.begin(),
                                                other.inputs.end(), is_same);
}

Weighting Frame::map(const Map& measure, double* scores, std::size_t count, std::size_t dim,
                     Buffer<double>& scratch) const {
  Numbers own(count * inputs.size()), log_weights(count);
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const double of_box = log_weight_at_middle(inputs[k].side);
    for (std::size_t i = 0; i < count; ++i) {
      const double score = std::exchange(scores[i * dim + inputs[k].side.index], 0);
      const auto [input, log_weight] = is_bare ? std::pair(score, 0.0) : inputs[k].at(score);
      own[k * count + i] = input;
      log_weights[i] += log_weight - of_box;
    }
  }
  const double* of_measure = measure.from_scores(scores, count, dim, scratch).log_weights;
  for (std::size_t i = 0; i < count; ++i) {
    log_weights[i] += of_measure != nullptr ? of_measure[i] : 0;
    for (std::size_t k = 0; k < inputs.size(); ++k)
      scores[i * dim + inputs[k].side.index] = own[k * count + i];
  }
  std::copy(log_weights.begin(), log_weights.end(), with_room(scratch, count));
  return {nullptr, scratch.data()};
}

Weighting scores_to_inputs(const Map& measure, const Map* learned, double* scores,
                           std::size_t count, std::size_t dim, Buffer<double>& scratch) {
  const Frame* frame = learned != nullptr ? learned->frame() : nullptr;
  return frame != nullptr ? frame->map(measure, scores, count, dim, scratch)
                          : measure.from_scores(scores, count, dim, scratch);
}

}  // namespace rqmc::detail
