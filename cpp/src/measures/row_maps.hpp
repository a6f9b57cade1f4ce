// Measures that treat the coordinates of a point together.
#pragma once

#include "measures/quantile_table.hpp"

namespace rqmc::detail {

// Each of the `rows`, which have `width` numbers, is equally likely. A point's first coordinate
// chooses its row. With a width of 1, every coordinate chooses for itself.
std::shared_ptr<const Map> empirical(std::vector<double> rows, std::size_t width);

// A Student vector. A standard normal z is stretched until its length has the Student law, and then
// goes through `affine`. `log_stretch` is a table in 1 / (1 + the mean of z^2).
//
// With `scores`, each result t then becomes the normal score with the same chance, as a copula
// needs. That table is in 1 / (2 + 2 |t|), and gives the score of -|t|.
std::shared_ptr<const Map> student_vector(std::shared_ptr<QuantileTable> log_stretch,
                                          std::shared_ptr<const NormalMap> affine,
                                          std::shared_ptr<QuantileTable> scores);

// Draws from `proposal` at a standard normal z. The log weight is log_ratio + slopes . (z^2 - t^2),
// where `to_target` gives the scores t of that point under the target; or without it, + slopes . z.
std::shared_ptr<const Map> between_normals(std::shared_ptr<const NormalMap> proposal,
                                           std::shared_ptr<const NormalMap> to_target,
                                           std::vector<double> slopes, double log_ratio);

// What `first` gives, scaled to length 1; or with `are_logs` its exponentials, scaled to sum to 1.
std::shared_ptr<const Map> normalized(std::shared_ptr<const Map> first, bool are_logs);

}  // namespace rqmc::detail
