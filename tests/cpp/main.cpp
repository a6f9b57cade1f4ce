#include <cstdlib>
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
  // RQMC_ISA is only a cap, so a run that asks for more than the CPU has would test something else.
  constexpr int skipped_status = 77;
  const char* asked = std::getenv("RQMC_ISA");
  if (asked != nullptr && *asked != '\0' && std::string(asked) != rqmc::build_info().isa) {
    std::cout << "skipped: this processor lacks " << asked << '\n';
    return skipped_status;
  }
  std::size_t failures = 0, skips = 0;
  for (const auto& [name, body] : tests()) {
    try {
      body();
    } catch (const Skipped&) {
      ++skips;
      std::cout << "skipped " << name << '\n';
    } catch (const std::exception& error) {
      ++failures;
      std::cout << "FAILED " << name << ": " << error.what() << '\n';
    }
  }
  std::cout << tests().size() - failures - skips << " of " << tests().size() << " passed on "
            << rqmc::build_info().isa << '\n';
  return failures == 0 && !tests().empty() ? 0 : 1;
}
