#include "proposal/symmetries.hpp"

namespace rqmc::detail {

Symmetries::Symmetries(const Source& source)
    : dim_(source.set.dim), framed_(dim_), quantiles_(dim_) {
  for (const FramedInput& input : source.frame.inputs) framed_[input.side.index] = &input;
  for (const double score : {-1.0, 0.5}) {
    const Numbers inputs = inputs_at(Numbers(dim_, score), source.measure);
    for (std::size_t j = 0; j < dim_; ++j) quantiles_[j].push_back(inputs[j]);
  }
}

bool Symmetries::can_exchange(const Move& move) const {
  for (std::size_t k = 0; k < move.length; ++k) {
    const std::size_t one = move.first + k * move.stride, other = move.second + k * move.stride;
    if (other >= dim_ || quantiles_[one] != quantiles_[other]) return false;
  }
  return true;
}

std::vector<Move> Symmetries::moves(std::size_t most) const {
  std::vector<Move> found;
  const auto add = [&](const Move& move) {
    if (found.size() < most && can_exchange(move)) found.push_back(move);
  };
  for (std::size_t j = 0; j < dim_; ++j) add({j});
  // A component's inputs lie side by side, or each at its place in a list of their own kind.
  // Exchanges of neighbours lead to all others, so they come first.
  for (std::size_t gap = 0; gap < dim_ && found.size() < most; ++gap) {
    for (std::size_t length = 1; 2 * length <= dim_; ++length) {
      for (std::size_t first = 0; first < dim_; ++first) {
        add({first, first + length + gap, length});
        for (std::size_t stride = 2; gap == 0 && length > 1 && stride * (length - 1) < dim_;
             ++stride)
          add({first, first + 1, length, stride});
      }
    }
  }
  return found;
}

Numbers Symmetries::image_of(Numbers scores, const Move& move) const {
  const auto input = [&](std::size_t j) {
    return framed_[j] != nullptr ? framed_[j]->at(scores[j]).first : scores[j];
  };
  const auto set = [&](std::size_t j, double x) {
    scores[j] = framed_[j] != nullptr ? framed_[j]->score_of(x) : x;
  };
  const FramedInput* own = framed_[move.first];
  const bool is_half_line = own != nullptr && own->side.direction != 0;
  if (move.length == 0 && !is_half_line) set(move.first, -input(move.first));
  for (std::size_t k = 0; k < move.length; ++k) {
    const std::size_t one = move.first + k * move.stride, other = move.second + k * move.stride;
    const double kept = input(one);
    set(one, input(other));
    set(other, kept);
  }
  return scores;
}

Numbers Symmetries::opposite_of(Numbers scores) const {
  for (std::size_t j = 0; j < dim_; ++j) scores = image_of(std::move(scores), {j});
  return scores;
}

}  // namespace rqmc::detail
