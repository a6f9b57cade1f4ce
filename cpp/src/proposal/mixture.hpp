// A density q on the normal scores z of the inputs, whose own density is phi.
//
// The mean of f phi / q over points drawn from q is that of f, whatever q is. So only one thing
// here bears on bias: that `log_ratios` is the density of the points that `draw` gives.
#pragma once

#include <limits>
#include <vector>

#include "linalg/rotation.hpp"
#include "measures/frame.hpp"

namespace rqmc::detail {

constexpr double farthest_score = 38;  // Past this, a normal tail probability underflows.
// A floor that keeps exponentials, and their squares, clear of denormal numbers, which are slow.
constexpr double least_log_term = -200;

// Independent along a few orthonormal axes, and normal with one deviation in all other directions.
struct Component {
  double share = 1;
  Numbers centre;
  std::vector<Numbers> axes{};  // They take the points' first coordinates, which are most even.
  Numbers deviations{};
  double rest = 1;
  // Logistic along the axes, and not normal. A normal that is too narrow gives weights of infinite
  // variance, where this only loses some efficiency.
  bool has_long_tails = false;
};

using Mixture = std::vector<Component>;  // The shares add up to 1.

enum class Tails { normal, logistic };  // See Component::has_long_tails.

// The inputs' own distribution, widened by a factor.
inline Component isotropic(std::size_t dim, double deviation = 1) {
  return {1, Numbers(dim), {}, {}, deviation};
}

// Adds the components of `part`, with their shares scaled to add up to `share`.
void add_part(Mixture& mixture, const Mixture& part, double share);

// ln(share q / phi) of each component, as [component][row].
Numbers log_ratios_of_each(const Mixture& mixture, Rows scores);
// Adds ln phi, but for a constant, at each row.
Numbers with_log_phi(Numbers logs, Rows scores);
// ln(q / phi) at each row.
Numbers log_ratios(const Mixture& mixture, Rows scores);
// Turns logarithms, as [term][row], into each term's share of its row. Returns ln of the row sums.
Numbers to_shares(Numbers& logs, std::size_t rows);

// For an f that is the indicator of an event.
struct EventOptions {
  // The loop then sums 1 - (1 - f) phi / q, which suits an f that is mostly 1.
  bool takes_complement = false;
  // A point of less weight gets none, and f sees the median input in its place. Such points lie
  // far out, where f may well fail.
  double least_log_weight = std::numeric_limits<double>::lowest();
};

// A mixture as a map for the replicate loop. It leaves normal scores.
class Proposal final : public Map {
 public:
  explicit Proposal(Mixture parts, EventOptions of_event = {}, Frame of_inputs = {});

  Weighting apply(double* points, std::size_t count, std::size_t coordinates,
                  Buffer<double>& scratch) const override;
  [[nodiscard]] bool is_weighted() const override { return true; }
  [[nodiscard]] const Frame* frame() const override { return framing.empty() ? nullptr : &framing; }

  const Mixture mixture;
  const EventOptions options;
  const Frame framing;

 private:
  // From the cube to the mixture. `room` is as large as the points.
  void place(double* points, std::size_t count, double* room) const;
  void draw(std::size_t component, double* points, std::size_t count) const;

  Numbers ends_;  // Of each component's part of the first coordinate.
  std::vector<Rotation> rotations_;
};

// As plain numbers, for other processes and for checkpoints. So the layout never changes.
Numbers packed(const Proposal& proposal);
Numbers packed(const Frame& frame);
Frame unpacked_frame(const Numbers& numbers, std::size_t dim);
// Refuses numbers that are not those of a density.
std::shared_ptr<Proposal> unpacked_proposal(const Numbers& numbers);

}  // namespace rqmc::detail
