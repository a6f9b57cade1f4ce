#include "options.hpp"

#include <cmath>
#include <cstdlib>
#include <sstream>
#include <stdexcept>

const char* const usage = R"(usage: rqmc_bench [FILTER...] [options]

Times the library, in nanoseconds for each number (a coordinate, or a value of an interval), as the
median of repeated runs. Only cases whose names hold a FILTER are run.

  write/cache, write/memory  memset, always shown: the limits for tiles/ and for points/
  points/SAMPLER             fill a large array, with many replicates when n is small
  tiles/SAMPLER              one replicate after another, a cache-sized tile at a time
  fused/SAMPLER              replicate_means of a trivial integrand; normal and bridge add a measure
  quantile                   the normal quantile
  betting, gaffke            an interval from n values

options (a LIST has commas, and a number may be written as 2^20):
  --dim LIST      dimensions (16)
  --n LIST        points in a replicate (16,2^16)
  --threads LIST  threads (1)
  --isa LIST      of baseline, avx2, avx512, or all (the best that this CPU has)
  --seconds S     time to spend on each row (0.1)
  --json          print JSON
  --list          print the names of the cases

examples:
  rqmc_bench lms quantile --isa all
  rqmc_bench fused/lms --dim 1,3,16,1000 --n 4,2^20 --threads 1,2 --json
)";

namespace {

std::vector<std::string> split(const std::string& list) {
  std::vector<std::string> words;
  std::istringstream text(list + ",");
  for (std::string word; std::getline(text, word, ',');) words.push_back(word);
  return words;
}

double number(const std::string& option, const std::string& word, double least, double most) {
  const bool is_power = word.rfind("2^", 0) == 0;
  const char* first = word.c_str() + (is_power ? 2 : 0);
  char* end = nullptr;
  const double read = std::strtod(first, &end), value = is_power ? std::exp2(read) : read;
  if (end == first || *end != '\0' || !(value >= least && value <= most) ||
      (least > 0 && value != std::floor(value))) {
    std::ostringstream message;
    message.precision(10);
    message << option << " has '" << word << "'; give a number from " << least << " to " << most;
    throw std::invalid_argument(message.str());
  }
  return value;
}

std::vector<std::uint64_t> counts(const std::string& option, const std::string& list, double most) {
  std::vector<std::uint64_t> values;
  for (const std::string& word : split(list))
    values.push_back(static_cast<std::uint64_t>(number(option, word, 1, most)));
  return values;
}

std::vector<std::string> instruction_sets(const std::string& list) {
  auto names = split(list == "all" ? "baseline,avx2,avx512" : list);
  for (const std::string& name : names) {
    if (name != "baseline" && name != "avx2" && name != "avx512") {
      throw std::invalid_argument("--isa has '" + name + "'; give baseline, avx2, avx512 or all");
    }
  }
  return names;
}

}  // namespace

Options parse_options(const std::vector<std::string>& words) {
  Options options;
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::string& word = words[k];
    const auto value = [&] {
      if (++k == words.size()) throw std::invalid_argument(word + " needs a value");
      return words[k];
    };
    if (word == "--dim") {
      options.dims = counts(word, value(), 10000);
    } else if (word == "--n") {
      options.sizes = counts(word, value(), 0x1p32);
    } else if (word == "--threads") {
      options.threads = counts(word, value(), 4096);
    } else if (word == "--isa") {
      options.isas = instruction_sets(value());
    } else if (word == "--seconds") {
      options.seconds = number(word, value(), 0, 3600);
    } else if (word == "--filter") {
      options.filters.push_back(value());
    } else if (word == "--json") {
      options.json = true;
    } else if (word == "--list") {
      options.list = true;
    } else if (word == "--help" || word == "-h") {
      options.help = true;
    } else if (word.rfind('-', 0) == 0) {
      throw std::invalid_argument("there is no option " + word + "; see --help");
    } else {
      options.filters.push_back(word);
    }
  }
  return options;
}
