#pragma once

#include "learning/vectors.hpp"

namespace rqmc::detail {

// Appends to `directions`, until it has `wanted`, the orthonormal directions of the normal scores
// along which the values vary most. It stops early where there is nothing more to find.
void find_directions(Rows scores, const double* values, std::size_t wanted,
                     std::vector<Numbers>& directions);

}  // namespace rqmc::detail
