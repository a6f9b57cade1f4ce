#include "bindings.hpp"
#include "jobs/jobs.hpp"
#include "jobs/wide_probe.hpp"
#include "learning/packer.hpp"
#include "proposal/chosen_points.hpp"
#include "proposal/tail_map.hpp"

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

struct StoredTailMap {
  std::vector<Bounds> windows;
  Numbers proposal;
};

void lay_out(Packer& all, StoredTailMap& stored) { all(stored.windows, stored.proposal); }

py::bytes state_of_tail_map(const TailMap& map) {
  return bytes_of(
      Packer::packed(StoredTailMap{map.windows, map.proposal ? packed(*map.proposal) : Numbers()}));
}

std::shared_ptr<TailMap> tail_map_from(const py::bytes& state) {
  auto [windows, proposal] = Packer::unpacked<StoredTailMap>(numbers_in(state));
  return std::make_shared<TailMap>(std::move(windows),
                                   proposal.empty() ? nullptr : unpacked_proposal(proposal));
}

// The first replicate, the dimension and the count of the scores; the scores; and the frame.
py::bytes state_of_chosen_points(const ChosenPoints& map) {
  Numbers numbers{static_cast<double>(map.first_replicate), static_cast<double>(map.dim),
                  static_cast<double>(map.scores.size())};
  append(numbers, map.scores);
  append(numbers, packed(map.framing));
  return bytes_of(numbers);
}

std::shared_ptr<ChosenPoints> chosen_points_from(const py::bytes& state) {
  constexpr std::ptrdiff_t counts = 3;
  const Numbers numbers = numbers_in(state);
  require_sound(numbers.size() > counts && numbers[0] >= 0 && numbers[0] < max_replicates &&
                    numbers[1] >= 1 && numbers[1] <= numbers[2] &&
                    numbers[2] + counts < static_cast<double>(numbers.size()),
                "it has no points");
  const auto dim = static_cast<std::size_t>(numbers[1]);
  const auto first = numbers.begin() + counts,
             end = first + static_cast<std::ptrdiff_t>(numbers[2]);
  return std::make_shared<ChosenPoints>(Numbers(first, end), dim, static_cast<u64>(numbers[0]),
                                        unpacked_frame({end, numbers.end()}, dim));
}

void bind_pilot(py::module_& module, const char* name,
                ProposalPlan (*learn)(const Source&, const Goal&)) {
  module.def(name, [learn](py::object python_runner, const py::object& goal) {
    PythonRunner runner(std::move(python_runner));
    const ProposalPlan asked = runner.plan_for(goal);
    return stored(without_gil([&, source = runner.source()] { return learn(source, asked.goal); }));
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
      .def("scale_of_values", &LearnedMap::scale_of_values);
  const auto proposal_from = [](const py::bytes& state) {
    return detail::unpacked_proposal(numbers_in(state));
  };
  py::class_<Proposal, Map, std::shared_ptr<Proposal>>(module, "Proposal")
      .def(py::init(proposal_from))
      .def(py::pickle([](const Proposal& map) { return bytes_of(packed(map)); }, proposal_from));
  py::class_<ChosenPoints, Map, std::shared_ptr<ChosenPoints>>(module, "ChosenPoints")
      .def(py::init(&chosen_points_from))
      .def(py::pickle(&state_of_chosen_points, &chosen_points_from))
      .def_static("of",
                  [](const Array& scores, u64 first) {
                    return std::make_shared<ChosenPoints>(copy_of(scores), shape_of(scores).second,
                                                          first);
                  })
      .def("part", [](const ChosenPoints& map, u64 first, std::size_t count) {
        Numbers rows(count * map.dim);
        map.write_own_points(first, count, rows.data());
        return std::make_shared<ChosenPoints>(std::move(rows), map.dim, first, map.framing);
      });
  py::class_<TailMap, Map, std::shared_ptr<TailMap>>(module, "TailMap")
      .def(py::init(&tail_map_from))
      .def(py::pickle(&state_of_tail_map, &tail_map_from));
  module.def("check_few_rows", [](py::object python_runner, const py::object& given) {
    PythonRunner runner(std::move(python_runner));
    const Goal goal = runner.plan_for(given).goal;
    const RowCheck found = without_gil([&] { return check_few_rows(runner, goal); });
    return py::dict("paid"_a = found.evaluations, "rounding"_a = found.rounding);
  });
  module.def("make_room", [](py::object python_runner, const py::object& given, u64 evaluations) {
    Goal goal = PythonRunner(std::move(python_runner)).plan_for(given).goal;
    make_room(goal, evaluations);
    return std::pair(goal.budget, goal.split);
  });
  module.attr("least_checked_budget") = least_checked_budget;
  module.def("wide_probe_size", wide_probe_size);
  module.attr("first_with_repairs") = first_with_repairs;
  bind_pilot(module, "learn", learn);
  bind_pilot(module, "learn_quantiles", learn_quantiles);
  bind_pilot(module, "learn_event", learn_event);
  module.attr("latest_learner") = detail::latest_learner;
}

}  // namespace rqmc::bindings
