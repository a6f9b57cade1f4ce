#include "jobs/adapt.hpp"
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
  std::copy_n(bytes.begin(), numbers.size() * sizeof(double),
              reinterpret_cast<char*>(numbers.data()));
  return numbers;
}

// Runs a pilot. Returns its map, and the rest of what it decided as plain data.
template <class Learn>
py::tuple decided(py::object python_runner, const Sampler& sampler, detail::u64 seed, int learner,
                  Learn learn) {
  PythonRunner runner(std::move(python_runner));
  const detail::ProposalPlan found = [&] {
    const WithoutGil unlocked;
    return learn(detail::Source{runner, detail::Access::points(sampler), seed, learner});
  }();
  const detail::MainRunPlan& plan = found.plan;
  py::list means, quantiles, regions;
  for (const auto& [mean, error, log_scale] : found.means) {
    means.append(py::dict("mean"_a = mean, "error"_a = error, "log_scale"_a = log_scale));
  }
  for (const auto& [output, level, value, error] : found.quantiles) {
    quantiles.append(
        py::dict("output"_a = output, "level"_a = level, "value"_a = value, "error"_a = error));
  }
  for (const auto& [share, scores] : found.regions) {
    regions.append(py::dict("share"_a = share, "scores"_a = scores));
  }
  const Adaptation& adaptation = plan.adaptation;
  return py::make_tuple(
      std::const_pointer_cast<detail::Map>(plan.goal.learned),
      py::dict(
          "split"_a = std::pair(plan.split.n, plan.split.replicates),
          "most_looks"_a = plan.goal.most_looks, "most_replicates"_a = plan.goal.most_replicates,
          "deviations"_a = plan.deviations, "has_arrived"_a = found.has_arrived,
          "is_thin"_a = found.is_thin, "means"_a = means, "quantiles"_a = quantiles,
          "far_scores"_a = found.far_scores, "regions"_a = regions,
          "plain_share"_a = found.plain_share,
          "adaptation"_a = py::dict("learned"_a = adaptation.learned, "gain"_a = adaptation.gain,
                                    "evaluations"_a = adaptation.evaluations)));
}

// Each pilot takes the same arguments, and then one of its own.
template <class Own, class Learn>
void bind_pilot(py::module_& module, const char* name, Learn learn) {
  module.def(name, [learn](py::object runner, const Sampler& sampler, detail::u64 seed,
                           const detail::Goal& goal, int learner, const Own& own) {
    return decided(std::move(runner), sampler, seed, learner,
                   [&](const detail::Source& source) { return learn(source, goal, own); });
  });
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
  using detail::Proposal;
  const auto proposal_from = [](const py::bytes& state) {
    return detail::unpacked_proposal(numbers_in(state));
  };
  py::class_<Proposal, detail::Map, std::shared_ptr<Proposal>>(module, "Proposal")
      .def(py::init(proposal_from))
      .def(py::pickle([](const Proposal& map) { return bytes_of(packed(map)); }, proposal_from));
  bind_pilot<double>(module, "learn", detail::learn);
  bind_pilot<Numbers>(module, "learn_quantiles", detail::learn_quantiles);
  bind_pilot<std::pair<double, bool>>(
      module, "learn_event", [](const auto& source, const auto& goal, auto event) {
        return detail::learn_event(source, goal, {event.first, event.second});
      });
  module.attr("latest_learner") = detail::latest_learner;
}

}  // namespace rqmc::bindings
