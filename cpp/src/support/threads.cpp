// Threads are started for one call and ended with it. So none spins beside the caller's next work,
// none is there to be lost in a fork, and the host's own OpenMP threads are never touched.
#include "support/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <exception>
#include <future>
#include <mutex>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "support/bits.hpp"

namespace rqmc::detail {
namespace {

// Starting threads can cost a quarter of this, so a shorter job is done alone.
constexpr std::chrono::duration<double> worth_sharing{1.2e-3};
// Enough for an integrand that mostly waits, and few enough that they can all be started.
constexpr u64 most_threads_a_cpu = 16;

#ifdef _OPENMP
// OpenMP ends the process when it cannot start a thread. So where that may happen, as many are
// tried first. If some fail, half of the others leave room for the work itself.
unsigned threads_that_start(unsigned wanted) {
  if (wanted <= usable_cpus() && std::isinf(memory_left_under_caps())) return wanted;
  std::vector<std::thread> tried;
  tried.reserve(wanted + 1);
  std::mutex gate;
  unsigned count = wanted;
  try {
    const std::scoped_lock closed(gate);
    while (tried.size() <= wanted)
      tried.emplace_back([&gate] { const std::scoped_lock passed(gate); });
  } catch (const std::system_error&) {
    count = static_cast<unsigned>(tried.size() / 2);
  }
  for (std::thread& each : tried) each.join();
  return count;
}
#endif

// Starts threads - 1 threads that run `help`, or as many as the system allows.
std::vector<std::thread> start_helpers(unsigned threads, const std::function<void()>& help) {
  std::vector<std::thread> helpers;
  helpers.reserve(threads);
  try {
#ifdef _OPENMP
    threads = threads_that_start(threads);
    if (threads < 2) return helpers;
    // Through OpenMP they follow OMP_PLACES. Their team belongs to a thread of our own, and ends
    // with it. That thread stays idle, as it has the caller's place.
    // A thread that spins at OpenMP's barriers takes a CPU from the others for milliseconds. It
    // spins little in a team that outnumbers the CPUs, so a full team gets a spare thread, unless
    // that would upset the places.
    const bool has_spare = threads == usable_cpus() && omp_get_proc_bind() == omp_proc_bind_false;
    helpers.emplace_back([threads, size = has_spare ? threads + 1 : threads, &help] {
#pragma omp parallel num_threads(size)
      {
        const auto number = static_cast<unsigned>(omp_get_thread_num());
        if (number != 0 && number < threads) help();
      }
#ifndef __clang__
      // GCC's threads would still be exiting, locks in hand, when the caller goes on to fork. There
      // a pause waits for them, and touches only this thread's team.
      omp_pause_resource_all(omp_pause_soft);
#endif
    });
#else
    while (helpers.size() + 1 < threads) helpers.emplace_back(help);
#endif
  } catch (const std::system_error&) {
    return helpers;  // Those that did start share the work.
  }
  return helpers;
}

void share_tasks(u64 first, u64 count, unsigned threads, const Worker& own_worker,
                 const std::function<Worker()>& new_worker) {
  std::atomic<u64> next{first};
  std::mutex failure_lock;
  std::exception_ptr failure;
  u64 failed_task = count;
  const auto work = [&](bool is_caller) {
    u64 task = first;
    try {
      const Worker fresh = is_caller ? Worker() : new_worker();
      while ((task = next++) < count) {
        (is_caller ? own_worker : fresh)(task);
        if (is_caller) poll_interrupt();
      }
    } catch (...) {
      next = count;
      const std::scoped_lock lock(failure_lock);
      if (task < failed_task) {
        failed_task = task;
        failure = std::current_exception();
      }
    }
  };
  const std::function<void()> help = with_own_rounding([&] { work(false); });
  std::vector<std::thread> helpers = start_helpers(threads, help);
  work(true);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

// Inside the host's parallel region the CPUs are taken, unless it allows nesting.
bool host_has_the_cpus() {
#ifdef _OPENMP
  return omp_get_active_level() >= omp_get_max_active_levels();
#else
  return false;
#endif
}

thread_local const std::atomic<bool>* own_cancellation = nullptr;

void run_until_cancelled(const std::function<void()>& work, const std::atomic<bool>& is_cancelled) {
  own_cancellation = &is_cancelled;
  interrupt_hook = [] {
    if (*own_cancellation) throw std::runtime_error("cancelled");
  };
  work();
}

}  // namespace

void run_both(unsigned threads, const std::function<void()>& first,
              const std::function<void()>& second) {
  std::atomic<bool> is_cancelled{false};
  std::future<void> helper;  // Its destructor waits for the thread.
  try {
    if ((threads != 0 ? threads : default_threads()) > 1 && !host_has_the_cpus())
      helper = std::async(std::launch::async,
                          with_own_rounding([&] { run_until_cancelled(second, is_cancelled); }));
  } catch (const std::system_error&) {
    helper = {};  // The caller does both.
  }
  try {
    first();
    if (!helper.valid()) return second();
    while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
      poll_interrupt();
  } catch (...) {
    is_cancelled = true;
    throw;
  }
  helper.get();
}

void for_each_task(u64 count, unsigned threads, const std::function<Worker()>& new_worker) {
  if (host_has_the_cpus()) threads = 1;
  const Worker worker = new_worker();
  const auto began = std::chrono::steady_clock::now();
  for (u64 done = 1; done <= count; ++done) {
    worker(done - 1);
    poll_interrupt();
    const u64 left = count - done;
    if (threads == 1 || left < 2) continue;
    // The first tasks run cold, so they predict the rest only once some time has passed.
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
    if (spent * 16 < worth_sharing || spent * left < worth_sharing * done) continue;
    const u64 wanted = threads != 0 ? threads : default_threads();
    threads = static_cast<unsigned>(std::min({left, wanted, most_threads_a_cpu * usable_cpus()}));
    if (threads > 1) return share_tasks(done, count, threads, worker, new_worker);
  }
}

}  // namespace rqmc::detail
