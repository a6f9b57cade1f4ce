// Quantile functions that need no table.
#include <cmath>
#include <rqmc/measures.hpp>

#include "kernels/kernels.hpp"
#include "measures/quantile_table.hpp"
#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

enum class Family { normal, lognormal, uniform, weibull, gumbel, triangular };

struct NamedFamily {
  const char* name;
  Family family;
  double least_shape = 0, most_shape = 0;  // Within these no quantile overflows.
};
constexpr NamedFamily named_families[] = {{"norm", Family::normal},
                                          {"lognorm", Family::lognormal, 1e-100, 10},
                                          {"uniform", Family::uniform},
                                          {"expon", Family::weibull},
                                          {"weibull_min", Family::weibull, 0.03, 1e100},
                                          {"gumbel_r", Family::gumbel},
                                          {"triang", Family::triangular, 0, 1}};
constexpr double largest_parameter = 1e100;

const NamedFamily* family_named(const std::string& name) {
  for (const NamedFamily& each : named_families) {
    if (name == each.name) return &each;
  }
  return nullptr;
}

// ln(1 - u), with what rounding took from 1 - u given back. The arrays do not overlap.
void log_of_rest(const double* u, std::size_t count, double* out) {
  for (std::size_t i = 0; i < count; ++i) out[i] = 1 - u[i];
  kernels().log(out, count);
  for (std::size_t i = 0; i < count; ++i) out[i] += (1 - (1 - u[i])) - u[i];
}

class ClosedForm final : public QuantileTable {
 public:
  ClosedForm(Family family, double shape, double loc, double scale)
      : family_(family), shape_(shape), loc_(loc), scale_(scale) {
    far_quantiles = [this](double* chances, std::size_t count, bool is_upper) {
      const Numbers given(chances, chances + count);
      find(given.data(), count, is_upper, chances);
    };
  }

  void look_up(const double* u, std::size_t count, double* out) override {
    find(u, count, false, out);
  }

 private:
  // With `is_upper`, u is the probability above the point.
  void find(const double* u, std::size_t count, bool is_upper, double* out) const {
    const Kernels& vector = kernels();
    const auto each = [&](auto change) { std::transform(out, out + count, out, change); };
    const auto minus_log = [&](bool of_rest) {
      if (of_rest) {
        log_of_rest(u, count, out);
      } else {
        vector.log(out, count);
      }
      each([](double x) { return -x; });
    };
    const double shape = shape_, sign = is_upper ? -1 : 1;
    std::copy_n(u, count, out);
    switch (family_) {
      case Family::normal:
      case Family::lognormal:
        vector.normal_quantile(out, count);
        each([=](double z) { return z * sign * shape; });
        if (family_ == Family::lognormal) vector.exp(out, count);
        break;
      case Family::uniform:
        if (is_upper) each([](double x) { return 1 - x; });
        break;
      case Family::weibull:
        minus_log(!is_upper);
        if (shape == 1) break;  // The exponential.
        vector.log(out, count);
        each([power = 1 / shape](double x) { return x * power; });
        vector.exp(out, count);
        break;
      case Family::gumbel:
        minus_log(is_upper);
        vector.log(out, count);
        each([](double x) { return -x; });
        break;
      case Family::triangular:
        each([=](double x) {
          const double below = is_upper ? 1 - x : x, above = is_upper ? x : 1 - x;
          const double root = std::sqrt(below < shape ? shape * below : (1 - shape) * above);
          return below < shape ? root : 1 - root;
        });
    }
    each([loc = loc_, scale = scale_](double x) { return x * scale + loc; });
  }

  Family family_;
  double shape_, loc_, scale_;
};

}  // namespace

std::shared_ptr<QuantileTable> closed_form(const std::string& name, double loc, double scale,
                                           double shape) {
  const NamedFamily* found = family_named(name);
  if (found == nullptr || !(shape >= found->least_shape && shape <= found->most_shape) ||
      !(std::abs(loc) < largest_parameter && scale > 0 && scale < largest_parameter)) {
    return nullptr;
  }
  return std::make_shared<ClosedForm>(found->family, found->most_shape > 0 ? shape : 1, loc, scale);
}

}  // namespace rqmc::detail

rqmc::Marginal rqmc::distribution(const std::string& name, double loc, double scale, double shape) {
  const detail::MaskedTraps masked;
  using namespace detail;
  if (const auto table = closed_form(name, loc, scale, shape))
    return {TabledQuantile{table, false}, false, TabledQuantile{table, true}};
  const NamedFamily* found = family_named(name);
  if (found == nullptr) {
    refuse("there is no distribution '", name,
           "'; give norm, lognorm, uniform, expon, weibull_min, gumbel_r or triang");
  }
  refuse(name, " has loc ", loc, ", scale ", scale, " and shape ", shape,
         "; give a loc and a positive scale below 1e100 in size, and ",
         found->most_shape > 0
             ? message("a shape from ", found->least_shape, " to ", found->most_shape)
             : "the shape 0, as it has none");
}
