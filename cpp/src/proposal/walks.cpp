// From a point inside an event to its design point, by an active-set form of the Hasofer-Lind and
// Rackwitz-Fiessler (HL-RF) iteration. Each step aims at the nearest point to the origin that lies
// beyond all tangent planes met so far. One plane serves a smooth boundary, and several a corner.
#include <algorithm>

#include "proposal/fit.hpp"
#include "proposal/local_search.hpp"

namespace rqmc::detail {
namespace {

constexpr int most_steps = 7;
constexpr std::size_t most_switches = 3;  // An event that needs more has too many corners to list.
constexpr double tangent_step = 0.004;    // Large enough for an f in single precision.
constexpr double closeness = 0.06;        // The boundary must pass this near to a design point.
constexpr double similar_cosine = 0.8;    // A plane replaces older ones whose cosine is above this.

// Each round of a line search cuts its segment into sections.
struct LineSearch {
  std::size_t sections, rounds;
};
// Both narrow it at least 64 times. The second takes more evaluations, in fewer calls of f.
LineSearch line_search_for(const PooledSample& sample) {
  constexpr LineSearch usual{4, 3}, in_few_calls{9, 2};
  return sample.has_costly_calls ? in_few_calls : usual;
}

// A segment with one end in the event and one outside it, which closes in on the boundary.
struct Bracket {
  Numbers inside, outside;
  double inside_margin, outside_margin;
};

struct WalkState {
  Numbers point;  // In the event.
  double margin;
  Numbers tangent_at;  // Where the next plane is to be taken, and the margin there.
  double tangent_margin;
  std::vector<Plane> planes{};
  Numbers aim{};
  bool is_going = true, is_flat = true;
  std::vector<Numbers> normals{};  // Of all the planes that it has met.
};

// The nearest point to the origin beyond all the planes, by Hildreth's dual coordinate ascent. It
// drops the planes that do not touch that point.
Numbers nearest_beyond(std::vector<Plane>& planes) {
  Numbers point(planes[0].normal.size()), multipliers(planes.size());
  constexpr int sweeps_for_corner = 100;
  const int sweeps = planes.size() == 1 ? 1 : sweeps_for_corner;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (std::size_t k = 0; k < planes.size(); ++k) {
      const double change =
          std::max(planes[k].offset - dot(planes[k].normal, point), -multipliers[k]);
      multipliers[k] += change;
      add_scaled(point, change, planes[k].normal);
    }
  }
  for (std::size_t k = planes.size(); k-- > 0;) {
    if (multipliers[k] == 0) planes.erase(planes.begin() + static_cast<std::ptrdiff_t>(k));
  }
  return point;
}

void add_plane(WalkState& walk, Plane plane) {
  for (const Numbers& earlier : walk.normals) {
    const double cosine = dot(earlier, plane.normal);
    walk.is_flat &= cosine < similar_cosine || cosine > same_cosine;
  }
  walk.normals.push_back(plane.normal);
  const auto is_replaced = [&](const Plane& old) {
    return dot(old.normal, plane.normal) > similar_cosine;
  };
  walk.planes.erase(std::remove_if(walk.planes.begin(), walk.planes.end(), is_replaced),
                    walk.planes.end());
  walk.planes.push_back(std::move(plane));
}

enum class Attempt { first, retry };

class Walker {
 public:
  Walker(PooledSample& sample, const Objective& margins)
      : sample_(sample), margins_(margins), dim_(sample.dim()) {}

