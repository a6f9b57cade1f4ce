#include "support/threads.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <rqmc/build_info.hpp>
#include <thread>

#include "kernels/kernels.hpp"
#include "support/buffer.hpp"

#if defined(_WIN32)
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

namespace rqmc::detail {
namespace {

constexpr double unlimited = infinity;
constexpr const char* own_membership = "/proc/self/cgroup";
constexpr const char* own_mount = "/sys/fs/cgroup";

using GroupLimit = double (*)(const std::string& folder);

// Each reads the files of version 2 of control groups, then of version 1. "max" reads as no number.
double cpus_of_group(const std::string& folder) {
  double quota = 0, period = 0;
  std::ifstream(folder + "/cpu.max") >> quota >> period;
  if (period <= 0) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? std::ceil(quota / period) : unlimited;
}

double memory_of_group(const std::string& folder) {
  double bytes = 0;
  std::ifstream(folder + "/memory.max") >> bytes;
  if (bytes <= 0) std::ifstream(folder + "/memory.limit_in_bytes") >> bytes;
  return bytes > 0 ? bytes : unlimited;
}

// A limit on any ancestor binds too. In a container only the root of the path may exist.
double least_along(const std::string& root, std::string path, GroupLimit limit) {
  double least = limit(root);
  for (; path.size() > 1 && path.front() == '/'; path.erase(path.rfind('/'))) {
    least = std::min(least, limit(root + path));
  }
  return least;
}

double least_of_groups(const std::string& membership, const std::string& mount,
                       const std::string& controller, GroupLimit limit) {
  const std::string listed = "," + controller + ",", own_root = mount + "/" + controller;
  double least = unlimited;
  std::ifstream groups(membership);
  std::string id, controllers, path;
  while (std::getline(groups, id, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path)) {
    if (controllers.empty()) {
      least = std::min(least, least_along(mount, path, limit));
    } else if (("," + controllers + ",").find(listed) != std::string::npos) {
      least = std::min(least, least_along(own_root, path, limit));
    }
  }
  return least;
}

double threads_wanted() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  const char* variable = std::getenv("OMP_NUM_THREADS");
  const long wanted = variable == nullptr ? 0 : std::strtol(variable, nullptr, 10);
  return wanted > 0 ? static_cast<double>(wanted) : unlimited;
#endif
}

}  // namespace

double cpu_quota(const std::string& membership, const std::string& mount) {
  return least_of_groups(membership, mount, "cpu", cpus_of_group);
}

double memory_quota(const std::string& membership, const std::string& mount) {
  return least_of_groups(membership, mount, "memory", memory_of_group);
}

unsigned usable_cpus() {
#if defined(_OPENMP)
  // The host's OpenMP may have pinned this thread to one of its places, and knows the rest.
  return static_cast<unsigned>(omp_get_num_procs());
#else
#if defined(__linux__)
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) == 0) return static_cast<unsigned>(CPU_COUNT(&mask));
#endif
  return std::max(1U, std::thread::hardware_concurrency());
#endif
}

unsigned default_threads() {
  static const double quota = cpu_quota(own_membership, own_mount);
  return static_cast<unsigned>(
      std::min({quota, threads_wanted(), static_cast<double>(usable_cpus())}));
}

double memory_left_under_caps() {
  double least = unlimited;
#if !defined(_WIN32)
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit cap{};
    if (getrlimit(kind, &cap) != 0 || cap.rlim_cur == RLIM_INFINITY) continue;
    // In pages: all that is mapped first, and the data sixth. Outside Linux they stay 0.
    double used[6] = {};
    std::ifstream file("/proc/self/statm");
    for (double& pages : used) file >> pages;
    const double taken =
        used[kind == RLIMIT_AS ? 0 : 5] * static_cast<double>(sysconf(_SC_PAGESIZE));
    least = std::min(least, std::max(static_cast<double>(cap.rlim_cur) - taken, 0.0));
  }
#endif
  return least;
}

double usable_memory() {
#if defined(_WIN32)
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullTotalPhys) : unlimited;
#else
  const double machine =
      static_cast<double>(sysconf(_SC_PAGESIZE)) * static_cast<double>(sysconf(_SC_PHYS_PAGES));
  static const double quota = memory_quota(own_membership, own_mount);
  return std::min({machine > 1 ? machine : unlimited, quota, memory_left_under_caps()});
#endif
}

void reserve_large(Numbers& numbers, std::size_t count) {
  Numbers larger;
  larger.reserve(std::max(count, numbers.size()));
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21;
  void* start = larger.data();
  std::size_t bytes = count * sizeof(double);
  if (std::align(huge_page, huge_page, start, bytes)) madvise(start, bytes, MADV_HUGEPAGE);
#endif
  larger.assign(numbers.begin(), numbers.end());
  numbers.swap(larger);
}

}  // namespace rqmc::detail

rqmc::BuildInfo rqmc::build_info() {
#ifdef _OPENMP
  constexpr bool openmp = true;
#else
  constexpr bool openmp = false;
#endif
  return {RQMC_VERSION, detail::kernels().name, openmp, detail::default_threads()};
}
