// Compiled once for each instruction set, with RQMC_ISA set to its name.
#include "kernels/box_weights.hpp"
#include "kernels/matrix.hpp"
#include "kernels/moments.hpp"
#include "kernels/owen.hpp"
#include "kernels/paths.hpp"
#include "kernels/piecewise.hpp"
#include "kernels/products.hpp"
#include "kernels/quantile.hpp"
#include "kernels/row_algebra.hpp"
#include "kernels/special.hpp"
#include "kernels/walk.hpp"

namespace rqmc::detail::RQMC_ISA {

extern const Kernels table;
const Kernels table = {
    RQMC_ISA_NAME,
    random_across,
    random_along,
    independent_points,
    to_unit,
    linear_scramble,
    walk<NetRule>,
    walk<LatticeRule<false>>,
    walk<LatticeRule<true>>,
    owen_top,
    owen_points,
    normal_quantile,
    piecewise,
    normal_cdf,
    cut_normals,
    box_weights,
    apply<exp>,
    apply<log>,
    row_dots,
    squared_distances,
    add_rows,
    scale_rows,
    affine_rows,
    panel_width,
    brownian_paths,
    reflect_rows,
    transpose,
    copy,
    all_within,
    column_means,
    summarize_block,
    play,
    complex_product,
    add_power_sums,
};

}  // namespace rqmc::detail::RQMC_ISA
