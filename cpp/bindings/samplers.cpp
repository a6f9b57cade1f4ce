#include <rqmc/samplers.hpp>

#include "bindings.hpp"
#include "points/linear_generator.hpp"
#include "points/net.hpp"
#include "points/point_set.hpp"

namespace rqmc::bindings {
namespace {

void fill(const Sampler& sampler, py::array_t<double, py::array::c_style> out, u64 first_replicate,
          u64 start, u64 seed, unsigned threads) {
  if (out.ndim() != 3 || static_cast<std::size_t>(out.shape(2)) != sampler.dim()) {
    refuse("out must have the shape (replicates, n, dim)");
  }
  const Plan plan{static_cast<u64>(out.shape(1)), static_cast<u64>(out.shape(0)), seed,
                  first_replicate, threads};
  double* data = out.mutable_data();
  const WithoutGil unlocked;
  sampler.fill(plan, data, start);
}

constexpr unsigned most_table_levels = 20;

// How a randomized point follows from the bits of its index, or nothing if it is not linear in
// them.
std::string linear_rule(const Sampler& sampler) {
  const auto generator = Access::points(sampler).generator(0, 1);
  const auto* linear = dynamic_cast<const LinearGenerator*>(generator.get());
  constexpr const char* names[] = {"net", "", "lattice", "tent"};
  return linear == nullptr ? "" : names[static_cast<std::size_t>(linear->rule())];
}

py::array_t<u64> linear_tables(const Sampler& sampler, const Span& span, u64 seed,
                               unsigned levels) {
  const PointSet& set = Access::points(sampler);
  check_span(set, span);
  const auto generator = set.generator(seed, span.start + span.count);
  auto* linear = dynamic_cast<LinearGenerator*>(generator.get());
  if (linear == nullptr || span.size() == 0 || !is_power_of_two(span.count) ||
      span.start % span.count != 0 || levels == 0 || levels > most_table_levels)
    refuse("these points are not an aligned block of a linear sampler");
  const unsigned bits = lowest_bit(span.count);
  const u64 last_rows = bits % levels != 0 || bits == 0 ? u64{1} << bits % levels : 0;
  const u64 rows = (u64{bits / levels} << levels) + last_rows;
  py::array_t<u64> words({span.replicates, rows, u64{set.dim}});
  u64* out = words.mutable_data();
  without_gil([&] { linear->write_tables(span, levels, out); });
  return words;
}

std::vector<std::uint32_t> sobol_columns(std::uint32_t coefficients,
                                         const std::vector<std::uint32_t>& initial) {
  if (initial.empty() || initial.size() > detail::most_polynomial_degree) {
    refuse("the degree is ", initial.size(), "; it must be from 1 to 31");
  }
  std::vector<std::uint32_t> columns(detail::index_bits);
  detail::sobol_columns(static_cast<unsigned>(initial.size()), coefficients, initial.data(),
                        columns.data());
  return columns;
}

template <class Member>
auto of_points(Member member) {
  return [member](const Sampler& sampler) { return std::invoke(member, Access::points(sampler)); };
}

}  // namespace

void bind_samplers(py::module_& module) {
  py::enum_<Scramble>(module, "Scramble")
      .value("lms", Scramble::lms)
      .value("owen", Scramble::owen)
      .value("shift", Scramble::shift)
      .value("none", Scramble::none);

  py::class_<Sampler>(module, "Sampler")
      .def_property_readonly("dim", &Sampler::dim)
      .def_property_readonly("max_points", &Sampler::max_points)
      .def_property_readonly("needs_all_points", of_points(&PointSet::needs_all_points))
      .def_property_readonly("is_independent", of_points(&PointSet::is_independent))
      .def_property_readonly("is_randomized", of_points(&PointSet::randomized))
      .def_property_readonly("linear_rule", linear_rule)
      .def("linear_tables", linear_tables)
      .def("check_span",
           [](const Sampler& sampler, u64 replicates, u64 start, u64 count) {
             check_span(Access::points(sampler), {0, replicates, start, count});
           })
      .def("check_replicate_size",
           [](const Sampler& sampler, u64 n) { check_replicate_size(Access::points(sampler), n); })
      .def("fill", fill, py::arg("out").noconvert(), py::arg("first_replicate"), py::arg("start"),
           py::arg("seed"), py::arg("threads"));

  module.def("sobol", [](std::size_t dim, Scramble scramble, unsigned interlace) -> Sampler {
    return Sobol(dim, scramble, interlace);
  });
  module.def("digital_net",
             [](const std::vector<std::vector<u64>>& matrices, unsigned bits,
                Scramble scramble) -> Sampler { return DigitalNet(matrices, bits, scramble); });
  module.def("built_in_vector", detail::built_in_components);
  module.attr("built_in_modulus") = detail::built_in_modulus;
  module.def("lattice",
             [](const std::vector<u64>& vector, u64 modulus, bool tent, bool shift) -> Sampler {
               return Lattice(vector, modulus, {tent, shift});
             });
  module.def("halton", [](std::size_t dim) -> Sampler { return Halton(dim); });
  module.def("iid", [](std::size_t dim) -> Sampler { return IID(dim); });
  module.def("sobol_columns", sobol_columns);
  module.def("sobol_polynomials", detail::sobol_polynomials);
}

}  // namespace rqmc::bindings
