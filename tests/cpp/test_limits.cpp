#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "check.hpp"
#include "support/threads.hpp"

namespace {

// The quota under a mock of the control group files.
double quota_of(const std::map<std::string, std::string>& files,
                decltype(rqmc::detail::cpu_quota) read = rqmc::detail::cpu_quota) {
  const auto root = std::filesystem::temp_directory_path() / ("rqmc-" + std::to_string(getpid()));
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content;
  }
  const double quota = read((root / "groups").string(), root.string());
  std::filesystem::remove_all(root);
  return quota;
}

}  // namespace

TEST(a_container_quota_is_read_from_either_version_of_control_groups) {
  CHECK(quota_of({{"groups", "0::/\n"}, {"cpu.max", "100000 100000\n"}}) == 1);
  CHECK(quota_of({{"groups", "0::/\n"}, {"cpu.max", "max 100000\n"}}) > 1e300);
  CHECK(quota_of(
            {{"groups", "0::/a/b\n"}, {"a/cpu.max", "250000 100000"}, {"a/b/cpu.max", "max 1"}}) ==
        3);
  CHECK(quota_of({{"groups", "5:cpuset:/\n4:cpu,cpuacct:/docker/x\n"},
                  {"cpu/cpu.cfs_quota_us", "50000"},
                  {"cpu/cpu.cfs_period_us", "100000"}}) == 1);
  CHECK(quota_of({{"groups", "4:cpu:/\n"},
                  {"cpu/cpu.cfs_quota_us", "-1"},
                  {"cpu/cpu.cfs_period_us", "100000"}}) > 1e300);
}

TEST(the_memory_limit_of_a_batch_job_is_found_along_its_path) {
  const auto read = rqmc::detail::memory_quota;
  CHECK(quota_of({{"groups", "0::/slurm/job/step\n"},
                  {"slurm/job/memory.max", "4000000\n"},
                  {"slurm/job/step/memory.max", "max\n"}},
                 read) == 4e6);
  CHECK(quota_of({{"groups", "3:memory:/job\n"}, {"memory/job/memory.limit_in_bytes", "9000"}},
                 read) == 9000);
}
