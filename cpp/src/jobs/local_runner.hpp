#pragma once

#include <map>
#include <tuple>

#include "engine/runner.hpp"

namespace rqmc::detail {

// Runs requests on this process's threads.
class LocalRunner final : public Runner {
 public:
  // For `tile_points`, see summarize.
  explicit LocalRunner(const Problem& problem, u64 tile_points = 0)
      : problem_(problem), tile_points_(tile_points) {}

  Summary run(const Request& request, u64 skipped) override {
    const Span& span = request.span;
    Summary& known = summaries_[{span.first_replicate, span.start, span.count, request.learned}];
    const u64 done = known.outputs == 0 ? 0 : known.replicates();
    if (done < span.replicates) {
      Request rest = request;
      rest.span = {span.first_replicate + done, span.replicates - done, span.start, span.count};
      const Summary fresh = summarize(problem_, rest, tile_points_);
      evaluations += rest.span.replicates * span.count;
      known.outputs = fresh.outputs;
      known.moments.insert(known.moments.end(), fresh.moments.begin(), fresh.moments.end());
      known.values.insert(known.values.end(), fresh.values.begin(), fresh.values.end());
      known.extremes.merge(fresh.extremes, request.keep.extremes);
    }
    const double* moments = known.moments.data();
    return {known.outputs,
            {moments + 2 * known.outputs * skipped, moments + 2 * known.outputs * span.replicates},
            known.values,
            known.extremes};
  }

  Summary evaluate_afresh(const Span& span, u64 batch) override {
    evaluations += span.replicates * span.count;
    return summarize(problem_, {span, {{}, true}}, batch);
  }

  u64 evaluations = 0;

 private:
  const Problem& problem_;
  u64 tile_points_;
  std::map<std::tuple<u64, u64, u64, std::shared_ptr<const Map>>, Summary> summaries_;
};

}  // namespace rqmc::detail
