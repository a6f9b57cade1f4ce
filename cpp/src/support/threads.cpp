#include "support/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

#include "support/bits.hpp"
#include "support/cpu_quota.hpp"
#include "support/interrupt.hpp"

namespace rqmc::detail {

#ifdef _OPENMP

namespace {

thread_local bool has_idle_threads = false;

// Starting threads can cost a quarter of this, so a shorter job is done alone.
constexpr std::chrono::duration<double> worth_sharing{1.2e-3};
// Enough for an integrand that mostly waits, and few enough that they can all be started.
constexpr unsigned most_threads_a_cpu = 16;

void share_tasks(u64 first, u64 count, unsigned threads, const Worker& own_worker,
                 const std::function<Worker()>& new_worker) {
  // GCC's OpenMP hangs in a forked child that inherits its pool, so the pool ends before a fork.
  [[maybe_unused]] static const int registered =
      pthread_atfork(release_idle_threads, nullptr, nullptr);

  std::atomic<u64> next{first};
  std::mutex failure_lock;
  std::exception_ptr failure;
  u64 failed_task = count;
  has_idle_threads = true;
#pragma omp parallel num_threads(threads)
  {
    u64 task = first;
    try {
      const bool is_caller = omp_get_thread_num() == 0;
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
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

unsigned default_threads() {
  static const unsigned quota = cpu_quota("/proc/self/cgroup", "/sys/fs/cgroup");
  const auto usable = static_cast<unsigned>(std::min(omp_get_max_threads(), omp_get_num_procs()));
  return quota == 0 ? usable : std::min(usable, quota);
}

void release_idle_threads() {
  if (has_idle_threads && omp_in_parallel() == 0) omp_pause_resource_all(omp_pause_soft);
  has_idle_threads = false;
}

#else

unsigned default_threads() { return 1; }
void release_idle_threads() {}

#endif

void for_each_task(u64 count, [[maybe_unused]] unsigned threads,
                   const std::function<Worker()>& new_worker) {
  const Worker worker = new_worker();
  [[maybe_unused]] const auto began = std::chrono::steady_clock::now();
  for (u64 done = 1; done <= count; ++done) {
    worker(done - 1);
    poll_interrupt();
#ifdef _OPENMP
    const u64 left = count - done;
    if (threads == 1 || left < 2) continue;
    // The first tasks run cold, so they predict the rest only once some time has passed.
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
    if (spent * 16 < worth_sharing || spent * left < worth_sharing * done) continue;
    const u64 most = u64{most_threads_a_cpu} * static_cast<u64>(omp_get_num_procs());
    threads =
        static_cast<unsigned>(std::min({left, most, u64{threads ? threads : default_threads()}}));
    if (threads > 1) return share_tasks(done, count, threads, worker, new_worker);
#endif
  }
}

}  // namespace rqmc::detail