  // Adds a tangent plane to each walk, by forward differences. Returns those that have no slope,
  // or on a retry none that is new.
  std::vector<WalkState*> take_tangents(const std::vector<WalkState*>& walks, Attempt attempt) {
    Numbers rows;
    for (const WalkState* walk : walks) append_steps(rows, walk->tangent_at, tangent_step);
    const Numbers moved = at(rows);
    std::vector<WalkState*> flat;
    for (std::size_t k = 0; k < walks.size(); ++k) {
      WalkState& walk = *walks[k];
      Numbers falls(dim_);
      double unit = 0;  // So that no square overflows.
      for (std::size_t j = 0; j < dim_; ++j) {
        falls[j] = walk.tangent_margin - moved[k * dim_ + j];
        unit = std::max(unit, std::abs(falls[j]));
      }
      for (double& x : falls) x /= unit;
      const double steepness = unit * length_of(falls) / tangent_step;
      const double distance = walk.tangent_margin / steepness;
      // Just outside the event, a plane that is far away is not that of the boundary: f jumps
      // there, or is the margin of another mode in smaller units.
      constexpr double slack = 0.1, slack_per_gap = 3, most_distance = 1;
      const double gap = std::sqrt(squared_distances(walk.point, as_row(walk.tangent_at))[0]);
      const bool has_slope = normalize(falls);
      const bool is_near = distance <= std::min(slack + slack_per_gap * gap, most_distance);
      const double offset = dot(falls, walk.tangent_at) + distance;
      const auto is_same = [&](const Plane& known) {
        return dot(known.normal, falls) > same_cosine;
      };
      const bool is_old =
          attempt == Attempt::retry && std::any_of(walk.planes.begin(), walk.planes.end(), is_same);
      if (!has_slope || !is_near || is_old) {
        flat.push_back(&walk);
        continue;
      }
      add_plane(walk, {std::move(falls), offset});
    }
    return flat;
  }

  // For a boundary at which f jumps, as with a switch or a count. Each input that the event needs,
  // beside those of the known planes, gives a plane at the value where it switches.
  void take_switches(const std::vector<WalkState*>& walks) {
    Numbers rows;
    for (const WalkState* walk : walks) {
      for (std::size_t j = 0; j < dim_; ++j) {
        append(rows, walk->point);
        rows[rows.size() - dim_ + j] = 0;
      }
    }
    const Numbers without = at(rows);
    std::vector<Bracket> brackets;
    std::vector<std::pair<WalkState*, std::size_t>> owners;
    for (std::size_t k = 0; k < walks.size(); ++k) {
      WalkState& walk = *walks[k];
      const std::size_t before = brackets.size();
      for (std::size_t j = 0; j < dim_; ++j) {
        constexpr double least_slope = 1e-3;
        const auto is_sloped = [j](const Plane& plane) {
          return std::abs(plane.normal[j]) > least_slope;
        };
        const bool is_needless = without[k * dim_ + j] < 0;
        if (is_needless || std::any_of(walk.planes.begin(), walk.planes.end(), is_sloped)) continue;
        const double* row = &rows[(k * dim_ + j) * dim_];
        brackets.push_back({walk.point, {row, row + dim_}, walk.margin, 0});
        owners.emplace_back(&walk, j);
      }
      walk.is_going = brackets.size() > before && brackets.size() <= before + most_switches;
      if (!walk.is_going) {
        brackets.resize(before);
        owners.resize(before);
      }
    }
    close_in(brackets);
    for (std::size_t k = 0; k < brackets.size(); ++k) {
      const auto [walk, j] = owners[k];
      Numbers axis(dim_);
      axis[j] = std::copysign(1.0, walk->point[j]);
      add_plane(*walk, {std::move(axis), std::abs(brackets[k].inside[j])});
    }
  }

  // Tries each walk's aim. It is a design point if the boundary passes there; otherwise the walk
  // moves as near to it as the event allows.
  void advance(const std::vector<WalkState*>& walks, std::vector<DesignPoint>& found) {
    Numbers rows;
    std::vector<WalkState*> aiming;
    for (WalkState* walk : walks) {
      if (!walk->is_going) continue;
      walk->aim = nearest_beyond(walk->planes);
      const double length = length_of(walk->aim);
      if (length == 0) {
        // The tangent passes the origin on the wrong side, as where a margin levels off.
        constexpr double retreat = 0.5;
        walk->aim = between(Numbers(dim_), walk->point, retreat);
      } else if (!(length < farthest_score)) {
        walk->is_going = false;
        continue;
      }
      const double reach = closeness / std::max(length, 1.0);
      for (const double factor : {1 + reach, 1 - 2 * reach})
        append(rows, between(Numbers(dim_), walk->aim, factor));
      aiming.push_back(walk);
    }
    const Numbers margins = at(rows);
    std::vector<Bracket> brackets;
    std::vector<WalkState*> moving;
    for (std::size_t k = 0; k < aiming.size(); ++k) {
      WalkState& walk = *aiming[k];
      const double* beyond = &rows[2 * k * dim_];
      const double* before = beyond + dim_;
      const double beyond_margin = margins[2 * k], before_margin = margins[2 * k + 1];
      if (before_margin < 0) {
        // The boundary is nearer than the planes say, so they no longer serve.
        brackets.push_back({{before, before + dim_}, Numbers(dim_), before_margin, infinity});
        walk.planes.clear();
      } else if (beyond_margin >= 0) {
        brackets.push_back({walk.point, {beyond, beyond + dim_}, walk.margin, beyond_margin});
      } else {
        if (!walk.planes.empty()) found.push_back({walk.aim, walk.planes, walk.is_flat});
        walk.is_going = false;
        continue;
      }
      moving.push_back(&walk);
    }
    close_in(brackets);
    for (std::size_t k = 0; k < moving.size(); ++k) {
      WalkState& walk = *moving[k];
      const Bracket& own = brackets[k];
      walk.point = own.inside;
      walk.margin = own.inside_margin;
      // What stopped the walk shows just outside the event.
      const bool is_blocked = !walk.planes.empty() && own.outside_margin < infinity;
      walk.tangent_at = is_blocked ? own.outside : own.inside;
      walk.tangent_margin = is_blocked ? own.outside_margin : own.inside_margin;
    }
  }

