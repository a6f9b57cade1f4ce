#pragma once

#include <cstdint>
#include <optional>

namespace rqmc {

/// Bounds, low < high, on every possible value. If one is infinite, only a one-sided interval is
/// guaranteed: a lower limit needs a finite `low`, and an upper limit a finite `high`.
struct Bounds {
  double low;
  double high;
};

/// Which points to use: the first `n` of each of `replicates` independent randomizations.
struct Plan {
  std::uint64_t n = 0;
  std::uint64_t replicates = 1;
  std::uint64_t seed = 0;
  /// Processes share a run by taking different ranges of replicates under one seed.
  std::uint64_t first_replicate = 0;
  /// 0 means build_info().threads. Results do not depend on it.
  unsigned threads = 0;
  /// When set, replicate_means checks every value of the integrand against them.
  std::optional<Bounds> bounds = std::nullopt;
};

}  // namespace rqmc
