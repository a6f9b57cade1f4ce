// The vectorised loops, as a table of functions chosen at run time.
//
// kernels.cpp is compiled once for each instruction set, so this header holds no inline code.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rqmc::detail {

using u64 = std::uint64_t;

constexpr unsigned digit_count = 52;  // Binary digits of a coordinate; the first is bit 51.
constexpr std::size_t widest_vector = 8;
constexpr u64 exponent_of_one = u64{0x3FF} << digit_count;
constexpr u64 digit_mask = (u64{1} << digit_count) - 1;
constexpr double midpoint_offset = 1 - 0x1p-53;  // Takes 1.digits to the middle of its cell.

// Random bits are Philox4x32-10 with the seed as key and (slot, stream) as counter. A stream is a
// coordinate of a replicate. The top byte of a slot says what the bits are for.
constexpr u64 linear_slots = u64{1} << 56;
constexpr u64 owen_top_slots = u64{2} << 56;
constexpr u64 owen_deep_slots = u64{3} << 56;
constexpr u64 lattice_slots = u64{4} << 56;
constexpr u64 independent_slots = u64{5} << 56;
constexpr u64 halton_slots = u64{6} << 56;
constexpr u64 bootstrap_slots = u64{7} << 56;
constexpr u64 box_seed_slots = u64{8} << 56;

// A lane is a coordinate of a replicate. Tables have a row of `stride` words for each column, with
// `stride` a multiple of widest_vector. Point i of a lane is its origin plus the columns that the
// bits of i select.
struct Walk {
  const u64* origin;
  const u64* columns;
  std::size_t stride;
  std::size_t lanes;
  double offset;  // Subtracted from 1.digits.
};

struct LinearScramble {
  u64 seed;
  const u64* streams;
  const u64* columns;
  const unsigned* depths;  // Columns 0..k have no one below digit depths[k].
  unsigned column_count;   // 0 draws the shift alone.
  std::size_t stride;
};

constexpr unsigned owen_top_digits = 7;
constexpr std::size_t owen_block = std::size_t{1} << owen_top_digits;

// Up to owen_block points of each lane that differ in their top digits only.
struct OwenBlock {
  u64 seed;
  const u64* streams;
  const u64* top_table;  // From owen_top.
  std::size_t entries;
  const u64* origin;  // The raw digits of the block's point 0.
  const u64* columns;
  std::size_t stride;
  std::size_t lanes;
};

// The path at `target` is `pull` of the way from its value at `left` to that at `right`, plus
// `deviation` times a normal. Times are numbered from 1; number 0 is the origin.
struct PathStep {
  std::size_t target, left, right;
  double pull, deviation;
};

// A table of a quantile function has a row of this many terms for each piece.
constexpr std::size_t piece_terms = 8;
constexpr unsigned octave_bits = 4;
constexpr std::size_t octave_pieces = std::size_t{1} << octave_bits;

// Bets are stored in blocks of bet_runs runs of bet_run_length values, as [step][run].
constexpr std::size_t bet_runs = 16;
constexpr std::size_t bet_run_length = 32;
constexpr std::size_t bet_block = bet_runs * bet_run_length;

// The capital after each step is multiplied by 1 + sign min(bet, cap) (value - mean).
struct Wager {
  double mean;
  double cap;
  double sign;
};

struct LogCapital {
  double now;
  double peak;
};

// A product of complex factors and its derivative, both times 2^-exponent, for each vector lane.
struct LaneProducts {
  double real[widest_vector], imag[widest_vector];
  double slope_real[widest_vector], slope_imag[widest_vector];
  double exponent[widest_vector];
  std::size_t lanes;
};

// An interval, with its width apart: a narrow one's digits would be lost in high - low.
struct Range {
  double low, high, width;
};

// A standard normal variable, given that it lies in a range.
struct CutNormal {
  double log_mass;  // Of the range.
  double mean, variance;
  double quantile;  // At the level that was asked for.
};

// One condition on the variable x_k of a box. With t = shift + sum_{j < k} coefficient_j x_j, it is
// that x_k + t lies in the range times the radius.
struct Condition {
  Range range;
  double shift;
  bool is_last;  // Of those on this variable.
};

// How Student's radius is drawn, as (G / shape)^(1 / power) for a gamma variable G of that shape.
// Its log weight is shape (radius^power - 1) - square_weight (radius^2 - 1), and a constant.
struct RadiusLaw {
  double shape, power, square_weight;
  bool is_boosted;  // Whether G is that of shape + 1, times u^(1 / shape) for one more coordinate.
};

// A box whose normal variables are drawn in turn, each within what its conditions then allow. The
// last needs no draw. A point has the coordinates of any radius first.
struct ConditionedBox {
  std::size_t variables;
  const Condition* conditions;
  const double* coefficients;  // Those of each condition in turn.
  const double* tilts;         // The log weight has a term -tilts[k] x_k.
  double log_scale;            // And this constant.
  const RadiusLaw* radius;     // Null for a radius of 1.
  bool is_periodized;          // Whether u becomes u - sin(2 pi u) / (2 pi), with its weight.
  // If not null, it gets each point's draws: any radius, and then each variable less its tilt. The
  // last variable then has a coordinate too.
  double* draws = nullptr;
};
constexpr std::size_t box_block_vectors = 8;

