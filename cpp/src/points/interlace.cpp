#include <array>

#include "points/net.hpp"
#include "support/bits.hpp"
#include "support/buffer.hpp"

namespace rqmc::detail {
namespace {

class InterlacedGenerator final : public Generator {
 public:
  InterlacedGenerator(const Net& net, unsigned order, u64 seed, u64 end)
      : inner_(net.generator(seed, end)),
        inner_dim_(net.dim),
        order_(order),
        offset_(net.randomized ? midpoint_offset : 1) {
    for (std::size_t byte = 1; byte < spread_.size(); ++byte) {
      spread_[byte] =
          spread_[byte & (byte - 1)] | (u64{1} << (63 - (7 - lowest_bit(byte)) * order));
    }
  }

  void fill(const Span& span, double* out) override {
    const std::size_t count = span.replicates * span.count * inner_dim_;
    double* inner = with_room(scratch_, count);
    inner_->fill(span, inner);
    for (const double* end = inner + count; inner != end; inner += order_) {
      u64 woven = 0;
      for (unsigned strand = 0; strand < order_; ++strand) {
        u64 digits = same_bits<u64>(inner[strand] + offset_) << (64 - digit_count);
        for (unsigned place = strand; place < digit_count; place += 8 * order_, digits <<= 8) {
          woven |= spread_[digits >> 56] >> place;
        }
      }
      *out++ = same_bits<double>((woven >> (64 - digit_count)) | exponent_of_one) - offset_;
    }
  }

 private:
  std::unique_ptr<Generator> inner_;
  std::size_t inner_dim_;
  unsigned order_;
  double offset_;
  std::array<u64, 256> spread_{};  // The bits of a byte, `order` places apart from the top.
  Buffer<double> scratch_;
};

class Interlaced final : public PointSet {
 public:
  Interlaced(std::shared_ptr<const Net> net, unsigned order)
      : PointSet(net->dim / order, net->max_points, net->randomized),
        net_(std::move(net)),
        order_(order) {}

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64 end) const override {
    return std::make_unique<InterlacedGenerator>(*net_, order_, seed, end);
  }
  [[nodiscard]] u64 least_tile_points() const override { return net_->least_tile_points(); }

 private:
  std::shared_ptr<const Net> net_;
  unsigned order_;
};

}  // namespace

std::shared_ptr<const PointSet> interlaced(std::shared_ptr<const Net> net, unsigned order) {
  return std::make_shared<Interlaced>(std::move(net), order);
}

}  // namespace rqmc::detail
