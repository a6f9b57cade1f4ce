// From what a run saw to what its user must be told, in every language.
#pragma once

#include "proposal/proposals.hpp"
#include "quantiles/pooled_values.hpp"

namespace rqmc::detail {

// The name of a kind of warning, and the caveat that it puts on an interval.
struct Code {
  const char* name;
  Caveat caveat;
};

namespace codes {
constexpr Code zero_width{"zero-width", Caveat::zero_width};
constexpr Code crossed{"crossed", Caveat::crossed};
constexpr Code correlated{"correlated", Caveat::other};
constexpr Code heavy_tail{"heavy-tail", Caveat::heavy_tail};
constexpr Code few_points{"few-points", Caveat::few_points};
constexpr Code not_reached{"not-reached", Caveat::poor_pilot};
constexpr Code thin_fit{"thin-fit", Caveat::poor_pilot};
constexpr Code region_missed{"region-missed", Caveat::poor_pilot};
constexpr Code proposal_failed{"proposal-failed", Caveat::poor_pilot};
constexpr Code rounding{"rounding", Caveat::other};
constexpr Code failed_runs{"failed-runs", Caveat::other};
constexpr Code not_learned{"not-learned", Caveat::none};
constexpr Code underflow{"underflow", Caveat::none};
constexpr Code tolerance_unmet{"tolerance-unmet", Caveat::none};
}  // namespace codes

// The warnings of one call.
struct Diagnosis {
  static constexpr std::size_t all_outputs = ~std::size_t{0};
  struct Entry {
    Code code;
    std::size_t output;
    std::string text;
    std::size_t others = 0;  // Outputs with the same code, under `joins_outputs`.
  };

  // How the caller writes each option that a remedy may name. It is empty if the option is already
  // on, or if the job does not have it.
  std::string adapt{}, log{}, bounds{};
  // Such as " of output 2", or nothing if there is only one.
  std::function<std::string(std::size_t)> which = nullptr;
  bool joins_outputs = false;  // Whether a code is given once, for the first output that has it.
  std::vector<Entry> entries{};
  bool widens = true;  // Whether intervals allow for doubts, as those of a named method do not.

  // What a doubt means for the interval, as a clause.
  [[nodiscard]] const char* outcome() const {
    return widens ? "the interval is widened" : "the interval cannot be trusted";
  }
  // The output is named between the two parts of the text.
  void add(Code code, std::size_t output, const std::string& before, const std::string& after = "");
  // The warnings about one output. Its interval gains the first caveat among them.
  std::vector<Warning> about(std::size_t output, Interval& interval) const;
};

// What the checks need of a run on means.
struct MeansSeen {
  std::vector<Interval> intervals;  // Only the estimate, the guarantee and the caveat are read.
  std::vector<Tail> tails;          // Empty if the values were not seen.
  u64 replicates;
  u64 evaluations = 0;
  const Goal* goal = nullptr;  // Of the run, if there was one.
};

void check_mean(const Interval& found, const Tail& tail, std::size_t output, const MeansSeen& seen,
                Diagnosis& diagnosis);
void check_means(const MeansSeen& seen, Diagnosis& diagnosis);
// The same for a run, and whether it met its tolerance.
void check_stop(const Stop& stop, const Goal& goal, const Runner& runner, Diagnosis& diagnosis);

// Warns if the `margin` for the rounding of f's own values is much of this interval.
void check_rounding(double margin, const Interval& found, std::size_t output, Diagnosis& diagnosis);

// f failed so at a point that a proposal chose.
void report_failed_proposal(const std::string& finding, Diagnosis& diagnosis);
// A wide probe has found values that the run has not.
void report_unseen_tail(std::size_t output, Diagnosis& diagnosis);

// Whether a pilot reached its target and can be believed. `summary` is the main run's, of means.
bool check_pilot(const ProposalPlan& pilot, const Summary& summary, const Map* measure,
                 Diagnosis& diagnosis);
bool check_pilot(const ProposalPlan& pilot, const std::vector<PooledValues>& columns,
                 const Map* measure, Diagnosis& diagnosis);

}  // namespace rqmc::detail
