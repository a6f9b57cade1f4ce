// Local optimisation from many starts, for the parts of a target that the stages have not found.
//
// The stages follow one slope from the centre. So they fit curved shapes well, but lose a mode that
// shows no slope there, and creep towards one that is very far. A local search has the opposite
// strengths. What it finds joins the later stages, and the pooled sample then weighs the two.
#pragma once

#include "proposal/pooled_sample.hpp"

namespace rqmc::detail {

// Of the points that look for new modes. One at a reliability index of 4.5 then contains 5% of
// them, in any dimension. They also reach a payoff that is 0 near the centre.
constexpr double wide_deviation = 2.7;
constexpr double same_cosine = 0.999;  // Directions with a larger cosine count as one.

struct Searched {
  Mixture parts{};                // One for each mode, with its approximate share.
  std::vector<Numbers> points{};  // The design point or the summit of each.
  double log_mass = -infinity;    // Of them all, approximately.
  double height = -infinity;      // Of the highest summit. See Heights.
  bool are_flat = true;   // Whether all are bounded by planes, so that their points are exact.
  bool has_news = false;  // Whether it found a mode that the stages had missed.
  // Whether the search ended because it found nothing more, and not for lack of evaluations.
  bool is_complete = false;
  // Whether it was still finding modes that nothing before it would have sampled.
  bool was_cut_short = false;
};

// The evaluations of one search. It starts with few, and earns more by each mode that it finds, so
// that it costs little where it finds nothing: on a curved boundary, or with noise or steps.
class Allowance {
 public:
  Allowance(std::function<std::size_t()> spent, std::size_t room, std::size_t grant)
      : spent_(std::move(spent)), end_(spent_() + room), grant_(grant) {
    renew();
  }
  // `share` is this search's part of what is left, and `least` what one mode is likely to take.
  Allowance(const PooledSample& sample, double share, std::size_t least)
      : Allowance([&sample] { return sample.spent(); },
                  static_cast<std::size_t>(share * static_cast<double>(sample.room_to_search())),
                  std::max(sample.usual_budget() / grants_in_budget, least)) {}

  void renew() { earned_ = std::max(earned_, spent_() + grant_); }
  // Whether to begin more work.
  [[nodiscard]] bool is_open() const { return spent_() < std::min(earned_, end_); }
  // For finishing what has been begun.
  [[nodiscard]] std::size_t left() const { return end_ - std::min(end_, spent_()); }

 private:
  static constexpr std::size_t grants_in_budget = 48;

  std::function<std::size_t()> spent_;
  std::size_t end_, grant_, earned_ = 0;
};

// From f's values to what is searched: a margin, or ln |f|. It is infinite at an ignored point.
using Objective = std::function<Numbers(const Probed&)>;

// For the event margin < 0. `log_chance` is the sample's estimate. For `share`, see Allowance.
Searched find_design_points(PooledSample& sample, const Objective& margins, const StageFit& fit,
                            double log_chance, double share);

// Adds the images of a final fit's or a search's regions that lie in the event too, if there are
// any.
bool add_related_regions(PooledSample& sample, const Objective& margins, const StageFit& fit,
                         double log_chance, Searched& searched);

// For the target phi |f|. `log_sizes` has ln |f| at the points of the sample.
Searched find_modes(PooledSample& sample, const Objective& objective, const Numbers& log_sizes,
                    const StageFit& fit, double rounding);

// A linear boundary. The event is on the side where normal . z > offset.
struct Plane {
  Numbers normal;
  double offset;
};

// The likeliest point of one part of an event, and the planes that meet there.
struct DesignPoint {
  Numbers point;
  std::vector<Plane> planes;
  bool is_flat;  // Whether the boundary is made of those planes, even far from this point.
};

// Walks from points inside the event, with these margins, to their design points. All walks advance
// together, so f gets whole batches. One that does not converge gives nothing.
std::vector<DesignPoint> walk_to_design_points(PooledSample& sample, const Objective& margins,
                                               const std::vector<Numbers>& starts,
                                               const Numbers& their_margins,
                                               const Allowance& allowance);

// ln(phi |f|) at some rows, but for a constant; -infinity where f is 0 or fails. The rows
// become those that were evaluated; see Probed.
using Heights = std::function<Numbers(Numbers& rows)>;

struct Summit {
  Numbers point;
  double height;
  const Component* shape = nullptr;  // A guess at the peak's, if there is one.
};

// From where a climb is, and about what it has lately gained in a step.
using IsFutile = std::function<bool(const Summit&, double pace)>;

// Moves each start up to its summit, by BFGS. All advance together, so f gets whole batches. One is
// dropped once it `is_futile`, or if the allowance ends first. `rounding` is as in Goal.
std::vector<Summit> climb_to_summits(const Heights& heights, const std::vector<Summit>& starts,
                                     const IsFutile& is_futile, const Allowance& allowance,
                                     double rounding);

// Laplace's approximation: the normal with the curvature at a summit, whose share is the logarithm
// of its mass. There is none at an edge of f's support.
std::optional<Component> laplace_at(const Heights& heights, const Summit& summit,
                                    const Allowance& allowance);

// The curvature at a summit does not show a wall further out, beyond which f is 0 or far smaller.
// This is the factor, up to 1, by which a normal there must shrink for a fair share of its points
// to stay inside. `scores` are a few standard normal rows. There is none if no factor will do.
std::optional<double> shrinkage_for_walls(const Heights& heights, const Component& normal,
                                          double height, Rows scores, const Allowance& allowance);

// The rows for forward differences: the point, moved along each axis in turn.
inline void append_steps(Numbers& rows, const Numbers& point, double step) {
  for (std::size_t j = 0; j < point.size(); ++j) {
    append(rows, point);
    rows[rows.size() - point.size() + j] += step;
  }
}

}  // namespace rqmc::detail
