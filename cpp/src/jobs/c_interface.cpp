#include <rqmc/rqmc.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <rqmc/rqmc.hpp>

#include "jobs/diagnosis.hpp"
#include "jobs/jobs.hpp"
#include "measures/map.hpp"
#include "support/access.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace {

using namespace rqmc;
using detail::infinity, detail::refuse;

constexpr rqmc_options defaults = [] {
  rqmc_options options{};  // The first value of each choice is its default.
  options.size = sizeof options;
  options.confidence = 0.95;
  options.low = -infinity;
  options.high = infinity;
  options.adapt = RQMC_AS_NEEDED;
  options.threads = 1;
  return options;
}();

// Where the structs ended in their first release. No caller's are shorter.
constexpr std::size_t first_options = offsetof(rqmc_options, threads) + sizeof(int32_t);
constexpr std::size_t first_result = offsetof(rqmc_result, unused) + sizeof(int32_t);

static_assert(static_cast<int>(Side::upper) == RQMC_UPPER &&
              static_cast<int>(Guarantee::asymptotic) == RQMC_ASYMPTOTIC &&
              static_cast<int>(Caveat::poor_pilot) == RQMC_POOR_PILOT);

thread_local std::array<char, 2048> last_message{};
thread_local std::vector<Warning> last_warnings;

struct Stopped : std::runtime_error {
  using std::runtime_error::runtime_error;
};

int failed(int status, const char* text) noexcept {
  if (status != RQMC_OK) last_warnings.clear();
  std::snprintf(last_message.data(), last_message.size(), "%s", text);
  return status;
}

template <class Body>
int guarded(Body body) noexcept {
  const rqmc::detail::MaskedTraps masked;
  try {
    last_warnings.clear();
    body();
    return failed(RQMC_OK, "");
  } catch (const std::invalid_argument& error) {
    return failed(RQMC_BAD_ARGUMENT, error.what());
  } catch (const std::domain_error& error) {
    return failed(RQMC_BAD_VALUE, error.what());
  } catch (const Stopped& error) {
    return failed(RQMC_STOPPED, error.what());
  } catch (const std::bad_alloc&) {
    return failed(RQMC_NO_MEMORY, "there is not enough memory; lower the budget");
  } catch (const std::exception& error) {
    return failed(RQMC_FAILED, error.what());
  } catch (...) {
    return failed(RQMC_FAILED, "f threw an exception; let it return a status instead");
  }
}

template <class Pointer>
void require(Pointer pointer, const char* name) {
  if (pointer == nullptr) refuse(name, " is null; give its address");
}

void check_size(const char* name, std::size_t size, std::size_t least, std::size_t most) {
  if (size >= least && size <= most) return;
  refuse("the size of ", name, " is ", size,
         "; set it to that of the struct, with a header no newer than the library");
}

void check_choice(const char* name, int32_t value, int32_t most) {
  if (value < 0 || value > most) refuse(name, " is ", value, "; give one of its values in rqmc.h");
}

rqmc_options checked(const rqmc_options* given) {
  rqmc_options own = defaults;
  if (given == nullptr) return own;
  check_size("options", given->size, first_options, sizeof own);
  std::memcpy(&own, given, given->size);
  check_choice("sampler", own.sampler, RQMC_IID);
  check_choice("measure", own.measure, RQMC_NORMAL);
  check_choice("method", own.method, RQMC_GAFFKE);
  check_choice("side", own.side, RQMC_UPPER);
  if (own.threads < 0) refuse("threads is ", own.threads, "; give their number, or 0 for all");
  return own;
}

Options options_from(const rqmc_options& given) {
  constexpr Method methods[] = {Method::student, Method::hall, Method::betting, Method::gaffke};
  Options options{given.budget, given.atol, given.rtol};
  if (given.low != -infinity || given.high != infinity)
    options.bounds = Bounds{given.low, given.high};
  if (given.method != RQMC_DEFAULT) options.method = methods[given.method - 1];
  if (given.adapt != RQMC_AS_NEEDED) options.adapt = given.adapt != 0;
  options.confidence = given.confidence;
  options.side = static_cast<Side>(given.side);
  options.seed = given.seed;
  options.threads = static_cast<unsigned>(given.threads);
  return options;
}

Sampler sampler_from(const rqmc_options& given, int dim) {
  if (dim < 1) refuse("dim is ", dim, "; give at least 1");
  const auto size = static_cast<std::size_t>(dim);
  if (given.sampler == RQMC_LATTICE) return Lattice(size);
  if (given.sampler == RQMC_HALTON) return Halton(size);
  if (given.sampler == RQMC_IID) return IID(size);
  return Sobol(size, given.sampler == RQMC_SOBOL_OWEN ? Scramble::owen : Scramble::lms);
}

Measure measure_from(const rqmc_options& given, int dim) {
  if (given.inputs == nullptr && given.input_count == 0)
    return given.measure == RQMC_NORMAL ? Measure(Normal()) : Measure();
  require(given.inputs, "inputs");
  if (given.input_count != static_cast<std::size_t>(dim))
    refuse("input_count is ", given.input_count, " and dim is ", dim, "; make them equal");
  if (given.measure != RQMC_UNIFORM) refuse("both measure and inputs are set; leave one out");
  std::vector<Marginal> marginals;
  for (const rqmc_input* input = given.inputs; input != given.inputs + dim; ++input) {
    const std::string name(input->name, std::find(input->name, std::end(input->name), '\0'));
    marginals.push_back(distribution(name.substr(0, name.find_last_not_of(' ') + 1), input->loc,
                                     input->scale, input->shape));
  }
  return Marginals(marginals);
}

