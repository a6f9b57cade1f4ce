#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <rqmc/build_info.hpp>
#include <stdexcept>

#include "cases.hpp"
#include "options.hpp"

namespace {

using Counts = std::vector<std::uint64_t>;

double median_seconds(const Work& work, double seconds) {
  std::vector<double> times;
  double spent = 0;
  do {
    const auto began = std::chrono::steady_clock::now();
    work.run();
    times.push_back(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
    spent += times.back();
  } while (spent < seconds || (times.size() < 3 && spent < 20 * seconds));
  std::sort(times.begin(), times.end());
  return times[(times.size() - 1) / 2];
}

void print_row(const Case& timed, Shape shape, double nanoseconds, bool json, bool first) {
  const auto cell = [&](bool applies, std::uint64_t value) -> std::string {
    return applies ? std::to_string(value) : json ? "null" : "-";
  };
  if (json) std::printf("%s\n", first ? "" : ",");
  std::printf(
      json
          ? R"(  {"case": "%s", "isa": "%s", "dim": %s, "n": %s, "threads": %s, "ns": %.4g, "gb_per_s": %.4g})"
          : "%-18s %-9s %6s %11s %8s %10.3f %8.2f\n",
      timed.name.c_str(), rqmc::build_info().isa.c_str(), cell(timed.has_dim, shape.dim).c_str(),
      cell(timed.has_n, shape.n).c_str(), cell(true, shape.threads).c_str(), nanoseconds,
      8 / nanoseconds);
  std::fflush(stdout);
}

void measure(const std::vector<Case>& cases, const Options& options, bool first) {
  for (const Case& timed : cases) {
    for (const std::uint64_t dim : timed.has_dim ? options.dims : Counts{1}) {
      for (const std::uint64_t n : timed.has_n ? options.sizes : Counts{1}) {
        for (const std::uint64_t threads : timed.has_threads ? options.threads : Counts{1}) {
          const Work work = timed.prepare({dim, n, threads});
          if (work.numbers == 0) {
            std::fprintf(stderr, "rqmc_bench: %s skips a size too large to store\n",
                         timed.name.c_str());
            continue;
          }
          print_row(timed, {dim, n, threads},
                    1e9 * median_seconds(work, options.seconds) / work.numbers, options.json,
                    first);
          first = false;
        }
      }
    }
  }
}

// A process chooses its instruction set once, so each gets a child. Returns whether all ended well.
bool measure_on_each_isa(const std::vector<Case>& cases, const Options& options) {
#ifdef _WIN32
  if (options.isas.size() > 1) throw std::invalid_argument("on Windows, give --isa one at a time");
  _putenv_s("RQMC_ISA", options.isas[0].c_str());
  measure(cases, options, true);
#else
  for (const std::string& isa : options.isas) {
    std::fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
      setenv("RQMC_ISA", isa.c_str(), 1);
      measure(cases, options, &isa == options.isas.data());
      std::_Exit(0);
    }
    int status = 1;
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0) return false;
  }
#endif
  return true;
}

std::vector<Case> chosen_cases(const std::vector<std::string>& filters) {
  std::vector<Case> chosen;
  std::vector<std::string> unmatched = filters;
  for (const Case& known : all_cases()) {
    const auto matches = [&](const std::string& text) {
      return known.name.find(text) != std::string::npos;
    };
    if (filters.empty() || matches("write/") ||
        std::any_of(filters.begin(), filters.end(), matches))
      chosen.push_back(known);
    unmatched.erase(std::remove_if(unmatched.begin(), unmatched.end(), matches), unmatched.end());
  }
  if (!unmatched.empty())
    throw std::invalid_argument("no case matches '" + unmatched[0] + "'; see --list");
  return chosen;
}

int run(const Options& options) {
  if (options.help) return std::fputs(usage, stdout) < 0 ? 1 : 0;
  const std::vector<Case> cases = chosen_cases(options.filters);
  if (options.list) {
    for (const Case& known : cases) std::puts(known.name.c_str());
    return 0;
  }
  if (options.json) {
    std::printf(R"({"format": 1, "results": [)");
  } else {
    std::printf("%-18s %-9s %6s %11s %8s %10s %8s\n", "case", "isa", "dim", "n", "threads",
                "ns/number", "GB/s");
  }
  if (options.isas.empty()) measure(cases, options, true);
  if (!options.isas.empty() && !measure_on_each_isa(cases, options)) return 1;
  if (options.json) std::puts("\n]}");
  return 0;
}

}  // namespace

int main(int count, char** words) {
  try {
    return run(parse_options({words + 1, words + count}));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "rqmc_bench: %s\n", error.what());
    return 1;
  }
}
