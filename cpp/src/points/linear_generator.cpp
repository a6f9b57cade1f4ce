#include "points/linear_generator.hpp"

#include <algorithm>

namespace rqmc::detail {
namespace {

constexpr unsigned wide_levels = 3;
constexpr u64 wide_points = u64{1} << wide_levels;

}  // namespace

LinearGenerator::LinearGenerator(Rule rule, std::size_t dim, const u64* table, u64 end)
    : rule_(rule),
      table_(table),
      column_count_(bit_length(end - 1)),
      kernel_(rule == Rule::tent      ? kernels().walk_tent
              : rule == Rule::lattice ? kernels().walk_lattice
                                      : kernels().walk_net),
      lanes_(dim) {}

void LinearGenerator::prepare(const Span& span) {
  const Lanes::Change change = lanes_.move_to(span);
  if (change == Lanes::Change::shape) {
    if (table_ != nullptr) lanes_.spread(table_, column_count_, raw_);
    origin_.resize(lanes_.stride());
  }
  if (change != Lanes::Change::none) {
    const u64* columns = randomize(lanes_, raw_.data(), column_count_, origin_.data());
    walk_ = {origin_.data(), columns, lanes_.stride(), lanes_.count(),
             rule_ == Rule::raw_net ? 1 : midpoint_offset};
    wide_.lanes = 0;
  }
}

bool LinearGenerator::fill_by_replicate(const Span& span, double* out) {
  const std::size_t dim = lanes_.dim();
  if (dim < widest_vector / 2) return false;
  prepare(span);
  for (std::size_t lane = 0; lane < walk_.lanes; lane += dim, out += span.count * dim) {
    kernel_({walk_.origin + lane, walk_.columns + lane, walk_.stride, dim, walk_.offset},
            span.start, span.count, out);
  }
  return true;
}

void LinearGenerator::fill(const Span& span, double* out) {
  prepare(span);
  u64 done = 0;
  if (walk_.lanes < widest_vector && span.count >= 64 && span.start % wide_points == 0) {
    if (wide_.lanes == 0) widen();
    kernel_(wide_, span.start / wide_points, span.count / wide_points, out);
    done = span.count - span.count % wide_points;
  }
  kernel_(walk_, span.start + done, span.count - done, out + done * walk_.lanes);
}

void LinearGenerator::write_tables(const Span& span, unsigned levels, u64* out) {
  prepare(span);
  const std::size_t dim = lanes_.dim();
  const bool is_net = rule_ == Rule::net || rule_ == Rule::raw_net;
  const unsigned bits = lowest_bit(span.count);
  for (std::size_t lane = 0; lane < walk_.lanes; lane += dim) {
    const auto combine = [&](const u64* row, unsigned k, u64* into) {
      const u64* column = walk_.columns + k * walk_.stride + lane;
      for (std::size_t j = 0; j < dim; ++j)
        into[j] = is_net ? row[j] ^ column[j] : row[j] + column[j];
    };
    std::copy_n(walk_.origin + lane, dim, out);
    for (u64 rest = span.start; rest != 0; rest &= rest - 1) combine(out, lowest_bit(rest), out);
    const u64* table = out;
    out += dim;
    for (unsigned k = 0; k < bits; ++k) {
      if (k != 0 && k % levels == 0) {
        table = out;
        out = std::fill_n(out, dim, 0);
      }
      const u64* end = out;
      for (const u64* row = table; row != end; row += dim, out += dim) combine(row, k, out);
    }
  }
}

void LinearGenerator::widen() {
  const std::size_t lanes = walk_.lanes, stride = lanes * wide_points;
  u64* origin = with_room(wide_tables_, stride * (1 + column_count_ - wide_levels));
  const bool is_net = rule_ == Rule::net || rule_ == Rule::raw_net;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    origin[lane] = walk_.origin[lane];
    for (std::size_t i = 1; i < wide_points; ++i) {
      const u64 earlier = origin[(i & (i - 1)) * lanes + lane];
      const u64 column = walk_.columns[lowest_bit(i) * walk_.stride + lane];
      origin[i * lanes + lane] = is_net ? earlier ^ column : earlier + column;
    }
    for (unsigned k = wide_levels; k < column_count_; ++k) {
      u64* row = origin + (1 + k - wide_levels) * stride + lane;
      const u64 column = walk_.columns[k * walk_.stride + lane];
      for (std::size_t i = 0; i < wide_points; ++i) row[i * lanes] = column;
    }
  }
  wide_ = {origin, origin + stride, stride, stride, walk_.offset};
}

}  // namespace rqmc::detail
