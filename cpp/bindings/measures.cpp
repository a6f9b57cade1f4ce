#include <rqmc/measures.hpp>

#include "bindings.hpp"
#include "kernels/kernels.hpp"
#include "measures/quantile_table.hpp"

namespace rqmc::bindings {
namespace {

using SharedMap = std::shared_ptr<Map>;

// A Python function from an (m, dim) array, and whether it holds normal scores, to another such
// array and the logarithms of the weights.
class CallbackMap final : public Map {
 public:
  CallbackMap(std::size_t dimension, py::function map) : Map(dimension, 1), map_(std::move(map)) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  Buffer<double>& scratch) const override {
    return call(points, count, false, scratch);
  }

  Weighting from_scores(double* scores, std::size_t count, std::size_t,
                        Buffer<double>& scratch) const override {
    return call(scores, count, true, scratch);
  }

  [[nodiscard]] bool is_weighted() const override { return true; }

 private:
  Weighting call(double* points, std::size_t count, bool are_scores,
                 Buffer<double>& scratch) const {
    const py::gil_scoped_acquire gil;
    const auto [mapped, weights] =
        map_(Array({count, dim}, points), are_scores).cast<std::pair<Array, Array>>();
    if (size_of(mapped) != count * dim || size_of(weights) != count) {
      refuse("a measure changed the shape of its points");
    }
    std::copy_n(mapped.data(), count * dim, points);
    std::copy_n(weights.data(), count, with_room(scratch, count));
    return {nullptr, scratch.data()};
  }

  py::function map_;
};

auto in_place(py::function function) {
  return [function = std::move(function)](double* values, std::size_t count, bool flag) {
    const py::gil_scoped_acquire gil;
    const auto found = function(Array(static_cast<py::ssize_t>(count), values), flag).cast<Array>();
    if (size_of(found) != count) refuse("a marginal changed the shape of its points");
    std::copy_n(found.data(), count, values);
  };
}

// The functions are as ExactQuantiles and QuantileTable::far_quantiles.
std::shared_ptr<QuantileTable> quantile_table(py::function exact, std::optional<py::function> far,
                                              bool is_discrete) {
  auto table = (is_discrete ? step_table : polynomial_table)(in_place(std::move(exact)));
  if (far) table->far_quantiles = in_place(std::move(*far));
  return table;
}

SharedMap map_of(const Measure& measure) {
  return std::const_pointer_cast<Map>(Access::map(measure));
}

auto as_normal(const SharedMap& map) { return std::dynamic_pointer_cast<NormalMap>(map); }

void check_inside_cube(const double* coordinates, std::size_t count) {
  if (kernels().all_within(coordinates, count, 0x1p-1074, 1 - 0x1p-53)) return;
  const double* outside =
      std::find_if_not(coordinates, coordinates + count, [](double u) { return u > 0 && u < 1; });
  refuse("points holds ", *outside, "; give coordinates strictly between 0 and 1");
}

// The points, and the logarithms of their weights without the common one.
// `learned` is the map that left the scores, if there was one.
std::pair<Array, Array> mapped(const Map& map, const Array& points, bool are_scores,
                               const Map* learned) {
  const auto [count, dim] = shape_of(points);
  if (map.dim != 0 && dim != map.dim) {
    refuse("the measure has ", map.dim, " dimensions but the points have ", dim,
           "; give them the same number");
  }
  const bool has_weights = map.is_weighted();
  Array out({count, dim}), log_weights(has_weights ? points.shape(0) : 0);
  const double* from = points.data();
  double *to = out.mutable_data(), *weights_to = log_weights.mutable_data();
  Buffer<double> scratch;
  in_tiles(count, dim, map.least_tile_points(),
           [&, size = dim](std::size_t first, std::size_t rows) {
             double* tile = to + first * size;
             kernels().copy(from + first * size, rows * size, tile);
             if (!are_scores) check_inside_cube(tile, rows * size);
             const double* weights =
                 (are_scores ? scores_to_inputs(map, learned, tile, rows, size, scratch)
                             : map.apply(tile, rows, size, scratch))
                     .log_weights;
             if (has_weights) std::copy_n(weights, rows, weights_to + first);
           });
  return {out, log_weights};
}

}  // namespace

void bind_measures(py::module_& module) {
  py::class_<Map, std::shared_ptr<Map>>(module, "Map")
      .def_readonly("common_weight", &Map::common_weight)
      .def_property_readonly("is_weighted", &Map::is_weighted)
      .def("apply", mapped, py::arg("points"), py::arg("are_scores") = false,
           py::arg("learned") = nullptr);

  module.def("box", [](const Numbers& low, const Numbers& high) { return map_of(Box(low, high)); });
  module.def("standard_normal", [] { return map_of(Normal()); });
  module.def("normal", [](const Numbers& mean, const Array& factor) {
    return map_of(Normal(mean, copy_of(factor)));
  });
  module.def("brownian_motion", [](const Numbers& times, bool bridge) {
    return map_of(BrownianMotion(times, bridge ? Construction::bridge : Construction::cholesky));
  });
  module.def("correlated_paths", [](const SharedMap& path, const Array& factor, bool from_zero) {
    return correlated_paths(as_normal(path), copy_of(factor), shape_of(factor).first, from_zero);
  });
  module.def("side_by_side",
             [](const std::vector<SharedMap>& parts, std::vector<std::size_t> dims) {
               return side_by_side({parts.begin(), parts.end()}, std::move(dims));
             });
  using Table = std::shared_ptr<QuantileTable>;
  const py::class_<QuantileTable, Table> table(module, "QuantileTable");
  module.def("quantile_table", quantile_table);
  module.def("marginals", [](std::vector<Table> tables, const SharedMap& scores) {
    return marginals(std::move(tables), scores);
  });
  module.def("empirical",
             [](const Array& rows) { return empirical(copy_of(rows), shape_of(rows).second); });
  module.def("student_vector", [](Table log_stretch, const SharedMap& affine, Table scores) {
    return student_vector(std::move(log_stretch), as_normal(affine), std::move(scores));
  });
  module.def("between_normals", [](const SharedMap& proposal, const SharedMap& to_target,
                                   Numbers slopes, double log_ratio) {
    return between_normals(as_normal(proposal), as_normal(to_target), std::move(slopes), log_ratio);
  });
  module.def("closed_form", detail::closed_form);
  module.def("normalized",
             [](const SharedMap& first, bool are_logs) { return normalized(first, are_logs); });
  module.def("callback_map", [](std::size_t dim, py::function map) -> std::shared_ptr<Map> {
    return std::make_shared<CallbackMap>(dim, std::move(map));
  });
}

}  // namespace rqmc::bindings
