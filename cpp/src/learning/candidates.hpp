// The surrogates that a pilot tries for one output, and how each does on rows that it has not seen.
#pragma once

#include "learning/forecast.hpp"

namespace rqmc::detail {

enum class Family { none, additive, tree };

constexpr bool own_frame = false, rotated_frame = true;  // The values of `is_rotated`.

struct Candidate {
  Family family;
  bool is_rotated;
  std::size_t axes;  // Of a tree.
};

struct Trial {
  std::size_t candidate;  // Its place in the list.
  DensityRule density;
  ValueSpread spread;
  double unseen;  // The part of the variance that allows for errors which the held-out rows missed.
};

// A pilot's rows, divided into those to fit and those to judge by.
struct Stage {
  const Pilot& pilot;
  Draw last_training;  // It and all before it are fitted.
  Draw held_out[2];    // Drawn in f's own frame, and in the rotated one. They follow at once.
  Rotation rotation;
  Numbers leading;  // The leading rotated coordinates of every row.

  [[nodiscard]] std::size_t training_rows() const { return held_out[0].first; }
};

class OutputLearner {
 public:
  // `negligible` is a variance too small to widen the interval.
  OutputLearner(std::size_t output, bool fits_surrogates, bool shapes_density, Side side,
                double negligible);

  // Before the held-out rows are drawn: fits the candidates that need no rotation.
  void fit_in_own_frame(const Stage& stage);
  // Fits the others that have not been dropped, and tries all with every density.
  void run_trials(const Stage& stage, unsigned threads);
  [[nodiscard]] const std::vector<Trial>& trials() const { return trials_; }
  [[nodiscard]] const Candidate& candidate_of(const Trial& trial) const {
    return candidates_[trial.candidate];
  }
  // Drops the surrogates that cost far more than the best. `costs` has one for each trial.
  void thin_out(const Numbers& costs);

  // The surrogate of a trial, now fitted to the held-out rows too.
  [[nodiscard]] Surrogate final_fit(const Stage& stage, const Trial& trial, unsigned threads) {
    return fit(stage, candidate_of(trial), stage.pilot.size(), threads);
  }

 private:
  Surrogate fit(const Stage& stage, const Candidate& candidate, std::size_t rows, unsigned threads);
  void judge(const Stage& stage, std::size_t index, const Surrogate& surrogate);

  std::size_t output_;
  bool shapes_density_;
  Side side_;
  double negligible_;
  std::vector<Candidate> candidates_;
  std::vector<Surrogate> fits_;  // Of each candidate, during a stage.
  std::vector<Trial> trials_;
  std::vector<std::size_t> ranking_;  // Of f's own coordinates, from the additive fit.
};

}  // namespace rqmc::detail