auto of_point(rqmc_function f, void* data, int dim) {
  require(f, "f");
  return [=](const double* x) {
    double value = std::numeric_limits<double>::quiet_NaN();
    const int status = f(dim, x, &value, data);
    if (status != 0)
      throw Stopped(detail::message("f returned the status ", status, ", which stops the run"));
    return value;
  };
}

void check_result(const rqmc_result* result) {
  require(result, "result");
  check_size("result", result->size, first_result, sizeof *result);
}

void write_result(const Interval& found, std::uint64_t evaluations, bool converged,
                  rqmc_result* result) {
  rqmc_result whole{result->size, found.estimate, found.low, found.high, evaluations, 0, 0, 0, 0};
  whole.guarantee = static_cast<int32_t>(found.guarantee);
  whole.caveat = static_cast<int32_t>(found.caveat);
  whole.converged = converged ? 1 : 0;
  std::memcpy(result, &whole, whole.size);
}

template <class Found>
void report(const Found& found, rqmc_result* result) {
  last_warnings = found.warnings;
  write_result(found.interval, found.evaluations, found.converged, result);
}

// Calls job(sampler, measure, f, options) on the checked arguments, and reports what it returns.
template <class Job>
int run_job(rqmc_function f, void* data, int dim, const rqmc_options* options, rqmc_result* result,
            Job job) {
  return guarded([&] {
    check_result(result);
    const rqmc_options own = checked(options);
    const Sampler sampler = sampler_from(own, dim);
    report(job(sampler, measure_from(own, dim), of_point(f, data, dim), options_from(own)), result);
  });
}

const char* text_of_warning(int index, std::string Warning::* text) {
  const auto at = static_cast<std::size_t>(index);
  return at < last_warnings.size() ? (last_warnings[at].*text).c_str() : "";
}

}  // namespace

int rqmc_default_options(rqmc_options* options, size_t size) {
  return guarded([&] {
    require(options, "options");
    check_size("options", size, first_options, sizeof defaults);
    std::memcpy(options, &defaults, size);
    options->size = size;
  });
}

int rqmc_points(int dim, uint64_t replicate, uint64_t start, uint64_t n,
                const rqmc_options* options, double* out) {
  return guarded([&] {
    require(out, "out");
    const rqmc_options own = checked(options);
    const Sampler sampler = sampler_from(own, dim);
    const Measure measure = measure_from(own, dim);
    sampler.fill({n, 1, own.seed, replicate, static_cast<unsigned>(own.threads)}, out, start);
    const auto& map = detail::Access::map(measure);
    constexpr uint64_t points_at_a_time = 1024;
    detail::Buffer<double> scratch;
    for (uint64_t first = 0; map && first < n; first += points_at_a_time) {
      map->apply(out + first * sampler.dim(), std::min(points_at_a_time, n - first), sampler.dim(),
                 scratch);
    }
  });
}

int rqmc_integrate(rqmc_function f, void* data, int dim, const rqmc_options* options,
                   rqmc_result* result) {
  return run_job(f, data, dim, options, result,
                 [](const auto&... all) { return integrate(all...); });
}

int rqmc_probability(rqmc_function f, void* data, int dim, double threshold, int is_above,
                     const rqmc_options* options, rqmc_result* result) {
  const auto job = [&](const auto& sampler, const auto& measure, const auto& g, const auto& own) {
    return probability(sampler, measure, g, {threshold, is_above != 0}, own);
  };
  return run_job(f, data, dim, options, result, job);
}

int rqmc_quantile(rqmc_function f, void* data, int dim, double level, const rqmc_options* options,
                  rqmc_result* result, rqmc_result* tail_mean) {
  const auto job = [&](const auto& sampler, const auto& measure, const auto& g, const auto& own) {
    if (tail_mean != nullptr) check_result(tail_mean);
    QuantileResult found = quantile(sampler, measure, g, {level}, own)[0];
    if (tail_mean != nullptr)
      write_result(found.tail_mean, found.evaluations, found.converged, tail_mean);
    return found;
  };
  return run_job(f, data, dim, options, result, job);
}

int rqmc_normal_probability(int dim, const double* cov, const double* low, const double* high,
                            const rqmc_options* options, rqmc_result* result) {
  return guarded([&] {
    check_result(result);
    require(cov, "cov");
    require(low, "low");
    require(high, "high");
    if (dim < 1) refuse("dim is ", dim, "; give at least 1");
    const rqmc_options given = checked(options);
    if (given.input_count != 0) refuse("inputs are set, but cov describes X; leave them out");
    const Options own = options_from(given);
    const NormalOptions box{{},       infinity,   false,      true,           own.budget,
                            own.atol, own.rtol,   own.method, own.confidence, own.side,
                            own.seed, own.threads};
    const auto size = static_cast<std::size_t>(dim);
    report(normal_probability({cov, cov + size * size}, {low, low + size}, {high, high + size},
                              box)[0],
           result);
  });
}

int rqmc_interval(const double* values, size_t count, const rqmc_options* options,
                  rqmc_result* result) {
  return guarded([&] {
    check_result(result);
    require(values, "values");
    Options own = options_from(checked(options));
    own.budget = 0;
    own.atol = own.rtol = 0;
    detail::Diagnosis diagnosis;
    Interval finished = detail::interval_of_values({values, count}, own, 0, 0, diagnosis);
    last_warnings = diagnosis.about(0, finished);
    write_result(finished, count, true, result);
  });
}

const char* rqmc_message(void) { return last_message.data(); }
int rqmc_warning_count(void) { return static_cast<int>(last_warnings.size()); }
const char* rqmc_warning_code(int index) { return text_of_warning(index, &Warning::code); }
const char* rqmc_warning_message(int index) { return text_of_warning(index, &Warning::message); }
const char* rqmc_version(void) { return RQMC_VERSION; }
