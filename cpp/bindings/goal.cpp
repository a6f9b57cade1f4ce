// The core's form of Python's Goal, and the plain data of a pilot's decision.
#include "bindings.hpp"
#include "jobs/jobs.hpp"

namespace rqmc::bindings {
namespace {

constexpr const char* repair_question = "tails";

template <class Type>
Type field(const py::handle& object, const char* name) {
  return object.attr(name).cast<Type>();
}

template <class Type>
Type entry(const py::handle& data, const char* key) {
  return data[key].cast<Type>();
}

void read_decision(const py::dict& data, ProposalPlan& found) {
  const py::object did = data["adaptation"];
  found.adaptation = {entry<std::string>(did, "learned"), entry<u64>(did, "evaluations"),
                      entry<double>(did, "gain")};
  found.goal.most_looks = entry<std::size_t>(data, "most_looks");
  found.goal.most_replicates = entry<u64>(data, "most_replicates");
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
                             entry<std::size_t>(each, "output")});
  }
  found.has_arrived = entry<bool>(data, "has_arrived");
  found.is_thin = entry<bool>(data, "is_thin");
  found.far_scores = entry<std::vector<Numbers>>(data, "far_scores");
  found.plain_share = entry<double>(data, "plain_share");
  found.mode_shares = entry<Numbers>(data, "mode_shares");
}

ProposalPlan repair_from(const py::object& decision) {
  const py::dict data = decision.attr("plan");
  ProposalPlan plan{};
  read_decision(data, plan);
  plan.goal.learned = field<std::shared_ptr<Map>>(decision, "learned");
  plan.goal.split = entry<Split>(data, "split");
  plan.windows = entry<std::vector<Window>>(data, "windows");
  plan.has_found_again = entry<bool>(data, "has_found_again");
  return plan;
}

}  // namespace

py::tuple stored(const ProposalPlan& found) {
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
  const auto& [learned, evaluations, gain] = found.adaptation;
  return py::make_tuple(
      std::const_pointer_cast<Map>(found.goal.learned),
      py::dict("split"_a = found.goal.split, "most_looks"_a = found.goal.most_looks,
               "most_replicates"_a = found.goal.most_replicates, "deviations"_a = found.deviations,
               "has_arrived"_a = found.has_arrived, "is_thin"_a = found.is_thin, "means"_a = means,
               "quantiles"_a = quantiles, "far_scores"_a = found.far_scores, "regions"_a = regions,
               "mode_shares"_a = found.mode_shares, "plain_share"_a = found.plain_share,
               "rounding"_a = found.goal.rounding, "windows"_a = found.windows,
               "has_found_again"_a = found.has_found_again,
               "adaptation"_a = py::dict("learned"_a = learned, "gain"_a = gain,
                                         "evaluations"_a = evaluations)));
}

Array means_in(const Summary& summary, u64 n, const Scale& scale) {
  const std::size_t replicates = summary.replicates(), outputs = summary.outputs;
  Array out({replicates, outputs});
  for (std::size_t output = 0; output < outputs; ++output) {
    write_means(summary.moments.data(), replicates, outputs, output, n, scale,
                out.mutable_data() + output, outputs);
  }
  return out;
}

Goal goal_from(const py::object& given) {
  const py::object spec = given.attr("spec"), method = spec.attr("method");
  Goal goal{field<Method>(method, "core"),  field<double>(spec, "confidence"),
            field<Side>(spec, "core_side"), field<bool>(spec, "simultaneous"),
            field<Scale>(spec, "scale"),    field<std::vector<Tolerance>>(given, "tolerances"),
            field<u64>(given, "budget")};
  goal.range_term = field<double>(method, "range_term");
  goal.reading = field<Reading>(given, "reading");
  goal.levels = field<Numbers>(given, "levels");
  goal.split = field<Split>(given, "split");
  goal.learned = field<std::shared_ptr<Map>>(given, "learned");
  goal.keep = field<Keep>(given, "keep");
  goal.is_posterior = field<bool>(given, "is_posterior");
  goal.are_shares = field<bool>(given, "are_shares");
  goal.widens_for_tails = field<bool>(given, "widens_for_tails");
  goal.widens_for_doubts = field<bool>(given, "widens_for_doubts");
  goal.input_names = field<std::vector<std::string>>(given, "input_names");
  goal.repairs = field<bool>(given, "repairs");
  goal.rounding = field<double>(given, "rounding");
  goal.input_rounding = field<double>(given, "input_rounding");
  if (given.attr("sizes").cast<Sizes>().budget == 0) goal.late_budget = late_repair_budget;
  return goal;
}

ProposalPlan PythonRunner::plan_for(const py::object& given) {
  ProposalPlan found{{goal_from(given)}};
  if (const py::dict decided = given.attr("decided"); !decided.empty())
    read_decision(decided, found);
  Goal& goal = found.goal;
  const py::object problem = runner_.attr("problem");
  goal.scale.common_weight = field<double>(problem, "common_weight");
  goal.max_points = source().set.max_points;
  const auto [first_n, longest_n] =
      runner_.attr("stored_lengths")(given.attr("learned")).cast<std::pair<u64, u64>>();
  goal.stored_n = longest_n;
  goal.looks_half_way = first_n != goal.split.n;
  goal.batch = field<u64>(problem.attr("calling"), "batch");
  goal.threads = field<unsigned>(problem, "threads");
  goal.knows_rare_events = source().learner >= first_with_proposals;
  goal.parts = [this] {
    const py::gil_scoped_acquire gil;
    return field<std::size_t>(runner_.attr("outputs"), "parts");
  };
  const py::object kept = runner_.attr("stored_decision")(py::make_tuple(repair_question));
  if (!kept.is_none()) goal.stored_repair = std::make_shared<ProposalPlan>(repair_from(kept));
  goal.decide = [this](const std::function<ProposalPlan()>& learn) {
    const py::gil_scoped_acquire gil;
    const py::cpp_function decide([&] { return stored(without_gil(learn)); });
    return repair_from(runner_.attr("decided")(py::make_tuple(repair_question), decide));
  };
  goal.rounding_of_type = [this] {
    const py::gil_scoped_acquire gil;
    return field<double>(runner_, "rounding");
  };
  goal.on_look = [this](double half_width, double estimate) {
    const py::gil_scoped_acquire gil;
    runner_.attr("show_half_width")(half_width, estimate);
  };
  return found;
}

}  // namespace rqmc::bindings
