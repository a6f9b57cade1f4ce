// The stages towards a peak or a pole. The target is phi |f|, and on the way phi |f|^b for a rising
// b.
#pragma once

#include "proposal/pooled_sample.hpp"

namespace rqmc::detail {

// ln |f| of one output. A point at which f failed counts as 0.
Numbers log_sizes(const PooledSample& sample, std::size_t output, bool has_logs);

class PeakSearch {
 public:
  PeakSearch(const PooledSample& sample, bool has_logs) : sample_(sample), has_logs_(has_logs) {}

  // The fit to the sample as it now stands.
  StageFit operator()();
  // For the main run. Normal tails waste least on a smooth peak, and a pole needs long ones.
  [[nodiscard]] Mixture with_best_tails(const StageFit& fit) const;

 private:
  void regress(StageFit& fit, const Numbers& target, double power);

  const PooledSample& sample_;
  bool has_logs_;
  double last_power_ = 0;  // At which a quadratic was trusted.
};

}  // namespace rqmc::detail
