#pragma once

#include <cfenv>
#include <cstdint>
#include <functional>
#include <string>

namespace rqmc::detail {

using Worker = std::function<void(std::uint64_t task)>;

// Runs tasks 0 .. count - 1, with one worker for each thread. Task 0 runs first, on the calling
// thread. `threads` = 0 means the default. The exception of the earliest task reaches the caller.
void for_each_task(std::uint64_t count, unsigned threads,
                   const std::function<Worker()>& new_worker);

// Runs `first` on the calling thread, and `second` beside it if `threads` allows. For work that is
// known to repay a thread. An exception in the first ends the second at its next poll_interrupt.
void run_both(unsigned threads, const std::function<void()>& first,
              const std::function<void()>& second);

// For a new thread: `work` under the caller's floating-point settings, so that both round alike.
// On Windows a thread does not inherit them.
template <class Work>
auto with_own_rounding(Work work) {
  std::fenv_t settings;
  std::fegetenv(&settings);
  return [=] {
    std::fesetenv(&settings);
    work();
  };
}

// Long loops call poll_interrupt on the calling thread. A host that installs a hook for that
// thread ends the call by throwing from it.
inline thread_local void (*interrupt_hook)() = nullptr;

inline void poll_interrupt() {
  if (interrupt_hook != nullptr) interrupt_hook();
}

// How many CPUs and how much memory this process may use.

// The CPUs in the affinity mask.
unsigned usable_cpus();

// The least of those, a container's quota, and OMP_NUM_THREADS.
unsigned default_threads();

// In bytes: the machine's memory, or the limit of a container, a batch job or a service.
double usable_memory();
// What a cap such as `ulimit -v` leaves; infinite if there is none.
double memory_left_under_caps();

// What the process's control groups allow, or infinity. `membership` is a file in the form of
// /proc/self/cgroup, and `mount` holds the groups.
double cpu_quota(const std::string& membership, const std::string& mount);
double memory_quota(const std::string& membership, const std::string& mount);

}  // namespace rqmc::detail
