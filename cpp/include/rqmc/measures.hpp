#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace rqmc {

namespace detail {
class Map;
struct Access;
}  // namespace detail

/// An immutable map from the unit cube to the inputs of an integrand.
class Measure {
 public:
  /// The unit cube itself.
  Measure() = default;

 private:
  friend class Box;
  friend class Normal;
  friend class BrownianMotion;
  friend class Marginals;
  friend struct detail::Access;
  explicit Measure(std::shared_ptr<const detail::Map> map);
  std::shared_ptr<const detail::Map> map_;
};

/// An integral over a box: replicate means are multiplied by its volume. An end may be infinite;
/// then each point has a weight, and any bounds are of f times that weight.
class Box : public Measure {
 public:
  Box(const std::vector<double>& low, const std::vector<double>& high);
};

/// Normal inputs.
class Normal : public Measure {
 public:
  /// Independent standard normals, in any dimension.
  Normal();
  /// mean + A z for standard normal z, so that the covariance is A A^T. `factor` is the square
  /// matrix A in row-major order, or just its diagonal.
  Normal(const std::vector<double>& mean, const std::vector<double>& factor);
};

/// How a path is made from independent normals. For principal components, give Normal the factor.
enum class Construction {
  bridge,    ///< The end first, then midpoints, so that early coordinates matter most.
  cholesky,  ///< One increment after another.
};

/// Standard Brownian motion at positive, increasing times.
class BrownianMotion : public Measure {
 public:
  BrownianMotion(const std::vector<double>& times, Construction construction);
};

/// The distribution of one input.
struct Marginal {
  /// SciPy's ppf: nondecreasing, and finite inside (0, 1). Several threads may call it at once.
  std::function<double(double)> quantile;
  bool is_discrete = false;
  /// SciPy's isf: the value exceeded with probability p. Without it, the upper tail is cut off
  /// where 1 - p rounds to 1, and a job warns if its answer depends on that part.
  std::function<double(double)> upper_quantile = nullptr;
};

/// One of SciPy's "norm", "lognorm", "uniform", "expon", "weibull_min", "gumbel_r" and "triang",
/// with SciPy's parameters. `shape` is the s of lognorm, or the c of weibull_min and triang. These
/// are in closed form, and exact in both far tails.
Marginal distribution(const std::string& name, double loc = 0, double scale = 1, double shape = 0);

/// Independent inputs with any distributions. A slow quantile function costs little: it is
/// tabulated as it is used, to 1e-11, or exactly if it is discrete.
class Marginals : public Measure {
 public:
  explicit Marginals(const std::vector<Marginal>& marginals);
};

/// Replaces each u by the standard normal quantile, with a relative error below 1e-14.
/// 0 and 1 give infinities, and anything outside [0, 1] gives NaN.
void normal_quantile(double* values, std::size_t count);

}  // namespace rqmc
