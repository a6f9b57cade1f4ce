#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <rqmc/plan.hpp>
#include <vector>

namespace rqmc {

namespace detail {
class Generator;
class PointSet;
struct Access;
}  // namespace detail

/// How a digital net is randomized.
enum class Scramble {
  lms,    ///< Matousek's linear matrix scramble with a digital shift.
  owen,   ///< Owen's nested scramble, to all 52 digits.
  shift,  ///< A digital shift alone.
  none,   ///< The raw net, which gives no interval.
};

/// An immutable point set in the unit cube: cheap to copy, and safe to share among threads.
///
/// A coordinate is a pure function of (sampler, seed, replicate, index, coordinate), with the same
/// bits on every CPU. Randomized coordinates lie strictly inside (0, 1).
class Sampler {
 public:
  [[nodiscard]] std::size_t dim() const noexcept;
  /// The number of points that one replicate can have.
  [[nodiscard]] std::uint64_t max_points() const noexcept;

  /// Writes points start .. start + n - 1 of each replicate as out[replicate][point][coordinate].
  void fill(const Plan& plan, double* out, std::uint64_t start = 0) const;
  /// The same points in a new vector.
  [[nodiscard]] std::vector<double> points(const Plan& plan, std::uint64_t start = 0) const;

 private:
  friend class Sobol;
  friend class DigitalNet;
  friend class Lattice;
  friend class Halton;
  friend class IID;
  friend struct detail::Access;
  explicit Sampler(std::shared_ptr<const detail::PointSet> set);
  std::shared_ptr<const detail::PointSet> set_;
};

/// Sobol' points from Joe and Kuo's numbers: 21,201 dimensions, 2^32 points, in Gray code order.
class Sobol : public Sampler {
 public:
  /// `interlace`, from 1 to 8, is the order of digit interlacing, for a higher-order net.
  explicit Sobol(std::size_t dim, Scramble scramble = Scramble::lms, unsigned interlace = 1);
};

/// A base-2 digital net, in natural order.
class DigitalNet : public Sampler {
 public:
  /// matrices[j][k] is column k of coordinate j: an integer of `bits` bits, first digit highest.
  DigitalNet(const std::vector<std::vector<std::uint64_t>>& matrices, unsigned bits,
             Scramble scramble = Scramble::lms);
};

/// What is done to the points of a lattice.
struct LatticeOptions {
  bool tent = true;   ///< Fold by u -> 1 - |2u - 1|, which helps on non-periodic integrands.
  bool shift = true;  ///< Add a uniform shift modulo 1. Without it there is no interval.
};

/// A rank-1 lattice. With a power of two as modulus the points come in radical-inverse order, so
/// the first 2^k are a lattice too. With any other modulus a replicate must take all its points.
class Lattice : public Sampler {
 public:
  /// The built-in extensible vector: up to 1,024 dimensions and 2^20 points.
  explicit Lattice(std::size_t dim, LatticeOptions options = {});
  /// The caller's generating vector, with a modulus up to 2^32.
  Lattice(const std::vector<std::uint64_t>& vector, std::uint64_t modulus,
          LatticeOptions options = {});
};

/// Halton points with an independent random affine permutation of every digit.
class Halton : public Sampler {
 public:
  explicit Halton(std::size_t dim);
};

/// Independent uniform points: plain Monte Carlo.
class IID : public Sampler {
 public:
  explicit IID(std::size_t dim);
};

/// One replicate, a batch at a time, with its scramble set up once. Give each thread its own.
class PointStream {
 public:
  PointStream(const Sampler& sampler, std::uint64_t seed, std::uint64_t replicate = 0,
              std::uint64_t start = 0);
  PointStream(PointStream&&) noexcept;
  PointStream& operator=(PointStream&&) noexcept;
  ~PointStream();

  /// Writes the next `count` points as out[point][coordinate]. Fastest for a power of two.
  void next(std::size_t count, double* out);

 private:
  Sampler sampler_;
  std::unique_ptr<detail::Generator> generator_;
  std::uint64_t replicate_;
  std::uint64_t position_;
};

}  // namespace rqmc
