// The regions of an event that are images of known ones, as under a load of either sign.
#include "proposal/fit.hpp"
#include "proposal/local_search.hpp"
#include "proposal/symmetries.hpp"

namespace rqmc::detail {

bool add_related_regions(PooledSample& sample, const Objective& margins, const StageFit& fit,
                         double log_chance, Searched& searched) {
  constexpr std::size_t tries_in_budget = 32, most_regions = 64;
  constexpr double least_share = 0.02;
  constexpr double log_uncovered = 4;  // How far the known density must fall, to the image.
  const std::size_t dim = sample.dim();
  Searched all = searched;
  if (all.parts.empty()) {
    all = {fit.fitted, {}, log_chance};
    all.are_flat = false;
    for (const Component& part : all.parts) all.points.push_back(part.centre);
  }
  const std::size_t known_before = all.parts.size();
  const Symmetries symmetries(sample.source());
  const std::vector<Move> moves = symmetries.moves(sample.usual_budget());
  std::size_t tries = sample.usual_budget() / tries_in_budget;
  Mixture known = all.parts;
  add_part(known, fit.fitted, 1);
  for (std::size_t k = 0; k < all.parts.size() && all.parts.size() < most_regions; ++k) {
    const Component part = all.parts[k];
    if (part.share < least_share) continue;
    const double least = log_ratios(known, as_row(part.centre))[0] - log_uncovered;
    const auto is_covered = [&](const Numbers& centre) {
      return log_ratios(known, as_row(centre))[0] > least;
    };
    Numbers rows;
    std::vector<Move> tried;
    for (const Move& move : moves) {
      if (tried.size() == tries || !sample.has_room_for_failures(tried.size() + 1)) break;
      const Numbers centre = symmetries.image_of(part.centre, move);
      if (squared_distances(centre, as_row(part.centre))[0] < 2 * log_uncovered ||
          is_covered(centre))
        continue;
      append(rows, centre);
      tried.push_back(move);
    }
    tries -= tried.size();
    const Numbers found = tried.empty() ? Numbers() : margins(sample.probe(rows));
    for (std::size_t i = 0; i < tried.size(); ++i) {
      Component image = part;
      image.centre = Rows{rows.data(), tried.size(), dim}.copy_of(i);
      if (!(found[i] < 0) || is_covered(image.centre)) continue;
      for (Numbers& axis : image.axes) axis = symmetries.image_of(axis, tried[i]);
      all.points.push_back(symmetries.image_of(all.points[k], tried[i]));
      all.parts.push_back(image);
      known.push_back(image);
    }
  }
  if (all.parts.size() == known_before) return false;
  searched = all;
  searched.parts.clear();
  add_part(searched.parts, all.parts, 1);
  searched.log_mass += std::log(all.parts[0].share / searched.parts[0].share);
  searched.has_news = true;
  return true;
}

}  // namespace rqmc::detail
