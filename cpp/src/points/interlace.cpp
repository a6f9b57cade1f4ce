#include <array>

#include "points/linear_generator.hpp"
#include "points/net.hpp"
#include "support/bits.hpp"
#include "support/buffer.hpp"

namespace rqmc::detail {
namespace {

// Weaves the digits of `order` strands into one number: the first digit of each, then the second...
class Weaver {
 public:
  explicit Weaver(unsigned strands) : order(strands) {
    for (std::size_t byte = 1; byte < spread_.size(); ++byte) {
      spread_[byte] =
          spread_[byte & (byte - 1)] | (u64{1} << (63 - (7 - lowest_bit(byte)) * order));
    }
  }

  // Any bits above a strand's digits are dropped.
  template <class Strand>
  u64 operator()(Strand digits_of) const {
    u64 woven = 0;
    for (unsigned strand = 0; strand < order; ++strand) {
      u64 digits = digits_of(strand) << (64 - digit_count);
      for (unsigned place = strand; place < digit_count; place += 8 * order, digits <<= 8) {
        woven |= spread_[digits >> 56] >> place;
      }
    }
    return woven >> (64 - digit_count);
  }

  const unsigned order;

 private:
  std::array<u64, 256> spread_{};  // The bits of a byte, `order` places apart from the top.
};

// Weaving is linear, so under a linear scramble the woven columns and shifts are a net themselves.
class WovenColumns final : public LinearGenerator {
 public:
  WovenColumns(const Net& net, const Weaver& weave, u64 seed, u64 end)
      : LinearGenerator(net.randomized ? Rule::net : Rule::raw_net, net.dim / weave.order, nullptr,
                        end),
        net_(net),
        weave_(weave),
        seed_(seed),
        strands_(net.dim) {}

 private:
  const u64* randomize(const Lanes& lanes, const u64*, unsigned column_count,
                       u64* origin) override {
    if (strands_.move_to(lanes.replicates()) == Lanes::Change::shape) {
      strands_.spread(net_.columns.data(), column_count, raw_strands_);
    }
    u64* shifts = with_room(shifts_, strands_.stride());
    const u64* columns =
        net_.randomize(seed_, strands_, raw_strands_.data(), column_count, shifts, scrambled_);
    u64* woven = with_room(woven_, column_count * lanes.stride());
    for (std::size_t lane = 0; lane < lanes.count(); ++lane) {
      const auto weave = [&](const u64* row) {
        return weave_([&](unsigned strand) { return row[lane * weave_.order + strand]; });
      };
      origin[lane] = weave(shifts) | exponent_of_one;
      for (unsigned k = 0; k < column_count; ++k) {
        woven[k * lanes.stride() + lane] = weave(columns + k * strands_.stride());
      }
    }
    return woven;
  }

  const Net& net_;
  const Weaver& weave_;
  u64 seed_;
  Lanes strands_;
  Buffer<u64> raw_strands_, shifts_, scrambled_, woven_;
};

// Owen's scramble is not linear, so each point is woven.
class WovenPoints final : public Generator {
 public:
  WovenPoints(const Net& net, const Weaver& weave, u64 seed, u64 end)
      : inner_(net.generator(seed, end)), inner_dim_(net.dim), weave_(weave) {}

  void fill(const Span& span, double* out) override {
    const std::size_t count = span.size() * inner_dim_;
    double* inner = with_room(scratch_, count);
    inner_->fill(span, inner);
    for (const double* end = inner + count; inner != end; inner += weave_.order) {
      const u64 woven =
          weave_([&](unsigned strand) { return same_bits<u64>(inner[strand] + midpoint_offset); });
      *out++ = same_bits<double>(woven | exponent_of_one) - midpoint_offset;
    }
  }

 private:
  std::unique_ptr<Generator> inner_;
  std::size_t inner_dim_;
  const Weaver& weave_;
  Buffer<double> scratch_;
};

class Interlaced final : public PointSet {
 public:
  Interlaced(std::shared_ptr<const Net> net, unsigned order)
      : PointSet(net->dim / order, net->max_points, net->randomized),
        net_(std::move(net)),
        weave_(order) {}

  [[nodiscard]] std::unique_ptr<Generator> generator(u64 seed, u64 end) const override {
    if (net_->scramble == Scramble::owen)
      return std::make_unique<WovenPoints>(*net_, weave_, seed, end);
    return std::make_unique<WovenColumns>(*net_, weave_, seed, end);
  }
  [[nodiscard]] u64 least_tile_points() const override { return net_->least_tile_points(); }

 private:
  std::shared_ptr<const Net> net_;
  Weaver weave_;
};

}  // namespace

std::shared_ptr<const PointSet> interlaced(std::shared_ptr<const Net> net, unsigned order) {
  return std::make_shared<Interlaced>(std::move(net), order);
}

}  // namespace rqmc::detail
