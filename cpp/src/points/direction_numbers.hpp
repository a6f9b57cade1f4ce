#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace rqmc::detail {

constexpr unsigned most_polynomial_degree = 31;

// The 32 columns of a Sobol' coordinate, 32 bits each, from its primitive polynomial (the degree
// and the inner coefficients) and its `degree` initial direction numbers.
void sobol_columns(unsigned degree, std::uint32_t coefficients, const std::uint32_t* initial,
                   std::uint32_t* columns);

// The degree and the inner coefficients of each of Joe and Kuo's polynomials, in order.
std::vector<std::pair<unsigned, std::uint32_t>> sobol_polynomials();

}  // namespace rqmc::detail
