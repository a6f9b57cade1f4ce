// The ring of tiles through which a second thread serves an f that stays on the calling thread.
#include <atomic>
#include <rqmc/rqmc.hpp>
#include <thread>

#include "check.hpp"
#include "engine/engine.hpp"
#include "stopping/tails.hpp"
#include "support/access.hpp"

namespace {

using namespace rqmc::detail;

struct OnCallingThread final : Integrand {
  [[nodiscard]] bool stays_on_calling_thread() const override { return true; }

  [[nodiscard]] std::shared_ptr<double> arrange(const double* points, std::size_t count,
                                                std::size_t dim) const override {
    if (std::this_thread::get_id() != caller) was_helped = true;
    const auto copy = std::make_shared<Numbers>(points, points + count * dim);
    return {copy, copy->data()};
  }

  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override {
    CHECK(std::this_thread::get_id() == caller);
    rows += count;
    if (rows > throws_after) throw std::range_error("own");
    double* out = with_room(values, count);
    for (std::size_t i = 0; i < count; ++i) out[i] = rows > nan_after ? NAN : points[i * dim];
    return 1;
  }

  u64 throws_after = max_index, nan_after = max_index;
  std::thread::id caller = std::this_thread::get_id();
  mutable std::atomic<bool> was_helped{false};
  mutable u64 rows = 0;
};

Summary summary_of(const OnCallingThread& f, unsigned threads) {
  const rqmc::Sobol sobol(32);
  const rqmc::Normal normal;
  const Problem problem{Access::points(sobol), Access::map(normal).get(), f, {}, 1, threads};
  return summarize(problem, {{0, 4, 0, u64{1} << 16}, keep_for_tails}, 2048);
}

}  // namespace

TEST(a_helper_makes_the_points_and_changes_no_bit) {
  const OnCallingThread alone, helped;
  CHECK(summary_of(alone, 1).moments == summary_of(helped, 2).moments);
  CHECK(!alone.was_helped && helped.rows == alone.rows);
  // On a busy machine the caller may make every tile of one run itself.
  for (int run = 0; run < 1000 && !helped.was_helped; ++run) summary_of(helped, 2);
  CHECK(helped.was_helped);
}

TEST(the_earliest_error_leaves_the_ring) {
  OnCallingThread throwing, both;
  throwing.throws_after = both.nan_after = 100000;
  both.throws_after = both.nan_after + 4096;
  CHECK(throws<std::range_error>("own", [&] { summary_of(throwing, 2); }));
  CHECK(throws<BadValue>("returned nan", [&] { summary_of(both, 2); }));
}
