#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rqmc::detail {

constexpr std::uint64_t built_in_modulus = std::uint64_t{1} << 20;

// The first `dim` components of the built-in extensible vector.
std::vector<std::uint64_t> built_in_components(std::size_t dim);

}  // namespace rqmc::detail
