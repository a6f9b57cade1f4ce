// How many CPUs and how much memory this process may use.
#pragma once

#include <string>

namespace rqmc::detail {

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
