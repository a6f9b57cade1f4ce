// The samplers of tests/data/known_answers.txt. tests/python/named_samplers.py has the same.
#pragma once

#include <map>
#include <rqmc/rqmc.hpp>
#include <string>

inline std::map<std::string, rqmc::Sampler> named_samplers(std::size_t dim) {
  std::vector<std::uint64_t> vector;
  std::vector<std::vector<std::uint64_t>> matrices(dim);
  for (std::uint64_t j = 0; j < dim; ++j) {
    vector.push_back((2 * j + 1) * 2654435761U % 4294967296U);
    for (std::uint64_t k = 0; k < 32; ++k) {
      matrices[j].push_back((j * 32 + k + 1) * (j * 32 + k + 1) * 0x9E3779B97F4A7C15U >> 24);
    }
  }
  using rqmc::Scramble;
  return {
      {"lms", rqmc::Sobol(dim)},
      {"owen", rqmc::Sobol(dim, Scramble::owen)},
      {"shift", rqmc::Sobol(dim, Scramble::shift)},
      {"interlaced", rqmc::Sobol(dim, Scramble::owen, 3)},
      {"net-lms", rqmc::DigitalNet(matrices, 40)},
      {"net-owen", rqmc::DigitalNet(matrices, 40, Scramble::owen)},
      {"lattice", rqmc::Lattice(dim)},
      {"lattice-plain", rqmc::Lattice(vector, 4294967296U, {/*tent=*/false})},
      {"lattice-prime", rqmc::Lattice(vector, 4294967291U)},
      {"halton", rqmc::Halton(dim)},
      {"iid", rqmc::IID(dim)},
  };
}
