#include "normal/boxes.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "support/errors.hpp"

namespace rqmc::detail {

Boxes::Boxes(Values low, Values high, Values mean, std::size_t dim, std::size_t least_count)
    : low_(low),
      high_(high),
      mean_(mean),
      dim_(dim),
      count_(std::max({low.size, high.size, mean.size, dim * least_count}) / dim) {
  for (const auto& [name, size] :
       {std::pair("low", low.size), std::pair("high", high.size), std::pair("mean", mean.size)}) {
    if (size == 1 || size == dim || size == dim * count_) continue;
    refuse(name, " has ", size, " numbers but cov has ", dim, " dimensions; give one number, or ",
           dim, ", or ", dim, " for each box");
  }
  for (std::size_t box = 0; box < count_; ++box) {
    for (std::size_t i = 0; i < dim; ++i) {
      const double from = at(low, box, i), to = at(high, box, i), centre = at(mean, box, i);
      if (from <= to && std::isfinite(centre)) continue;
      const std::string entry = message("[", i, "]", count_ > 1 ? message(" of box ", box) : "");
      if (!std::isfinite(centre)) refuse("mean", entry, " is ", centre, "; give finite numbers");
      if (from > to) refuse("low", entry, " is ", from, " but high is ", to, "; give low <= high");
      refuse(std::isnan(from) ? "low" : "high", entry, " is nan; give a number, or an infinity");
    }
  }
}

double Boxes::at(Values given, std::size_t box, std::size_t i) const {
  return given.data[given.size == 1 ? 0 : given.size == dim_ ? i : box * dim_ + i];
}

std::optional<StandardBox> Boxes::standardised(std::size_t box, const Numbers& deviations) const {
  StandardBox found;
  for (std::size_t i = 0; i < dim_; ++i) {
    const double low = at(low_, box, i), high = at(high_, box, i), mean = at(mean_, box, i);
    const double unit = deviations[i];
    if (unit == 0 && low <= mean && mean <= high) continue;
    if (unit == 0 || low == high) return std::nullopt;
    Range range{(low - mean) / unit, (high - mean) / unit, (high - low) / unit};
    if (range.low > all_finite.high || range.high < all_finite.low) return std::nullopt;
    if (std::isinf(range.low) && std::isinf(range.high)) continue;
    constexpr double usable_width = 1e-200;  // The density is flat across it.
    if (range.width < std::numeric_limits<double>::min()) {
      found.log_factor += std::log(high - low) - std::log(unit) - std::log(usable_width);
      range = {range.low, range.low + usable_width, usable_width};
    }
    int exponent = 0;
    found.is_rounded |= mean != 0 || std::frexp(unit, &exponent) != 0.5;
    found.kept.push_back(i);
    found.ranges.push_back(range);
  }
  return found;
}

Overlap narrowest_overlap(const Covariance& cov, const StandardBox& box) {
  Overlap found;
  std::map<std::size_t, Range> common;
  for (std::size_t k = 0; k < box.kept.size() && !cov.twins.empty(); ++k) {
    const auto [first, sign] = cov.twins[box.kept[k]];
    const Range own = moved(box.ranges[k], sign);
    const auto [place, is_new] = common.emplace(first, own);
    if (is_new) continue;
    Range& known = place->second;
    for (const auto& [low, high] : {std::pair(known.low, own.high), {own.low, known.high}}) {
      if (high - low < found.width)
        found = {high - low, box.is_rounded ? 0x1p-50 * (std::abs(low) + std::abs(high)) : 0};
    }
    known = {std::max(known.low, own.low), std::min(known.high, own.high), 0};
  }
  return found;
}

}  // namespace rqmc::detail
