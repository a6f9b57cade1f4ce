#include "bindings.hpp"
#include "jobs/jobs.hpp"
#include "proposal/chosen_points.hpp"

namespace rqmc::bindings {
namespace {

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

std::shared_ptr<Map> learned_in(const ProposalPlan& found) {
  return std::const_pointer_cast<Map>(found.plan.goal.learned);
}

// The map of a pilot, and the rest of what it decided as plain data. Checkpoints hold these.
py::tuple stored(const ProposalPlan& found) {
  const MainRunPlan& plan = found.plan;
  py::list means, quantiles, regions;
  for (const auto& [mean, error, log_scale] : found.means) {
    means.append(py::dict("mean"_a = mean, "error"_a = error, "log_scale"_a = log_scale));
  }
  for (const auto& [output, level, value, error] : found.quantiles) {
    quantiles.append(
        py::dict("output"_a = output, "level"_a = level, "value"_a = value, "error"_a = error));
  }
  for (const auto& [share, scores, output] : found.regions) {
    regions.append(py::dict("share"_a = share, "scores"_a = scores, "output"_a = output));
  }
  const Adaptation& adaptation = plan.adaptation;
  return py::make_tuple(
      learned_in(found),
      py::dict(
          "split"_a = plan.split, "most_looks"_a = plan.goal.most_looks,
          "most_replicates"_a = plan.goal.most_replicates, "deviations"_a = plan.deviations,
          "has_arrived"_a = found.has_arrived, "is_thin"_a = found.is_thin, "means"_a = means,
          "quantiles"_a = quantiles, "far_scores"_a = found.far_scores, "regions"_a = regions,
          "mode_shares"_a = found.mode_shares, "plain_share"_a = found.plain_share,
          "adaptation"_a = py::dict("learned"_a = adaptation.learned, "gain"_a = adaptation.gain,
                                    "evaluations"_a = adaptation.evaluations)));
}

template <class Type>
Type entry(const py::handle& data, const char* key) {
  return data[key].cast<Type>();
}

// One that older checkpoints lack.
template <class Type>
Type later_entry(const py::handle& data, const char* key) {
  return data.contains(key) ? entry<Type>(data, key) : Type();
}

// The way back. `goal` is what the pilot was asked.
ProposalPlan plan_from(const Goal& goal, std::shared_ptr<Map> learned, const py::dict& data) {
  const py::object did = data["adaptation"];
  const Adaptation adaptation{entry<std::string>(did, "learned"), entry<u64>(did, "evaluations"),
                              entry<double>(did, "gain")};
  ProposalPlan found{{goal, entry<Split>(data, "split"), adaptation}};
  found.plan.deviations = entry<Numbers>(data, "deviations");
  found.has_arrived = entry<bool>(data, "has_arrived");
  Goal& own = found.plan.goal;
  own.learned = std::move(learned);
  own.budget -= adaptation.evaluations;
  own.most_looks = entry<std::size_t>(data, "most_looks");
  own.most_replicates = entry<u64>(data, "most_replicates");
  for (const py::handle each : data["means"]) {
    found.means.push_back({entry<double>(each, "mean"), entry<double>(each, "error"),
                           entry<double>(each, "log_scale")});
  }
  for (const py::handle each : data["quantiles"]) {
    found.quantiles.push_back({entry<std::size_t>(each, "output"), entry<double>(each, "level"),
                               entry<double>(each, "value"), entry<double>(each, "error")});
  }
  for (const py::handle each : data["regions"]) {
    found.regions.push_back({entry<double>(each, "share"), entry<Numbers>(each, "scores"),
                             later_entry<std::size_t>(each, "output")});
  }
  found.far_scores = entry<std::vector<Numbers>>(data, "far_scores");
  found.plain_share = entry<double>(data, "plain_share");
  found.is_thin = later_entry<bool>(data, "is_thin");
  found.mode_shares = later_entry<Numbers>(data, "mode_shares");
  return found;
}

// Each pilot takes the same arguments, and then one of its own.
template <class Own, class Learn>
void bind_pilot(py::module_& module, const char* name, Learn learn) {
  module.def(name, [learn](py::object python_runner, const Goal& goal, const Own& own) {
    PythonRunner runner(std::move(python_runner));
    return stored(without_gil([&, source = runner.source()] { return learn(source, goal, own); }));
  });
}

}  // namespace

void bind_learning(py::module_& module) {
  const auto from_bytes = [](const py::bytes& state) {
    return std::make_shared<LearnedMap>(detail::unpacked(numbers_in(state)));
  };
  py::class_<LearnedMap, Map, std::shared_ptr<LearnedMap>>(module, "LearnedMap")
      .def(py::init(from_bytes))
      .def(
          py::pickle([](const LearnedMap& map) { return bytes_of(packed(map.model)); }, from_bytes))
      .def("scale_of_values",
           [](const LearnedMap& map, std::vector<Bounds> bounds, std::size_t outputs) {
             return to_python(map.scale_of_values({std::move(bounds)}, outputs));
           });
  const auto proposal_from = [](const py::bytes& state) {
    return detail::unpacked_proposal(numbers_in(state));
  };
  py::class_<Proposal, Map, std::shared_ptr<Proposal>>(module, "Proposal")
      .def(py::init(proposal_from))
      .def(py::pickle([](const Proposal& map) { return bytes_of(packed(map)); }, proposal_from));
  const auto chosen_from = [](const py::bytes& state) {
    Numbers numbers = numbers_in(state);
    const auto dim = static_cast<std::size_t>(numbers.at(1));
    return std::make_shared<ChosenPoints>(Numbers(numbers.begin() + 2, numbers.end()), dim,
                                          static_cast<u64>(numbers[0]));
  };
  const auto chosen_state = [](const ChosenPoints& map) {
    Numbers numbers{static_cast<double>(map.first_replicate), static_cast<double>(map.dim)};
    detail::append(numbers, map.scores);
    return bytes_of(numbers);
  };
  py::class_<ChosenPoints, Map, std::shared_ptr<ChosenPoints>>(module, "ChosenPoints")
      .def(py::pickle(chosen_state, chosen_from))
      .def("scores",
           [](const ChosenPoints& map) {
             return Array({map.scores.size() / map.dim, map.dim}, map.scores.data());
           })
      .def("signatures",
           [](const ChosenPoints& map) {
             Array found(static_cast<py::ssize_t>(map.scores.size() / map.dim));
             for (std::size_t i = 0; i < size_of(found); ++i)
               found.mutable_data()[i] = map.signature(&map.scores[i * map.dim]);
             return found;
           })
      .def("part", [](const ChosenPoints& map, u64 first, std::size_t count) {
        Numbers rows(count * map.dim);
        map.write_own_points(first, count, rows.data());
        return std::make_shared<ChosenPoints>(std::move(rows), map.dim, first);
      });
  py::class_<ProposalPlan>(module, "Plan")
      .def(py::init(&plan_from))
      .def(py::init([](const Goal& goal, Split split) { return ProposalPlan{{goal, split}}; }))
      .def_property_readonly("learned", learned_in)
      .def_property_readonly("has_proposal",
                             [](const ProposalPlan& own) { return own.plan.has_proposal(); })
      .def_property_readonly("split", [](const ProposalPlan& own) { return own.plan.split; })
      .def_property_readonly(
          "regions",
          [](const ProposalPlan& own) -> py::object { return stored(own)[1]["regions"]; })
      .def_property_readonly("deviations",
                             [](const ProposalPlan& own) { return own.plan.deviations; })
      .def_property_readonly("adaptation", [](const ProposalPlan& own) {
        const auto& [learned, evaluations, gain] = own.plan.adaptation;
        return std::tuple(learned, evaluations, gain);
      });
  module.def("without_proposal", detail::without_proposal);
  bind_pilot<double>(module, "learn", detail::learn);
  bind_pilot<double>(module, "learn_posterior", detail::learn_posterior);
  bind_pilot<Numbers>(module, "learn_quantiles", detail::learn_quantiles);
  module.def("learn_event", [](py::object python_runner, const Goal& goal, const py::tuple& own) {
    PythonRunner runner(std::move(python_runner));
    return stored(without_gil([&, source = runner.source(), event = event_from(own)] {
      return learn_event(source, goal, event);
    }));
  });
  module.attr("latest_learner") = detail::latest_learner;
}

}  // namespace rqmc::bindings
