// Runs the job that its arguments name, for tests/python/jobs/test_shared_with_cpp.py to compare.
// It prints the evaluations, and then the ends of each interval.
#include <iostream>
#include <rqmc/rqmc.hpp>

namespace {

void two_outputs(const double* z, double* values) {
  values[0] = 1 / (1 + z[0] * z[0] + z[1] * z[1]);
  values[1] = z[0] + z[2] > 1 ? 1 : 0;
}

double bent_sum(const double* z) { return z[0] + z[1] + 0.1 * z[2] * z[2]; }

void print(std::uint64_t evaluations, const std::vector<rqmc::Interval>& intervals) {
  std::cout.precision(17);
  std::cout << evaluations;
  for (const rqmc::Interval& each : intervals) std::cout << ' ' << each.low << ' ' << each.high;
}

void run(const std::string& job, rqmc::Options options) {
  const rqmc::Sobol sobol(3);
  const rqmc::Normal normal;
  if (job == "outputs" || job == "volume") {
    if (options.method) options.bounds_of_outputs = {{0, 1}, {0, 2}};
    const rqmc::Measure measure =
        job == "volume" ? rqmc::Box({0, 0, 0}, {1, 2, 3}) : rqmc::Measure(normal);
    const auto found = rqmc::integrate_outputs(sobol, measure, 2, two_outputs, options);
    print(found[0].evaluations, {found[0].interval, found[1].interval});
  } else if (job == "quantile") {
    const auto found = rqmc::quantile(sobol, normal, bent_sum, {0.1, 0.999}, options);
    print(found[0].evaluations,
          {found[0].interval, found[1].interval, found[0].tail_mean, found[1].tail_mean});
  } else if (job == "box") {
    rqmc::NormalOptions own;
    own.seed = options.seed;
    own.method = options.method;
    own.rtol = options.rtol;
    const auto found = rqmc::normal_probability({2, 1, 1, 1}, {1}, {3, 4}, own)[0];
    print(found.evaluations, {found.interval});
  } else {
    const rqmc::Threshold threshold = rqmc::above(job == "event" ? 5 : -4);
    const auto found = rqmc::probability(sobol, normal, bent_sum, threshold, options);
    print(found.evaluations, {found.interval});
  }
}

}  // namespace

int main(int, char** words) try {
  const std::string job = words[1], method = words[2], adapt = words[3];
  rqmc::Options options;
  options.seed = 7;
  options.simultaneous = true;
  if (method == "gaffke") options.method = rqmc::Method::gaffke;
  if (method == "betting") options.method = rqmc::Method::betting;
  if (adapt != "-") options.adapt = adapt == "adapt";
  options.rtol = std::stod(words[4]);
  run(job, options);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
