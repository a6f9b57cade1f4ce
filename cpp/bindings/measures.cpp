#include <algorithm>
#include <rqmc/measures.hpp>

#include "bindings.hpp"
#include "kernels/kernels.hpp"
#include "measures/map.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"

namespace rqmc::bindings {
namespace {

using detail::Map;
using detail::Weighting;
using Numbers = std::vector<double>;

// A Python function from an (m, dim) array to another.
class CallbackMap final : public Map {
 public:
  CallbackMap(std::size_t dimension, py::function map) : Map(dimension, 1), map_(std::move(map)) {}

  Weighting apply(double* points, std::size_t count, std::size_t,
                  detail::Buffer<double>&) const override {
    const py::gil_scoped_acquire gil;
    const auto mapped = map_(Array({count, dim}, points)).cast<Array>();
    if (size_of(mapped) != count * dim) detail::refuse("a measure changed the shape of its points");
    std::copy_n(mapped.data(), count * dim, points);
    return {};
  }

 private:
  py::function map_;
};

std::shared_ptr<Map> map_of(const Measure& measure) {
  return std::const_pointer_cast<Map>(detail::Access::map(measure));
}

void check_inside_cube(const double* coordinates, std::size_t count) {
  if (detail::kernels().all_within(coordinates, count, 0x1p-1074, 1 - 0x1p-53)) return;
  const double* outside =
      std::find_if_not(coordinates, coordinates + count, [](double u) { return u > 0 && u < 1; });
  detail::refuse("points holds ", *outside, "; give coordinates strictly between 0 and 1");
}

Array mapped(const Map& map, const Array& points) {
  const auto [count, dim] = shape_of(points);
  if (map.dim != 0 && dim != map.dim) {
    detail::refuse("the measure has ", map.dim, " dimensions but the points have ", dim,
                   "; give them the same number");
  }
  Array out({count, dim});
  const double* from = points.data();
  double* to = out.mutable_data();
  detail::Buffer<double> scratch;
  in_tiles(count, dim, [&, size = dim](std::size_t first, std::size_t rows) {
    double* tile = to + first * size;
    std::copy_n(from + first * size, rows * size, tile);
    check_inside_cube(tile, rows * size);
    map.apply(tile, rows, size, scratch);
  });
  return out;
}

}  // namespace

void bind_measures(py::module_& module) {
  py::class_<Map, std::shared_ptr<Map>>(module, "Map")
      .def_readonly("common_weight", &Map::common_weight)
      .def("apply", mapped);

  module.def("box", [](const Numbers& low, const Numbers& high) { return map_of(Box(low, high)); });
  module.def("standard_normal", [] { return map_of(Normal()); });
  module.def("normal", [](const Numbers& mean, const Array& factor) {
    return map_of(Normal(mean, Numbers(factor.data(), factor.data() + factor.size())));
  });
  module.def("brownian_motion", [](const Numbers& times, bool bridge) {
    return map_of(BrownianMotion(times, bridge ? Construction::bridge : Construction::cholesky));
  });
  module.def("callback_map", [](std::size_t dim, py::function map) -> std::shared_ptr<Map> {
    return std::make_shared<CallbackMap>(dim, std::move(map));
  });
}

}  // namespace rqmc::bindings
