// A host program with OpenMP threads of its own.
#include <omp.h>
#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <numeric>
#include <rqmc/rqmc.hpp>
#include <thread>

#include "check.hpp"

namespace {

thread_local int kept = 0;

std::vector<double> shared_work() {
  return rqmc::replicate_means(rqmc::Sobol(4), {1 << 20, 2, 1, 0, 2},
                               [](const double* x) { return x[0]; });
}

int sum_over_the_hosts_threads(int added) {
  int sum = 0;
#pragma omp parallel num_threads(2) reduction(+ : sum)
  sum += kept += added;
  return sum;
}

}  // namespace

TEST(the_hosts_threads_keep_their_data) {
  CHECK(sum_over_the_hosts_threads(1) == 2);
  shared_work();
  CHECK(sum_over_the_hosts_threads(0) == 2);
}

#ifndef _WIN32
TEST(a_forked_child_can_still_work) {
  // qemu 7.2 itself aborts when a forked child starts a thread.
  if (std::getenv("RQMC_UNDER_QEMU") != nullptr) throw Skipped();
  sum_over_the_hosts_threads(0);
  const std::vector<double> expected = shared_work();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(shared_work() == expected ? 0 : 1);
  }
  int status = 1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}
#endif

TEST(an_integrand_can_keep_data_for_each_thread_by_its_openmp_number) {
  const auto threads = static_cast<unsigned>(std::max(2, omp_get_num_procs()));
  std::vector<int> calls(threads);
  std::atomic<bool> is_shared{false};
  rqmc::replicate_means(rqmc::Sobol(1), {16, 16, 1, 0, threads}, [&](const double* x) {
    const int own = ++calls.at(static_cast<std::size_t>(omp_get_thread_num()));
    if (omp_get_thread_num() != 0) is_shared = true;
    // However busy the machine is, another thread gets its turn.
    for (int step = 0; own == 128 && !is_shared && step < 60000; ++step) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return x[0];
  });
  CHECK(std::accumulate(calls.begin(), calls.end(), 0) == 256);
  CHECK(calls[0] < 256);
}

#ifndef __clang__  // Its OpenMP keeps threads in a pool, and sees to forks itself.
TEST(no_thread_outlives_its_call) {
  static std::atomic<int> alive{0};
  struct SlowToEnd {
    SlowToEnd() { ++alive; }
    ~SlowToEnd() {
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
      --alive;
    }
  };
  rqmc::replicate_means(rqmc::Sobol(1), {16, 16, 1, 0, 2}, [](const double* x) {
    thread_local const SlowToEnd mark;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return x[0];
  });
  CHECK(alive == 1);  // The caller.
}
#endif
