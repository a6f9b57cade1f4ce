#include <cmath>
#include <rqmc/measures.hpp>

#include "measures/map.hpp"
#include "support/errors.hpp"

namespace rqmc {
namespace {

using detail::Buffer;
using detail::check_finite;
using detail::Map;
using detail::refuse;
using detail::Weighting;
using Numbers = std::vector<double>;

class Stretch final : public Map {
 public:
  Stretch(Numbers low, Numbers sides, double volume)
      : Map(low.size(), volume), low_(std::move(low)), sides_(std::move(sides)) {}

  Weighting apply(double* points, std::size_t count, std::size_t, Buffer<double>&) const override {
    detail::scale_rows(points, count, low_, sides_);
    return {};
  }

 private:
  Numbers low_, sides_;
};

std::shared_ptr<const Map> box(const Numbers& low, const Numbers& high) {
  check_finite(low, "low");
  check_finite(high, "high");
  if (low.size() != high.size()) {
    refuse("low has ", low.size(), " numbers and high has ", high.size(), "; give as many of each");
  }
  Numbers sides;
  double volume = 1;
  for (std::size_t j = 0; j < low.size(); ++j) {
    if (!(low[j] < high[j])) {
      refuse("side ", j, " of the box runs from ", low[j], " to ", high[j], "; give low < high");
    }
    sides.push_back(high[j] - low[j]);
    volume *= sides.back();
  }
  if (!std::isnormal(volume)) {
    refuse("the volume of the box comes to ", volume, " in floating point; rescale the variables");
  }
  return std::make_shared<Stretch>(low, sides, volume);
}

}  // namespace

Box::Box(const Numbers& low, const Numbers& high) : Measure(box(low, high)) {}

}  // namespace rqmc
