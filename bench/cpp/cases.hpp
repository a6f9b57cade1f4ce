// What rqmc_bench can time.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

struct Shape {
  std::uint64_t dim;
  std::uint64_t n;
  std::uint64_t threads;
};

// Something to time, and how many numbers it handles. With none, the shape is out of its reach.
struct Work {
  std::function<void()> run;
  double numbers = 0;
};

struct Case {
  std::string name;
  std::function<Work(Shape)> prepare;
  bool has_dim, has_n, has_threads;
};

std::vector<Case> all_cases();
