#include "support/cpu_quota.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

namespace rqmc::detail {
namespace {

constexpr double unlimited = 1e9;

double quota_of_group(const std::string& folder) {
  double quota = 0, period = 0;
  std::ifstream(folder + "/cpu.max") >> quota >> period;  // "max" reads as no number.
  if (period <= 0) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : unlimited;
}

// A limit on any ancestor binds too. In a container only the root of the path may exist.
double quota_along(const std::string& root, std::string path) {
  double least = quota_of_group(root);
  for (; path.size() > 1 && path.front() == '/'; path.erase(path.rfind('/'))) {
    least = std::min(least, quota_of_group(root + path));
  }
  return least;
}

}  // namespace

unsigned cpu_quota(const std::string& membership, const std::string& mount) {
  double least = unlimited;
  std::ifstream groups(membership);
  std::string id, controllers, path;
  while (std::getline(groups, id, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path)) {
    if (controllers.empty()) {
      least = std::min(least, quota_along(mount, path));
    } else if (("," + controllers + ",").find(",cpu,") != std::string::npos) {
      least = std::min(least, quota_along(mount + "/cpu", path));
    }
  }
  return least < unlimited ? static_cast<unsigned>(std::ceil(least)) : 0;
}

}  // namespace rqmc::detail
