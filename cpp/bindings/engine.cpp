#include "bindings.hpp"
#include "engine/padded_mean.hpp"
#include "engine/reserved.hpp"
#include "engine/summary.hpp"
#include "intervals/values.hpp"
#include "points/tiling.hpp"
#include "stopping/tails.hpp"

namespace rqmc::bindings {
namespace {

Array adopt(Numbers&& numbers, const std::vector<std::size_t>& shape) {
  if (numbers.empty()) return Array(shape);
  auto owned = std::make_unique<Numbers>(std::move(numbers));
  const py::capsule owner(owned.get(), [](void* data) { delete static_cast<Numbers*>(data); });
  return Array(shape, owned.release()->data(), owner);
}

// The array is [output][rank][value, replicate].
void append_extremes(const Array& array, std::size_t output, std::vector<Extreme>& kept) {
  const auto each = static_cast<std::size_t>(array.shape(1));
  const double* from = array.data() + 2 * each * output;
  kept.reserve(kept.size() + each);
  for (std::size_t k = 0; k < each; ++k) kept.push_back({from[2 * k], from[2 * k + 1]});
}

double* write_extremes(const std::vector<Extreme>& kept, double* to) {
  for (const Extreme& extreme : kept) {
    *to++ = extreme.value;
    *to++ = extreme.place;
  }
  return to;
}

Array array_of(const Extremes& extremes, std::size_t outputs) {
  const std::size_t each = extremes.by_output.empty() ? 0 : extremes.by_output[0].size();
  Array array({outputs, each, std::size_t{2}});
  double* to = array.mutable_data();
  for (const auto& kept : extremes.by_output) {
    if (kept.size() != each) throw std::logic_error("the outputs have unequal counts of extremes");
    to = write_extremes(kept, to);
  }
  return array;
}

py::tuple summarize(const Sampler& sampler, const Map* measure, const Integrand& f,
                    const std::vector<Bounds>& bounds, u64 seed, unsigned threads, Reading reading,
                    const Span& span, const Keep& keep, const std::shared_ptr<Map>& learned,
                    u64 tile_points, std::optional<u64> position) {
  const PointSet& set = Access::points(sampler);
  const Problem problem{set, measure, f, bounds, seed, threads, std::move(reading)};
  const Request request{span, keep, learned};
  try {
    return to_python(
        without_gil([&] { return detail::summarize(problem, request, tile_points, position); }));
  } catch (const BadValue& bad) {
    const py::object type = py::module_::import("rqmc._base.errors").attr("BadValueError");
    const char* remedy =
        problem.reading.event && std::isnan(bad.value) ? ", or give failures=\"bound\"" : "";
    const py::object error =
        type(bad.finding, bad.point, bad.remedy + remedy, bad.value, bad.output, bad.evaluations);
    PyErr_SetObject(type.ptr(), error.ptr());
    throw py::error_already_set();
  }
}

Array join(const std::vector<std::pair<u64, Array>>& parts, u64 count) {
  const Array& first = parts.at(0).second;
  PaddedMean mean;
  for (const auto& [part_count, row] : parts) {
    if (row.size() != first.size()) refuse("the parts differ in size");
    mean.add(row.data(), size_of(row), part_count);
  }
  Array out(std::vector<py::ssize_t>(first.shape(), first.shape() + first.ndim()));
  mean.finish(size_of(out), detail::ceil_power_of_two(count), out.mutable_data());
  return out;
}

// An output at a time, so that no copy of all the candidates is held.
Array pruned_extremes(const std::vector<Array>& pieces, const Keep& keep) {
  const auto outputs = static_cast<std::size_t>(pieces.at(0).shape(0));
  const ExtremeCounts counts = keep.extremes.shared_among(outputs);
  std::size_t candidates = 0;
  for (const Array& piece : pieces) {
    if (piece.shape(0) != pieces[0].shape(0)) refuse("the pieces differ in their outputs");
    candidates += static_cast<std::size_t>(piece.shape(1));
  }
  if (pieces.size() == 1 && candidates <= counts.total()) return pieces[0];
  Array array({outputs, std::min(candidates, counts.total()), std::size_t{2}});
  double* to = array.mutable_data();
  std::vector<Extreme> kept;
  kept.reserve(candidates);
  for (std::size_t output = 0; output < outputs; ++output) {
    kept.clear();
    for (const Array& piece : pieces) append_extremes(piece, output, kept);
    if (kept.size() > counts.total()) detail::prune(kept, counts);
    to = write_extremes(kept, to);
  }
  return array;
}

std::vector<Tail> tails(const Array& array, u64 points, const Numbers& means) {
  if (static_cast<std::size_t>(array.shape(0)) < means.size()) refuse("extremes are missing");
  std::vector<Extreme> own;
  std::vector<Tail> found;
  for (std::size_t output = 0; output < means.size(); ++output) {
    own.clear();
    append_extremes(array, output, own);
    found.push_back(tail_of(own, points, means[output]));
  }
  return found;
}

std::vector<Request> requests_from(const py::object& listed) {
  std::vector<Request> found;
  for (const py::handle each : listed) {
    const auto [span, keep, learned] = each.cast<std::tuple<Span, Keep, std::shared_ptr<Map>>>();
    found.push_back({span, keep, learned});
  }
  return found;
}

}  // namespace

Summary summary_from(py::handle tuple) {
  const auto [moments, values, extremes, points, exponents] =
      tuple.cast<std::tuple<Array, Array, Array, u64, Numbers>>();
  Summary summary{static_cast<std::size_t>(moments.shape(2)),
                  copy_of(moments),
                  copy_of(values),
                  {{}, points},
                  exponents};
  for (std::size_t output = 0; output < static_cast<std::size_t>(extremes.shape(0)); ++output)
    append_extremes(extremes, output, summary.extremes.by_output.emplace_back());
  return summary;
}

py::tuple to_python(Summary&& summary) {
  const std::size_t outputs = summary.outputs, replicates = summary.replicates();
  const std::size_t points = summary.values.size() / outputs;
  return py::module_::import("rqmc._engine.task")
      .attr("Summary")(adopt(std::move(summary.moments), {replicates, 2, outputs}),
                       adopt(std::move(summary.values), {points, outputs}),
                       array_of(summary.extremes, outputs), summary.extremes.points,
                       summary.exponents);
}

Summary PythonRunner::run(const Request& request, u64 skipped) {
  const py::gil_scoped_acquire gil;
  const auto& [span, keep, learned] = request;
  return summary_from(
      runner_.attr("run_for_core")(span, keep, std::const_pointer_cast<Map>(learned), skipped));
}

Summary PythonRunner::evaluate_afresh(const Request& request, u64 batch) {
  const py::gil_scoped_acquire gil;
  return summary_from(runner_.attr("evaluate_afresh")(request.span, request.keep, batch));
}

std::vector<Request> PythonRunner::stored_stages(u64 first_replicate) const {
  const py::gil_scoped_acquire gil;
  return requests_from(runner_.attr("stored_stages")(first_replicate));
}

std::vector<Request> PythonRunner::outgrown_stages() const {
  const py::gil_scoped_acquire gil;
  return requests_from(runner_.attr("outgrown_stages")());
}

u64 PythonRunner::evaluations() const {
  const py::gil_scoped_acquire gil;
  return runner_.attr("points_spent").cast<u64>();
}

u64 PythonRunner::failures() const {
  const py::gil_scoped_acquire gil;
  return runner_.attr("failures").attr("total").cast<u64>();
}

Source PythonRunner::source() {
  const py::tuple parts = runner_.attr("source_for_core")();
  return {*this, Access::points(parts[0].cast<const Sampler&>()), parts[1].cast<u64>(),
          parts[2].cast<int>(), parts[3].cast<const Map*>()};
}

std::string PythonRunner::avoidable_failure() try {
  throw;
} catch (const py::error_already_set& error) {
  const py::gil_scoped_acquire gil;
  return runner_.attr("avoidable_failure")(error.value()).cast<std::string>();
}

void bind_engine(py::module_& module) {
  module.def("summarize", summarize, py::kw_only(), "sampler"_a, "measure"_a, "f"_a, "bounds"_a,
             "seed"_a, "threads"_a, "reading"_a, "span"_a, "keep"_a, "learned"_a, "tile_points"_a,
             "position"_a);
  module.def("growing_batch", detail::growing_batch);
  module.def("largest_batch", detail::largest_batch);
  module.attr("least_full_batch") = detail::least_full_batch;
  module.def("tails", tails);
  module.def("widened_for_tail", [](Bounds ends, const Array& means, double confidence, Side side,
                                    double unseen) {
    const Interval given{ends.low, ends.high, 0, 0, {}, {}};
    const Interval found = detail::widened_for_tail(given, view(means), confidence, side, unseen);
    return Bounds{found.low, found.high};
  });
  module.attr("keep_for_tails") = keep_for_tails;
  module.def("raise_exponents", [](py::handle given, const Numbers& exponents) {
    Summary summary = summary_from(given);
    raise_exponents(summary, exponents);
    return to_python(std::move(summary));
  });
  module.def("with_points",
             [](py::handle first, u64 n, py::handle more, u64 more_n, const Keep& keep) {
               Summary summary = summary_from(first);
               add_points(summary, n, summary_from(more), more_n, keep.extremes);
               return to_python(std::move(summary));
             });
  module.def("within_mean_bounds", py::overload_cast<Interval, Bounds, double>(within_mean_bounds));
  module.def("join", join);
  module.def("pruned_extremes", pruned_extremes);
  module.def("padding_factor", detail::padding_factor);
  py::dict reserved;
  for (const Reserved& range : reserved_replicates) reserved[range.purpose] = range.first;
  module.attr("index_unit") = Extreme::index_unit;
  module.attr("exact_places") = Extreme::exact_places;
  module.attr("reserved_replicates") = reserved;
}

}  // namespace rqmc::bindings
