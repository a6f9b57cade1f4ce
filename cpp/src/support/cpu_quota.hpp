#pragma once

#include <string>

namespace rqmc::detail {

// The CPUs that the process's control groups allow, rounded up, or 0 when there is no limit.
// `membership` is a file in the form of /proc/self/cgroup, and `mount` holds the groups.
unsigned cpu_quota(const std::string& membership, const std::string& mount);

}  // namespace rqmc::detail
