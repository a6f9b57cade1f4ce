#include <iostream>
#include <rqmc/build_info.hpp>
#include <utility>
#include <vector>

#include "check.hpp"

namespace {

std::vector<std::pair<const char*, void (*)()>>& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

bool register_test(const char* name, void (*body)()) noexcept {
  tests().emplace_back(name, body);
  return true;
}

void check(bool passed, const char* claim, const char* file, int line) {
  if (!passed) throw std::logic_error(file + (":" + std::to_string(line)) + ": " + claim);
}

int main() {
  std::size_t failures = 0;
  for (const auto& [name, body] : tests()) {
    try {
      body();
    } catch (const std::exception& error) {
      ++failures;
      std::cout << "FAILED " << name << ": " << error.what() << '\n';
    }
  }
  std::cout << tests().size() - failures << " of " << tests().size() << " passed on "
            << rqmc::build_info().isa << '\n';
  return failures == 0 && !tests().empty() ? 0 : 1;
}