 private:
  Numbers at(const Numbers& rows) { return margins_(sample_.probe(rows)); }

  // Finds the crossing that is nearest to each bracket's inner end.
  void close_in(std::vector<Bracket>& brackets) {
    const auto [sections, rounds] = line_search_for(sample_);
    for (std::size_t round = 0; round < rounds; ++round) {
      Numbers rows;
      for (const Bracket& own : brackets) {
        for (std::size_t i = 1; i < sections; ++i)
          append(rows, between(own.inside, own.outside,
                               static_cast<double>(i) / static_cast<double>(sections)));
      }
      const Numbers margins = at(rows);
      for (std::size_t k = 0; k < brackets.size(); ++k) {
        Bracket& own = brackets[k];
        for (std::size_t i = k * (sections - 1); i < (k + 1) * (sections - 1); ++i) {
          const double* row = &rows[i * dim_];
          if (!(margins[i] < 0)) {
            own.outside.assign(row, row + dim_);
            own.outside_margin = margins[i];
            break;
          }
          own.inside.assign(row, row + dim_);
          own.inside_margin = margins[i];
        }
      }
    }
  }

  PooledSample& sample_;
  const Objective& margins_;
  std::size_t dim_;
};

}  // namespace

std::vector<DesignPoint> walk_to_design_points(PooledSample& sample, const Objective& margins,
                                               const std::vector<Numbers>& starts,
                                               const Numbers& their_margins,
                                               const Allowance& allowance) {
  std::vector<WalkState> walks;
  walks.reserve(starts.size());
  for (std::size_t k = 0; k < starts.size(); ++k)
    walks.push_back({starts[k], their_margins[k], starts[k], their_margins[k]});
  Walker walker(sample, margins);
  std::vector<DesignPoint> found;
  const auto [sections, rounds] = line_search_for(sample);
  // The evaluations of a line search, of a whole step, and of a retry with its switches.
  const std::size_t line = rounds * (sections - 1);
  const std::size_t usual_step = sample.dim() + 2 + line;
  const std::size_t flat_step = 2 * sample.dim() + most_switches * line;
  for (int step = 0; step < most_steps; ++step) {
    std::vector<WalkState*> going;
    for (WalkState& walk : walks) {
      if (walk.is_going && (going.size() + 1) * usual_step <= allowance.left())
        going.push_back(&walk);
    }
    if (going.empty()) break;
    std::vector<WalkState*> flat = walker.take_tangents(going, Attempt::first);
    const std::size_t spare = allowance.left() - going.size() * (2 + line);
    while (flat.size() * flat_step > spare) {
      flat.back()->is_going = false;
      flat.pop_back();
    }
    // What did not show just outside the event may show just inside it.
    const auto was_inside = [](const WalkState* walk) { return walk->tangent_margin < 0; };
    const auto first_outside = std::stable_partition(flat.begin(), flat.end(), was_inside);
    const std::vector<WalkState*> retried(first_outside, flat.end());
    flat.erase(first_outside, flat.end());
    for (WalkState* walk : retried) {
      walk->tangent_at = walk->point;
      walk->tangent_margin = walk->margin;
    }
    for (WalkState* walk : walker.take_tangents(retried, Attempt::retry)) flat.push_back(walk);
    walker.take_switches(flat);
    walker.advance(going, found);
  }
  return found;
}

}  // namespace rqmc::detail
