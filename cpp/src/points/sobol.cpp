#include "points/net.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t sobol_dimensions = 21201;
constexpr unsigned most_interlace = 8;

// Rows of: dimension, degree, inner coefficients, initial numbers.
constexpr std::uint32_t joe_kuo[] = {
#include "joe_kuo.inc"
};

std::shared_ptr<const PointSet> sobol(std::size_t dim, Scramble scramble, unsigned interlace) {
  if (interlace < 1 || interlace > most_interlace) {
    refuse("interlace is ", interlace, "; give a whole number from 1 to ", most_interlace);
  }
  check_dim(dim, sobol_dimensions / interlace, "Sobol", "past that, use IID or your own net");
  const std::size_t coordinates = dim * interlace;
  std::vector<u64> table(index_bits * coordinates);
  const std::uint32_t* row = joe_kuo;
  for (std::size_t j = 0; j < coordinates; ++j) {
    std::uint32_t columns[index_bits];
    if (j == 0) {
      for (unsigned k = 0; k < index_bits; ++k) columns[k] = 0x80000000U >> k;
    } else {
      sobol_columns(row[1], row[2], row + 3, columns);
      row += 3 + row[1];
    }
    // Bit k of an index flips bits k and k - 1 of its Gray code.
    for (unsigned k = 0; k < index_bits; ++k) {
      const u64 column = columns[k] ^ (k == 0 ? 0 : columns[k - 1]);
      table[k * coordinates + j] = column << (digit_count - index_bits);
    }
  }
  auto net = std::make_shared<const Net>(coordinates, std::move(table), scramble);
  return interlace == 1 ? net : interlaced(net, interlace);
}

}  // namespace

void sobol_columns(unsigned degree, std::uint32_t coefficients, const std::uint32_t* initial,
                   std::uint32_t* columns) {
  for (unsigned k = 0; k < degree; ++k) columns[k] = initial[k] << (index_bits - 1 - k);
  for (unsigned k = degree; k < index_bits; ++k) {
    std::uint32_t column = columns[k - degree] ^ (columns[k - degree] >> degree);
    for (unsigned back = 1; back < degree; ++back) {
      column ^= ((coefficients >> (degree - 1 - back)) & 1) * columns[k - back];
    }
    columns[k] = column;
  }
}

std::vector<std::pair<unsigned, std::uint32_t>> sobol_polynomials() {
  std::vector<std::pair<unsigned, std::uint32_t>> polynomials;
  for (const std::uint32_t* row = joe_kuo; row != std::end(joe_kuo); row += 3 + row[1]) {
    polynomials.emplace_back(row[1], row[2]);
  }
  return polynomials;
}

}  // namespace rqmc::detail

rqmc::Sobol::Sobol(std::size_t dim, Scramble scramble, unsigned interlace)
    : Sampler(detail::sobol(dim, scramble, interlace)) {}
