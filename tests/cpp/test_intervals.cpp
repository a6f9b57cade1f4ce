#include <algorithm>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

std::vector<double> golden_squares() {
  std::vector<double> values;
  for (int i = 1; i <= 200; ++i)
    values.push_back(std::pow(std::fmod(0.6180339887498949 * i, 1), 2));
  return values;
}

}  // namespace

// The first pair agrees with the confseq package.
TEST(betting_has_its_reference_values) {
  const auto golden = rqmc::betting_interval(golden_squares(), {0, 1});
  CHECK_NEAR(golden.low, 0.28058347051144, 1e-11);
  CHECK_NEAR(golden.high, 0.39269486091136, 1e-11);
  CHECK(golden.guarantee == rqmc::Guarantee::finite_sample && golden.caveat == rqmc::Caveat::none);
  CHECK_NEAR(rqmc::betting_interval(std::vector(100, 0.5), {0, 1}).low, 0.47558521979571, 1e-11);
  const auto zeros = rqmc::betting_interval(std::vector(100, 0.0), {0, 1});
  CHECK(zeros.low == 0);
  CHECK_NEAR(zeros.high, 0.04791373333674, 1e-11);
}

TEST(student_has_its_closed_form_for_two_values) {
  const auto found = rqmc::student_interval(std::vector{1.0, 3.0});
  CHECK_NEAR(found.high, 2 + std::tan(0.475 * 3.141592653589793), 1e-11);
  CHECK(rqmc::student_interval(std::vector(5, 0.1)).caveat == rqmc::Caveat::zero_width);
}

TEST(gaffke_has_its_closed_form_for_equal_values) {
  for (const std::size_t count : {1, 2, 9, 1000}) {
    const auto found = rqmc::gaffke_interval(std::vector(count, 0.25), {0, 1});
    const double kept = std::pow(0.025, 1 / static_cast<double>(count));
    CHECK_NEAR(found.low, 0.25 * kept, 1e-10);
    CHECK_NEAR(found.high, 1 - 0.75 * kept, 1e-10);
  }
}

TEST(a_confidence_sequence_narrows_around_the_mean) {
  rqmc::ConfidenceSequence sequence({0, 1});
  rqmc::Interval last = sequence.interval();
  CHECK(last.low == 0 && last.high == 1);
  for (const double value : rqmc::IID(1).points({5000, 1, 3})) {
    sequence.update(value);
    const rqmc::Interval now = sequence.interval();
    CHECK(now.contains(0.5) && now.low >= last.low && now.high <= last.high);
    last = now;
  }
  CHECK(last.width() < 0.04 && last.guarantee == rqmc::Guarantee::anytime);
  CHECK_REFUSED("outside the bounds", sequence.update(std::vector{0.5, 2.0}));
  CHECK(sequence.count() == 5000);
}

TEST(intervals_refuse_what_voids_them) {
  auto values = golden_squares();
  CHECK_REFUSED("confidence is 95", rqmc::student_interval(values, 95));
  CHECK_REFUSED("low < high", rqmc::betting_interval(values, {1, 0}));
  CHECK_REFUSED("outside the bounds", rqmc::gaffke_interval(values, {0, 0.5}));
  CHECK_REFUSED("at least 2", rqmc::student_interval(std::vector{1.0}));
  std::sort(values.begin(), values.end());
  CHECK_REFUSED("sorted", rqmc::betting_interval(values, {0, 1}));
}