constexpr std::size_t summary_block_rows = 16;

struct Kernels {
  const char* name;

  // The two words of the block at one slot of many streams, or at many slots of one stream.
  void (*random_across)(u64 seed, u64 slot, const u64* streams, std::size_t count, u64* first,
                        u64* second);
  void (*random_along)(u64 seed, u64 slot, u64 stream, std::size_t count, u64* first, u64* second);
  // Writes out[point][lane]. Points 2i and 2i + 1 of a stream are the two words of its block i.
  void (*independent_points)(u64 seed, const u64* streams, std::size_t lanes, u64 start,
                             std::size_t count, double* out);
  // The top 52 bits of each word, as a number strictly inside (0, 1).
  void (*to_unit)(const u64* words, std::size_t count, bool tent, double* out);

  void (*linear_scramble)(const LinearScramble&, u64* shifts, u64* columns);
  // These write out[point][lane].
  void (*walk_net)(const Walk&, u64 start, std::size_t count, double* out);
  void (*walk_lattice)(const Walk&, u64 start, std::size_t count, double* out);
  void (*walk_tent)(const Walk&, u64 start, std::size_t count, double* out);
  void (*owen_top)(u64 seed, const u64* streams, std::size_t stride, std::size_t entries,
                   u64* table);
  void (*owen_points)(const OwenBlock&, std::size_t first, std::size_t count, double* out);

  void (*normal_quantile)(double* values, std::size_t count);
  // A polynomial for each piece of v = min(u, 1 - u). Row 2k is piece k down from v = 1/2 in the
  // lower tail, and row 2k + 1 in the upper. `last_row` serves all beyond. False if any is NaN.
  bool (*piecewise)(const double* rows, std::size_t last_row, const double* u, std::size_t count,
                    double* out);
  void (*normal_cdf)(double* values, std::size_t count);
  void (*cut_normals)(const Range* ranges, std::size_t count, double level, CutNormal* out);
  // The weight of each point. `scratch` has room for dim box_block_vectors widest_vector.
  void (*box_weights)(const ConditionedBox&, const double* points, std::size_t count,
                      std::size_t dim, double* scratch, double* out);
  void (*exp)(double* values, std::size_t count);
  void (*log)(double* values, std::size_t count);

  // out[i] = sum_j weights[j] rows[i][j], added in the order of j.
  void (*row_dots)(const double* rows, std::size_t count, std::size_t dim, const double* weights,
                   double* out);
  void (*squared_distances)(const double* rows, std::size_t count, std::size_t dim,
                            const double* point, double* out);
  // sums[j] += sum_i weights[i] rows[i][j], added in the order of i.
  void (*add_rows)(const double* rows, std::size_t count, std::size_t dim, const double* weights,
                   double* sums);
  // rows[i][j] = shift[j] + scale[j] rows[i][j].
  void (*scale_rows)(double* rows, std::size_t count, std::size_t dim, const double* shift,
                     const double* scale);
  // out[i] = shift + sum_k rows[i][k] matrix[k]. The matrix is cut into panels of `panel_width`
  // columns, as [panel][k][column]. The last panel is padded with zeros, and so is `shift`.
  void (*affine_rows)(const double* rows, std::size_t count, std::size_t dim, const double* panels,
                      const double* shift, double* out);
  std::size_t panel_width;
  // Turns rows of normals into paths. `scratch` has room for (2 dim + 1) 2 widest_vector numbers.
  void (*brownian_paths)(const PathStep* steps, std::size_t dim, double* rows, std::size_t count,
                         double* scratch);
  // rows[i] -= 2 (rows[i] . mirror) mirror.
  void (*reflect_rows)(double* rows, std::size_t count, std::size_t dim, const double* mirror);
  // out[j * stride + i] = rows[i][j].
  void (*transpose)(const double* rows, std::size_t count, std::size_t dim, double* out,
                    std::size_t stride);
  void (*copy)(const double* from, std::size_t count, double* to);
  bool (*all_within)(const double* values, std::size_t count, double low, double high);
  // Padded means of each column and of its squares. `scratch` is as large as `values`.
  void (*column_means)(const double* values, std::size_t rows, std::size_t columns, double* scratch,
                       double* means, double* squares);
  // For summary_block_rows rows of at least widest_vector columns, writes four rows: those two
  // moments, the least value and the greatest. A NaN shows only in the moments.
  void (*summarize_block)(const double* values, std::size_t columns, double* out);

  // Plays `count` bets from the start of a block.
  void (*play)(const double* values, const double* bets, std::size_t count, const Wager&,
               LogCapital&);
  // prod_i (1 - s (values[i] - mean)).
  void (*complex_product)(const double* values, std::size_t count, double mean, double s_real,
                          double s_imag, LaneProducts&);
  // Adds the sum of values[i]^(k + 1) to sums[k], for each k below `terms`, which is at most 32.
  void (*add_power_sums)(const double* values, std::size_t count, std::size_t terms, double* sums);
};

// The best table that the CPU and RQMC_ISA allow.
const Kernels& kernels();

}  // namespace rqmc::detail
