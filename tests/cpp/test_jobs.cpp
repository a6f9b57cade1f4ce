// What simulation codes need: state, several outputs, progress, and the jobs beyond a mean.
#include <algorithm>
#include <memory>
#include <rqmc/rqmc.hpp>
#include <set>
#include <thread>

#include "check.hpp"

namespace {

// Shared among threads, it would square another point's coordinate.
struct Simulator {
  double workspace = 0;
  std::set<std::thread::id> callers{};

  double operator()(const double* x) {
    workspace = x[0];
    callers.insert(std::this_thread::get_id());
    std::this_thread::yield();
    return workspace * x[0];
  }
};

void two_outputs(const double* z, double* values) { std::copy_n(z, 2, values); }

double bent_sum(const double* z) { return z[0] + z[1] + 0.1 * z[2] * z[2]; }

}  // namespace

TEST(a_function_with_state_gets_one_thread_or_a_copy_for_each) {
  const rqmc::Sobol sobol(1, rqmc::Scramble::owen);
  const auto expected = rqmc::integrate(sobol, [](const double* x) { return x[0] * x[0]; });
  Simulator shared;
  CHECK(rqmc::integrate(sobol, shared).replicate_means == expected.replicate_means);
  CHECK(rqmc::replicate_means(sobol, {4096, 15}, std::ref(shared)) == expected.replicate_means);
  CHECK(shared.callers.size() == 1);

  rqmc::Options options;
  options.threads = 3;
  int made = 0;
  const auto by_value = rqmc::per_thread([&made] { return ++made, Simulator(); });
  CHECK(rqmc::integrate(sobol, by_value, options).replicate_means == expected.replicate_means);
  CHECK(made == 2 || made == 3);
  const auto by_pointer = rqmc::per_thread([] { return std::make_unique<Simulator>(); });
  CHECK(rqmc::integrate(sobol, by_pointer, options).replicate_means == expected.replicate_means);
}

TEST(progress_is_reported_on_the_calling_thread_and_can_cancel) {
  rqmc::Options options;
  options.threads = 2;
  std::vector<std::uint64_t> seen;
  options.progress = [&seen, caller = std::this_thread::get_id()](auto count, auto budget) {
    CHECK(std::this_thread::get_id() == caller && budget == 65536);
    seen.push_back(count);
    return true;
  };
  const auto total = rqmc::integrate(rqmc::Sobol(3), bent_sum, options).evaluations;
  CHECK(seen.size() >= 2 && seen.back() == total && std::is_sorted(seen.begin(), seen.end()));

  options.budget = std::uint64_t{1} << 35;
  options.progress = [](auto done, auto) { return done < 100000; };
  CHECK(throws<rqmc::Cancelled>("cancelled",
                                [&] { rqmc::integrate(rqmc::Sobol(3), bent_sum, options); }));
}

TEST(a_system_has_a_share_for_each_mode) {
  const auto checks = [](const double* z, double* values) {
    values[0] = 1e7 * z[0], values[1] = 1e-3 * z[1];
  };
  const auto beyond = [](double score) { return std::erfc(score / std::sqrt(2)) / 2; };
  const auto chance = [&](rqmc::System system, double first, double second) {
    return rqmc::system_probability(rqmc::Sobol(12), rqmc::Normal(), checks, system,
                                    {rqmc::above(1e7 * first), rqmc::below(-1e-3 * second)});
  };
  const auto any = chance(rqmc::System::series, 4.8, 4.5);
  CHECK_NEAR(any.interval.estimate / (beyond(4.8) + beyond(4.5)), 1, 0.01);
  CHECK_NEAR(any.mode_shares.at(1), beyond(4.5) / any.interval.estimate, 0.07);
  CHECK(any.region_outputs == std::vector<std::size_t>{1, 0});
  CHECK_NEAR(chance(rqmc::System::parallel, 3, 3.5).interval.estimate / (beyond(3) * beyond(3.5)),
             1, 0.03);
}

TEST(peaks_are_found_by_search_and_likely_failures_are_thrown) {
  const auto two_peaks = [](const double* z) {
    const auto peak = [z](double centre, double width) {
      double squares = 0;
      for (int j = 0; j < 3; ++j) squares += z[j] * z[j] - std::pow((z[j] - centre) / width, 2);
      return std::exp(squares / 2) / (width * width * width);
    };
    return peak(0.5, 0.2) + peak(0.5, 0.003);
  };
  rqmc::Options options;
  options.adapt = true;
  CHECK_NEAR(rqmc::integrate(rqmc::Sobol(3), rqmc::Normal(), two_peaks, options).interval.estimate,
             2, 0.01);
  const auto diverges = [](const double* z) { return z[1] > 4.2 ? NAN : 5 - z[0]; };
  CHECK(throws<std::domain_error>("returned nan", [&] {
    rqmc::probability(rqmc::Sobol(8), rqmc::Normal(), diverges, rqmc::below(0));
  }));
}

TEST(the_jobs_say_what_they_could_not_do) {
  const rqmc::Sobol sobol(3);
  const auto unseen = rqmc::probability(sobol, {}, bent_sum, rqmc::below(-1));
  CHECK(unseen.interval.caveat == rqmc::Caveat::poor_pilot && unseen.interval.high > 0);
  rqmc::Options plain;
  plain.adapt = false;
  CHECK(rqmc::quantile(sobol, {}, bent_sum, {1 - 1e-6}, plain)[0].interval.caveat ==
        rqmc::Caveat::few_points);
  CHECK_REFUSED("a level is 1", rqmc::quantile(sobol, {}, bent_sum, {0.5, 1}));
  CHECK_REFUSED("outputs is 0", rqmc::integrate_outputs(sobol, {}, 0, two_outputs));
  rqmc::Options options;
  options.bounds = rqmc::Bounds{0, 3};
  CHECK_REFUSED("needs none", rqmc::probability(sobol, {}, bent_sum, rqmc::above(2), options));
}
