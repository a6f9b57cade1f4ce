#include "points/net.hpp"

#include <algorithm>

#include "points/linear_generator.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

class NetGenerator final : public LinearGenerator {
 public:
  NetGenerator(const Net& net, u64 seed, u64 end)
      : LinearGenerator(net.randomized ? Rule::net : Rule::raw_net, net.dim, net.columns.data(),
                        end),
        net_(net),
        seed_(seed) {}

 private:
  const u64* randomize(const Lanes& lanes, const u64* raw, unsigned column_count,
                       u64* origin) override {
    return net_.randomize(seed_, lanes, raw, column_count, origin, scrambled_);
  }

  const Net& net_;
  u64 seed_;
  Buffer<u64> scrambled_;
};

std::shared_ptr<const Net> net_of(const std::vector<std::vector<u64>>& matrices, unsigned bits,
                                  Scramble scramble) {
  const std::size_t dim = matrices.size();
  check_dim(dim, max_dim, "DigitalNet", "give fewer matrices");
  if (bits < 1 || bits > 64) refuse("bits is ", bits, "; give the bits of a column, from 1 to 64");
  const std::size_t given = matrices[0].size();
  if (given < 1 || given > bits) {
    refuse("the matrices have ", given, " columns; give from 1 to bits = ", bits);
  }
  const std::size_t kept = std::min<std::size_t>(given, index_bits);
  std::vector<u64> table(kept * dim);
  for (std::size_t j = 0; j < dim; ++j) {
    if (matrices[j].size() != given) {
      refuse("matrix ", j, " has ", matrices[j].size(), " columns but matrix 0 has ", given,
             "; give them all the same number");
    }
    for (std::size_t k = 0; k < given; ++k) {
      if (bit_length(matrices[j][k]) > bits) {
        refuse("matrix ", j, " has the column ", matrices[j][k], ", which needs more than ", bits,
               " bits; raise bits");
      }
      if (k < kept) table[k * dim + j] = (matrices[j][k] << (64 - bits)) >> (64 - digit_count);
    }
  }
  return std::make_shared<Net>(dim, std::move(table), scramble);
}

}  // namespace

Net::Net(std::size_t dimension, std::vector<u64> table, Scramble how)
    : PointSet(dimension, u64{1} << (table.size() / dimension), how != Scramble::none),
      columns(std::move(table)),
      scramble(how) {
  u64 ones = u64{1} << digit_count;
  for (std::size_t row = 0; row < columns.size(); row += dim) {
    for (std::size_t j = 0; j < dim; ++j) ones |= columns[row + j];
    depths.push_back(digit_count - lowest_bit(ones));
  }
}

std::unique_ptr<Generator> Net::generator(u64 seed, u64 end) const {
  if (scramble == Scramble::owen) return owen_generator(*this, seed, end);
  return std::make_unique<NetGenerator>(*this, seed, end);
}

const u64* Net::randomize(u64 seed, const Lanes& lanes, const u64* raw, unsigned column_count,
                          u64* origin, Buffer<u64>& room) const {
  if (scramble == Scramble::none) {
    std::fill_n(origin, lanes.stride(), exponent_of_one);
    return raw;
  }
  const unsigned scrambled_count = scramble == Scramble::lms ? column_count : 0;
  u64* scrambled = with_room(room, scrambled_count * lanes.stride());
  kernels().linear_scramble(
      {seed, lanes.streams(), raw, depths.data(), scrambled_count, lanes.stride()}, origin,
      scrambled);
  return scrambled_count == 0 ? raw : scrambled;
}

u64 Net::least_tile_points() const {
  return scramble == Scramble::owen ? owen_block : PointSet::least_tile_points();
}

}  // namespace rqmc::detail

rqmc::DigitalNet::DigitalNet(const std::vector<std::vector<std::uint64_t>>& matrices, unsigned bits,
                             Scramble scramble)
    : Sampler(detail::net_of(matrices, bits, scramble)) {}
