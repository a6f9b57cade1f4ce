#include <fstream>
#include <sstream>

#include "check.hpp"
#include "named_samplers.hpp"

TEST(points_have_the_known_bits) {
  const auto samplers = named_samplers(19);
  std::ifstream file(RQMC_TEST_DATA "/known_answers.txt");
  std::size_t checked = 0;
  for (std::string line; std::getline(file, line);) {
    if (line[0] == '#') continue;
    std::string name;
    std::uint64_t seed = 0, replicate = 0, index = 0, coordinate = 0, numerator = 0;
    std::istringstream(line) >> name >> seed >> replicate >> index >> coordinate >> numerator;
    const auto point = samplers.at(name).points({1, 1, seed, replicate}, index);
    CHECK(point.at(coordinate) == std::ldexp(static_cast<double>(numerator), -53));
    ++checked;
  }
  CHECK(checked >= 20 * samplers.size());
}
