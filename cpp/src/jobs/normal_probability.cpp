#include <atomic>
#include <thread>

#include "jobs/box_probability.hpp"
#include "support/threads.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

// With one randomization for all, the errors of the boxes would add up in a log-likelihood.
u64 seed_of_box(u64 seed, u64 box) {
  u64 first[widest_vector], second[widest_vector];
  kernels().random_along(seed, box_seed_slots, box, 1, first, second);
  return first[0];
}

Covariance covariance_of(u64 box, Values covs, std::size_t entries) try {
  return Covariance({covs.data + box * entries, covs.data + (box + 1) * entries});
} catch (const std::invalid_argument& error) {
  refuse(covs.size > entries ? message("for box ", box, ", ") : "", error.what());
}

void check_box(const BoxProbability& found, std::size_t box, const NormalOptions& options,
               Diagnosis& diagnosis) {
  const Interval& interval = found.interval;
  if (found.converged) {
    if (options.log || interval.high == 0 || std::isnormal(interval.estimate)) return;
    diagnosis.add(codes::underflow, box, "the probability is 0 or too small for a double",
                  "; give " + diagnosis.log);
  } else if (interval.caveat == Caveat::other) {
    diagnosis.add(codes::rounding, box, "the tolerance was not met",
                  ", since rounding in the limits or in cov is too large compared with it. The "
                  "interval includes that error; loosen the tolerance");
  } else if (interval.estimate == (options.log ? -infinity : 0)) {
    diagnosis.add(
        codes::not_reached, box, "no point met all the limits",
        ", so only the upper end is informative; with a singular covariance the limits may "
        "contradict each other");
  } else {
    const bool is_guaranteed = interval.guarantee != Guarantee::asymptotic;
    diagnosis.add(
        codes::tolerance_unmet, box,
        message("the tolerance was not met within ",
                options.budget == 0 ? "a few seconds" : "the budget"),
        message(", though the interval is valid; ",
                is_guaranteed ? "use method=\"student\", which needs far fewer points, " : "",
                "loosen the tolerance, or give a larger budget"));
  }
}

}  // namespace

std::vector<BoxProbability> normal_probability(Values covs, const Boxes& boxes,
                                               const NormalOptions& options, Diagnosis& diagnosis,
                                               const std::function<void(u64)>& report) {
  const std::size_t entries = boxes.dim() * boxes.dim();
  const Covariance first = covariance_of(0, covs, entries);
  const BoxSolver solver(boxes.dim(), options);
  // Threads share out the boxes, or else each box's points, which lets a long box be interrupted.
  const unsigned threads = options.threads != 0 ? options.threads : default_threads();
  const bool shares_boxes = boxes.count() >= u64{4} * threads && !solver.may_take_long();
  std::vector<BoxProbability> found(boxes.count());
  std::atomic<u64> done{0};
  const std::thread::id caller = std::this_thread::get_id();
  const auto solve = [&](u64 box) {
    const std::optional<Covariance> own =
        covs.size > entries ? std::optional(covariance_of(box, covs, entries)) : std::nullopt;
    const Covariance& cov = own ? *own : first;
    found[box] = solver.solve(cov, boxes.standardised(box, cov.deviations),
                              seed_of_box(options.seed, box), shares_boxes ? 1 : threads);
    ++done;
    if (report && std::this_thread::get_id() == caller) report(done);
  };
  for_each_task(boxes.count(), shares_boxes ? threads : 1, [&] { return Worker(solve); });
  for (std::size_t box = 0; box < found.size(); ++box)
    check_box(found[box], box, options, diagnosis);
  return found;
}

}  // namespace rqmc::detail

std::vector<rqmc::BoxProbability> rqmc::normal_probability(const std::vector<double>& cov,
                                                           const std::vector<double>& low,
                                                           const std::vector<double>& high,
                                                           const NormalOptions& options) {
  const detail::MaskedTraps masked;
  const double zero = 0;
  const Values mean = options.mean.empty() ? Values(&zero, 1) : Values(options.mean);
  detail::Diagnosis all{"", "the option log"};
  std::vector<BoxProbability> found = detail::normal_probability(
      cov, {low, high, mean, detail::checked_dim(cov.size())}, options, all, nullptr);
  for (const auto& entry : all.entries) {
    BoxProbability& own = found[entry.output];
    own.warnings =
        detail::Diagnosis{{}, {}, {}, {}, false, {entry}}.about(entry.output, own.interval);
  }
  return found;
}
