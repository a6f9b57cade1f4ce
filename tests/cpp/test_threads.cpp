#include <atomic>
#include <thread>

#include "check.hpp"
#include "support/threads.hpp"

using rqmc::detail::run_both;

TEST(two_jobs_share_threads_only_where_allowed) {
  for (const unsigned threads : {1U, 2U}) {
    std::thread::id first, second;
    run_both(
        threads, [&] { first = std::this_thread::get_id(); },
        [&] { second = std::this_thread::get_id(); });
    CHECK(first == std::this_thread::get_id() && second != std::thread::id());
    CHECK((first == second) == (threads == 1));
  }
}

TEST(an_error_in_either_of_two_jobs_reaches_the_caller_and_the_first_stops_the_second) {
  const auto fail = [] { throw std::domain_error("own"); };
  std::atomic<bool> has_finished{false};
  const auto wait_long = [&] {
    for (int step = 0; step < 5000; ++step) {
      rqmc::detail::poll_interrupt();
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    has_finished = true;
  };
  CHECK(throws<std::domain_error>("own", [&] { run_both(2, [] {}, fail); }));
  CHECK(throws<std::domain_error>("own", [&] { run_both(2, fail, wait_long); }));
  CHECK(!has_finished);
}
