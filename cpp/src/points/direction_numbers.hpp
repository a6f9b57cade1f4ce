#pragma once

#include <cstdint>

namespace rqmc::detail {

constexpr unsigned most_polynomial_degree = 31;

// The 32 columns of a Sobol' coordinate, 32 bits each, from its primitive polynomial (the degree
// and the inner coefficients) and its `degree` initial direction numbers.
void sobol_columns(unsigned degree, std::uint32_t coefficients, const std::uint32_t* initial,
                   std::uint32_t* columns);

}  // namespace rqmc::detail
