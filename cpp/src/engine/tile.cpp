// The first two steps of a tile, and the error for a bad value. tile_adder.cpp has the third.
#include "engine/tile.hpp"

#include <algorithm>
#include <cmath>

#include "measures/frame.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

void Tile::evaluate(const Pass& pass, bool adds_at_once) {
  const Problem& problem = pass.problem;
  const std::size_t dim = problem.set.dim;
  pass.evaluations += count();
  if (!arranged) {
    const auto on_points = has_scores ? &Integrand::evaluate_scores : &Integrand::evaluate;
    outputs = (problem.f.*on_points)(points, count(), dim, values);
    return;
  }
  const bool is_summed_as_it_is = problem.reading.is_as_returned() && !pass.request.keep.values &&
                                  of_measure.log_weights == nullptr && !pass.request.learned;
  const bool may_lend = adds_at_once && is_summed_as_it_is && span.replicates == 1 &&
                        span.count % summary_block_rows == 0;
  outputs = problem.f.evaluate_arranged(std::move(arranged), count(), dim, values,
                                        may_lend ? &by_point : nullptr);
}

TileMaker::TileMaker(const Pass& pass)
    : pass_(pass),
      generator_(pass.problem.set.generator(pass.problem.seed,
                                            pass.request.span.start + pass.request.span.count)) {}

void TileMaker::make(Tile& tile) {
  const Problem& problem = pass_.problem;
  const std::size_t count = tile.count(), dim = problem.set.dim;
  double* points = tile.points = with_room(points_, count * dim);
  const Map* learned = pass_.request.learned.get();
  if (learned == nullptr || !learned->write_own_points(tile.span.first_replicate, count, points)) {
    generator_->fill(tile.span, points);
  }
  if (learned != nullptr)
    tile.of_learned = learned->apply(points, count, dim, tile.learned_scratch);
  tile.has_scores = tile.of_learned.left_scores && !problem.measure && problem.f.takes_scores();
  if (problem.measure != nullptr) {
    tile.of_measure =
        tile.of_learned.left_scores
            ? scores_to_inputs(*problem.measure, learned, points, count, dim, tile.scratch)
            : problem.measure->apply(points, count, dim, tile.scratch);
  } else if (tile.of_learned.left_scores && !tile.has_scores) {
    scores_to_cube(points, count * dim);
  }
  tile.arranged = problem.f.arrange(points, count, dim);
}

void report_bad_value(const char* verb, double value, const Bounds& bounds, const double* point,
                      const Problem& problem, std::size_t output, std::size_t outputs) {
  constexpr std::size_t most_shown = 32;
  const std::size_t dim = problem.set.dim;
  const std::string finding =
      message("f ", verb, " ", value, outputs > 1 ? message(" in output ", output) : "");
  std::string place = " at the point [", text;
  for (std::size_t j = 0; j < std::min(dim, most_shown); ++j)
    place += message(j == 0 ? "" : ", ", point[j]);
  place += dim > most_shown ? ", ...]" : "]";
  const auto is_large = [](double x) { return std::abs(x) > 80; };
  const bool is_far_out = has_weights(problem.measure) && std::any_of(point, point + dim, is_large);
  const auto is_one_as_float = [](double u) { return static_cast<float>(u) == 1; };
  const double* rounded = std::find_if(point, point + dim, is_one_as_float);
  if (std::isfinite(value)) {
    text = message(", outside the bounds (", bounds.low, ", ", bounds.high,
                   "); give bounds that contain every value of f, or none");
  } else if (problem.measure == nullptr && rounded != point + dim) {
    text = message("; in float32, coordinate ", rounded - point, " rounds to exactly 1, where a ",
                   "quantile is infinite, so give the distribution as measure, compute in ",
                   "float64, or clip the points to 1 - 2**-24");
  } else if (is_far_out) {
    text =
        "; this measure gives very large inputs, at which a term such as exp(x) may overflow, so "
        "give finite limits, or write f to avoid that, as with exp(-abs(x)) or scipy.special.expit";
  } else {
    text = "; make f finite everywhere";
  }
  BadValue bad(finding + place + text);
  std::tie(bad.finding, bad.remedy, bad.value, bad.output) = std::tie(finding, text, value, output);
  bad.point.assign(point, point + dim);
  throw bad;
}

}  // namespace rqmc::detail
