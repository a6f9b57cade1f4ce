// The first two steps of a tile. The third is in tile_adder.cpp.
#include "engine/tile.hpp"

namespace rqmc::detail {

void Tile::evaluate(const Pass& pass, bool adds_at_once) {
  const Problem& problem = pass.problem;
  const std::size_t dim = problem.set.dim;
  pass.evaluations += count();
  if (!arranged) {
    outputs = problem.f.evaluate(points, count(), dim, values);
    return;
  }
  const bool is_summed_as_it_is = !problem.has_logs && !problem.event &&
                                  !problem.brackets_failures && !pass.request.keep.values &&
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
  generator_->fill(tile.span, points);
  if (const Map* learned = pass_.request.learned.get()) {
    tile.of_learned = learned->apply(points, count, dim, tile.learned_scratch);
  }
  if (problem.measure != nullptr) {
    const auto apply = tile.of_learned.left_scores ? &Map::from_scores : &Map::apply;
    tile.of_measure = (problem.measure->*apply)(points, count, dim, tile.scratch);
  } else if (tile.of_learned.left_scores) {
    scores_to_cube(points, count * dim);
  }
  tile.arranged = problem.f.arrange(points, count, dim);
}

}  // namespace rqmc::detail
