#include "learning/learning.hpp"

#include "summaries.hpp"
#include "support/access.hpp"

namespace rqmc::bindings {
namespace {

using detail::LearnedMap;
using detail::Numbers;
using namespace py::literals;

// A learned map travels, and is stored, as the bytes of its packed numbers.
py::bytes bytes_of(const Numbers& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double)};
}

Numbers numbers_in(std::string_view bytes) {
  Numbers numbers(bytes.size() / sizeof(double));
  std::copy_n(bytes.data(), numbers.size() * sizeof(double),
              reinterpret_cast<char*>(numbers.data()));
  return numbers;
}

// The map, and the rest of what the pilot decided as plain data.
py::tuple learn(py::object python_runner, const Sampler& sampler, detail::u64 seed,
                const detail::Goal& goal, double range_term, int learner) {
  PythonRunner runner(std::move(python_runner));
  const detail::MainRunPlan plan = [&] {
    const WithoutGil unlocked;
    return detail::learn({runner, detail::Access::points(sampler), seed, learner}, goal,
                         range_term);
  }();
  return py::make_tuple(
      std::const_pointer_cast<detail::Map>(plan.goal.learned),
      py::dict("split"_a = std::pair(plan.split.n, plan.split.replicates),
               "most_looks"_a = plan.goal.most_looks,
               "most_replicates"_a = plan.goal.most_replicates, "deviations"_a = plan.deviations,
               "adaptation"_a =
                   py::dict("learned"_a = plan.adaptation.learned, "gain"_a = plan.adaptation.gain,
                            "evaluations"_a = plan.adaptation.evaluations)));
}

}  // namespace

void bind_learning(py::module_& module) {
  const auto from_bytes = [](const py::bytes& state) {
    return std::make_shared<LearnedMap>(detail::unpacked(numbers_in(state)));
  };
  py::class_<LearnedMap, detail::Map, std::shared_ptr<LearnedMap>>(module, "LearnedMap")
      .def(py::init(from_bytes))
      .def(
          py::pickle([](const LearnedMap& map) { return bytes_of(packed(map.model)); }, from_bytes))
      .def("scale_of_values", [](const LearnedMap& map, const Pairs& bounds, std::size_t outputs) {
        return to_python(map.scale_of_values({bounds_from(bounds)}, outputs));
      });
  module.def("learn", learn, "runner"_a, "sampler"_a, "seed"_a, "goal"_a, "range_term"_a,
             "learner"_a);
  module.attr("latest_learner") = detail::latest_learner;
}

}  // namespace rqmc::bindings
