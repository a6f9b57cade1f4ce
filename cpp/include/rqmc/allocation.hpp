#pragma once

#include <cstdint>
#include <rqmc/intervals.hpp>

namespace rqmc {

/// The intervals that the C++ library offers.
enum class Method { student, hall, betting, gaffke };

/// A budget divided into `replicates` of `n` points each.
struct Split {
  std::uint64_t n;
  std::uint64_t replicates;
};

/// The default split of a budget: 16 to 31 replicates for an asymptotic method, and many short ones
/// for a method with bounds. n is a power of two, and at least 90% of the budget is used.
Split split_budget(std::uint64_t budget, Method method, double confidence = 0.95,
                   Side side = Side::two_sided);

}  // namespace rqmc
