// The three steps of a tile: make its points, evaluate f, and add up the values.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "engine/engine.hpp"
#include "engine/padded_mean.hpp"
#include "points/tiling.hpp"

namespace rqmc::detail {

// What the threads of one pass share.
struct Pass {
  const Problem& problem;
  const Request& request;
  Tiling tiling;
  Summary summary{};  // Sized by the first tile. Its moments have a row for each segment.
  std::mutex collectors_lock{};
  std::deque<ExtremeCollector> collectors{};
  mutable std::atomic<u64> evaluations{0};
};

// What a tile holds between its steps, which different threads may take.
struct Tile {
  Span span{};
  double* points = nullptr;  // Its maker's, until that makes another.
  bool has_scores = false;   // See Integrand::takes_scores.
  Buffer<double> values, scratch, learned_scratch;
  std::shared_ptr<double> arranged;        // See Integrand::arrange.
  std::shared_ptr<const double> by_point;  // See Integrand::evaluate_arranged.
  Weighting of_learned, of_measure;
  std::size_t outputs = 0;  // Of f. The summary may have more columns.

  [[nodiscard]] std::size_t count() const { return span.size(); }
  // `adds_at_once` promises that it is added before f runs again.
  void evaluate(const Pass& pass, bool adds_at_once = true);
};

// One thread's source of mapped points.
class TileMaker {
 public:
  explicit TileMaker(const Pass& pass);
  void make(Tile& tile);

 private:
  const Pass& pass_;
  std::shared_ptr<Generator> generator_;
  Buffer<double> points_;
};

// Checks, weights and keeps the values. It must be given the tiles of a task in order.
class TileAdder {
 public:
  explicit TileAdder(Pass& pass) : pass_(pass), problem_(pass.problem), whole_(pass.request.span) {}
  void add(Tile& tile);

 private:
  void accept_outputs(std::size_t outputs);
  void weigh(const Weighting& by, std::size_t count, std::size_t columns);
  void split_at_windows(std::size_t count);
  void bracket_failures(std::size_t count);
  void clear_unweighted(std::size_t count);
  void mark_event(std::size_t count, const Event& event);
  void keep_as_returned(const Span& tile);
  void add_log_weights(const Weighting& by, std::size_t count);
  void exponentiate(std::size_t count, std::size_t columns);
  void keep_logarithms(const Span& tile);
  void check_values(const Span& tile, const std::vector<Bounds>& given, Bounds possible);
  ExtremeCollector& collector();
  void keep_values(const Span& tile);
  void add_up(const Span& tile);
  bool add_by_point(const Span& tile);
  void keep_moments(const double* moments, const Span& tile);

  Pass& pass_;
  const Problem& problem_;
  const Reading& reading_ = problem_.reading;
  const Span whole_;
  Tile* tile_ = nullptr;  // The one at hand.
  Buffer<double> weights_, moments_, scratch_;
  std::vector<Bounds> allowed_;  // For each output that is added by point.
  PaddedMean segment_;
  ExtremeCollector* collector_ = nullptr;
};

// Evaluates all tiles in order on this thread. Where the clock shows that it pays, a second thread
// meanwhile makes the next tiles and adds up the last. It ends with the call. The summary has the
// same bits either way, and the error of the earliest tile is thrown.
void run_overlapped(Pass& pass);

}  // namespace rqmc::detail
