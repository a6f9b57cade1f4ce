#pragma once

#include "points/lanes.hpp"

namespace rqmc::detail {

// The common part of nets and lattices whose points are an origin plus a choice of columns.
class LinearGenerator : public Generator {
 public:
  void fill(const Span& span, double* out) final;
  bool fill_by_replicate(const Span& span, double* out) final;

  enum class Rule { net, raw_net, lattice, tent };
  [[nodiscard]] Rule rule() const { return rule_; }
  // For making the span's points elsewhere. Its count is 2^k and divides its start. Each `levels`
  // bits of the index, from the lowest, choose a row of a table, and a point combines those rows.
  // This writes each replicate's tables in turn, as out[replicate][row][coordinate].
  void write_tables(const Span& span, unsigned levels, u64* out);

 protected:
  // `table` is [column][coordinate] and outlives the generator, or null if `randomize` has its own.
  LinearGenerator(Rule rule, std::size_t dim, const u64* table, u64 end);

  // Sets the origin of each lane. Returns the columns to use: `raw`, or a scramble of them.
  virtual const u64* randomize(const Lanes& lanes, const u64* raw, unsigned column_count,
                               u64* origin) = 0;

 private:
  void prepare(const Span& span);
  void widen();

  const Rule rule_;
  const u64* table_;
  const unsigned column_count_;
  void (*kernel_)(const Walk&, u64, std::size_t, double*);
  Lanes lanes_;
  Buffer<u64> raw_, origin_, wide_tables_;
  Walk walk_{};
  Walk wide_{};  // Eight points as one row, for lanes too few to fill a vector. Made on demand.
};

}  // namespace rqmc::detail
