// Feeds the kernels of kernels/owen.hpp, which describes the scramble.
#include <algorithm>

#include "points/lanes.hpp"
#include "points/net.hpp"

namespace rqmc::detail {
namespace {

class OwenGenerator final : public Generator {
 public:
  OwenGenerator(const Net& net, u64 seed, u64 end)
      : net_(net), seed_(seed), column_count_(bit_length(end - 1)), lanes_(net.dim) {
    const auto depth_of = [&](unsigned columns) {
      return columns == 0 ? 1 : std::max(1U, net.depths[columns - 1]);
    };
    entries_ = std::size_t{1} << std::min(depth_of(column_count_), owen_top_digits);
    // Unless its matrices are triangular, as Sobol's are, a net's points share no lower digits.
    block_levels_ = std::min(column_count_, owen_top_digits);
    while (depth_of(block_levels_) > owen_top_digits) --block_levels_;
    if (block_levels_ == column_count_) block_levels_ = owen_top_digits;
  }

  void fill(const Span& span, double* out) override {
    const std::size_t lanes = span.replicates * net_.dim;
    const u64 block = u64{1} << block_levels_;
    // Lanes too few for a vector are repeated, and each copy takes a block of its own.
    const u64 copies =
        std::min<u64>(floor_power_of_two(span.count / block),
                      lanes < widest_vector ? widest_vector >> lowest_bit(lanes) : 1);
    prepare(span, copies);
    const OwenBlock job{seed_,          lanes_.streams(), top_.data(),     entries_,
                        origin_.data(), raw_.data(),      lanes_.stride(), lanes_.count()};
    const u64 end = span.start + span.count;
    for (u64 at = span.start; at < end;) {
      const u64 first = at - at % block;
      const u64 stop = std::min(end, first + block * copies);
      set_origins(first, stop, lanes);
      double* row = out + (at - span.start) * lanes;
      if (copies == 1) {
        kernels().owen_points(job, at - first, stop - at, row);
      } else {
        double* wide = with_room(scratch_, block * job.lanes);
        kernels().owen_points(job, 0, block, wide);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
          for (u64 i = at - first; i < stop - first; ++i) {
            row[(i + first - at) * lanes + lane] =
                wide[(i & (block - 1)) * job.lanes + (i >> block_levels_) * lanes + lane];
          }
        }
      }
      at = stop;
    }
  }

 private:
  void prepare(const Span& span, std::size_t copies) {
    const Lanes::Change change = lanes_.move_to(span, copies);
    if (change == Lanes::Change::shape) {
      lanes_.spread(net_.columns.data(), column_count_, raw_);
      origin_.resize(lanes_.stride());
      top_.resize(entries_ * lanes_.stride());
    }
    if (change != Lanes::Change::none) {
      kernels().owen_top(seed_, lanes_.streams(), lanes_.stride(), entries_, top_.data());
    }
  }

  void set_origins(u64 first, u64 stop, std::size_t lanes) {
    std::fill(origin_.begin(), origin_.end(), 0);
    u64* origin = origin_.data();
    for (u64 index = first; index < stop; index += u64{1} << block_levels_, origin += lanes) {
      for (u64 rest = index; rest != 0; rest &= rest - 1) {
        const u64* column = raw_.data() + lowest_bit(rest) * lanes_.stride();
        for (std::size_t lane = 0; lane < lanes; ++lane) origin[lane] ^= column[lane];
      }
    }
  }

  const Net& net_;
  u64 seed_;
  unsigned column_count_;
  unsigned block_levels_;
  std::size_t entries_;
  Lanes lanes_;
  Buffer<u64> raw_, origin_, top_;
  Buffer<double> scratch_;
};

}  // namespace

std::unique_ptr<Generator> owen_generator(const Net& net, u64 seed, u64 end) {
  return std::make_unique<OwenGenerator>(net, seed, end);
}

}  // namespace rqmc::detail
