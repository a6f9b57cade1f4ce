// Modes that a search has lost are seldom arbitrary. They are often images of one that it has
// found: with an input mirrored, or with the labels of two components exchanged.
#pragma once

#include "learning/learning.hpp"

namespace rqmc::detail {

struct Move {
  // It mirrors input `first` if the length is 0. Otherwise it exchanges two runs of inputs.
  std::size_t first, second = 0, length = 0, stride = 1;
};

class Symmetries {
 public:
  explicit Symmetries(const Source& source);

  // At most so many, the likeliest first. Only inputs with the same distribution are exchanged.
  [[nodiscard]] std::vector<Move> moves(std::size_t most) const;
  [[nodiscard]] Numbers image_of(Numbers scores, const Move& move) const;
  // With every input mirrored.
  [[nodiscard]] Numbers opposite_of(Numbers scores) const;

 private:
  [[nodiscard]] bool can_exchange(const Move& move) const;

  std::size_t dim_;
  std::vector<const FramedInput*> framed_;  // Null for an input outside the frame.
  std::vector<Numbers> quantiles_;          // A few of each input.
};

}  // namespace rqmc::detail
