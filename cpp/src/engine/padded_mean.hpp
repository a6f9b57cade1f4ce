// The one order of summation.
//
// The padded mean of n values is their sum over the next power of two, found by averaging adjacent
// pairs level by level with zeros as padding. That cannot overflow, its error grows as log n, and
// any aligned part can be done apart. So tiles, threads, machines and resumed runs agree exactly.
#pragma once

#include <vector>

#include "support/bits.hpp"

namespace rqmc::detail {

// Joins the padded means of consecutive parts, each a row of numbers.
class PaddedMean {
 public:
  // A part of `count` values must start at a multiple of the power of two that holds it.
  void add(const double* row, std::size_t size, u64 count) {
    rows_.insert(rows_.end(), row, row + size);
    slots_.push_back(ceil_power_of_two(count));
    while (slots_.size() > 1 && slots_.back() == slots_[slots_.size() - 2]) join_last_two(size);
  }

  // Writes the padded mean over `slots` places, and starts afresh.
  void finish(std::size_t size, u64 slots, double* out) {
    while (slots_.size() > 1) {
      pad_last(size, slots_[slots_.size() - 2]);
      join_last_two(size);
    }
    pad_last(size, slots);
    for (std::size_t k = 0; k < size; ++k) out[k] = rows_[k];
    rows_.clear();
    slots_.clear();
  }

 private:
  void pad_last(std::size_t size, u64 slots) {
    for (; slots_.back() < slots; slots_.back() *= 2) {
      for (std::size_t k = rows_.size() - size; k < rows_.size(); ++k) rows_[k] *= 0.5;
    }
  }

  void join_last_two(std::size_t size) {
    for (std::size_t k = rows_.size() - size; k < rows_.size(); ++k) {
      rows_[k - size] = 0.5 * rows_[k - size] + 0.5 * rows_[k];
    }
    rows_.resize(rows_.size() - size);
    slots_.pop_back();
    slots_.back() *= 2;
  }

  std::vector<double> rows_;
  std::vector<u64> slots_;
};

}  // namespace rqmc::detail
