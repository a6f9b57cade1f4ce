#pragma once

#include <cstdint>
#include <rqmc/samplers.hpp>
#include <utility>
#include <vector>

#include "points/lanes.hpp"

namespace rqmc::detail {

// A base-2 digital net.
class Net final : public PointSet {
 public:
  // `table` is [column][coordinate], each entry 52 digits.
  Net(std::size_t dimension, std::vector<u64> table, Scramble how);

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64 end) const override;
  [[nodiscard]] u64 least_tile_points() const override;

  // Under any scramble but Owen's: sets each lane's origin, and returns `raw` or its scramble.
  const u64* randomize(u64 seed, const Lanes& lanes, const u64* raw, unsigned column_count,
                       u64* origin, Buffer<u64>& room) const;

  const std::vector<u64> columns;
  const Scramble scramble;
  std::vector<unsigned> depths;  // As in LinearScramble.
};

std::unique_ptr<Generator> owen_generator(const Net& net, u64 seed, u64 end);

// Weaves the digits of each `order` consecutive coordinates of `net` into one (Dick, 2011).
std::shared_ptr<const PointSet> interlaced(std::shared_ptr<const Net> net, unsigned order);

constexpr unsigned most_polynomial_degree = 31;

// The 32 columns of a Sobol' coordinate, 32 bits each, from its primitive polynomial (the degree
// and the inner coefficients) and its `degree` initial direction numbers.
void sobol_columns(unsigned degree, std::uint32_t coefficients, const std::uint32_t* initial,
                   std::uint32_t* columns);

// The degree and the inner coefficients of each of Joe and Kuo's polynomials, in order.
std::vector<std::pair<unsigned, std::uint32_t>> sobol_polynomials();

}  // namespace rqmc::detail
