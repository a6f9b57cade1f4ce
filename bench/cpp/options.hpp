#pragma once

#include <cstdint>
#include <string>
#include <vector>

struct Options {
  std::vector<std::string> filters;
  std::vector<std::string> isas;
  std::vector<std::uint64_t> dims{16};
  std::vector<std::uint64_t> sizes{16, 65536};
  std::vector<std::uint64_t> threads{1};
  double seconds = 0.1;
  bool json = false;
  bool list = false;
  bool help = false;
};

extern const char* const usage;

// Throws std::invalid_argument.
Options parse_options(const std::vector<std::string>& words);
