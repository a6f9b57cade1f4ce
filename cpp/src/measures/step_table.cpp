// A quantile function never falls. So where it has one value at two places, it has that value
// between them, and halving the other stretches closes in on its jumps.
#include <atomic>
#include <cmath>
#include <deque>
#include <mutex>

#include "measures/quantile_table.hpp"

namespace rqmc::detail {
namespace {

constexpr std::size_t cells = 2048;
// After these, one point in 10^8 falls beside a given jump and needs the exact function.
constexpr int halvings = 27;
constexpr std::size_t most_open_stretches = 4096;

struct Knot {
  double u, value;
};

class Steps {
 public:
  Steps() = default;

  // Covers u from `least` to 1 - least.
  Steps(const ExactQuantiles& exact, double least) {
    Numbers fresh{0.5};
    for (int octave = 2; std::ldexp(1, 1 - octave) > least; ++octave) {
      fresh.insert(fresh.end(), {std::ldexp(1, -octave), 1 - std::ldexp(1, -octave)});
    }
    for (int round = 0; round <= halvings && !fresh.empty(); ++round) {
      add_knots(exact, fresh);
      fresh = middles_of_open_stretches();
      if (fresh.size() > most_open_stretches) break;
    }
    for (std::size_t cell = 0; cell < cells; ++cell) {
      const double first = static_cast<double>(cell) / cells, value = search(first);
      if (value == search(first + 1.0 / cells)) by_cell_[cell] = value;
    }
  }

  // Returns whether every value was found.
  bool look_up(const double* u, std::size_t count, double* out) const {
    bool has_all = true;
    for (std::size_t i = 0; i < count; ++i) {
      out[i] = by_cell_[static_cast<unsigned>(u[i] * cells)];
      if (!std::isnan(out[i])) continue;
      out[i] = search(u[i]);
      has_all &= !std::isnan(out[i]);
    }
    return has_all;
  }

 private:
  void add_knots(const ExactQuantiles& exact, const Numbers& places) {
    Numbers values = places;
    exact(values.data(), values.size(), true);
    std::vector<Knot> all = std::move(knots_);
    for (std::size_t k = 0; k < places.size(); ++k) {
      if (std::isfinite(values[k])) all.push_back({places[k], values[k]});
    }
    std::sort(all.begin(), all.end(), [](Knot a, Knot b) { return a.u < b.u; });
    // Only the ends of a flat stretch are kept.
    knots_.clear();
    for (std::size_t k = 0; k < all.size(); ++k) {
      const bool is_inside = k > 0 && k + 1 < all.size() && all[k - 1].value == all[k].value &&
                             all[k].value == all[k + 1].value;
      if (!is_inside) knots_.push_back(all[k]);
    }
  }

  [[nodiscard]] Numbers middles_of_open_stretches() const {
    Numbers middles;
    for (std::size_t k = 1; k < knots_.size(); ++k) {
      const Knot left = knots_[k - 1], right = knots_[k];
      // Nearer than this to a jump, the exact function's own rounding may decide.
      if (left.value != right.value && right.u - left.u > 0x1p-36) {
        middles.push_back((left.u + right.u) / 2);
      }
    }
    return middles;
  }

  [[nodiscard]] double search(double u) const {
    const auto right =
        std::partition_point(knots_.begin(), knots_.end(), [u](Knot knot) { return knot.u < u; });
    const bool is_flat =
        right != knots_.begin() && right != knots_.end() && right[-1].value == right->value;
    return is_flat ? right->value : unknown;
  }

  std::vector<Knot> knots_;
  Numbers by_cell_ = Numbers(cells, unknown);  // NaN where a cell has a jump.
};

// A far quantile of a heavy tail can be very slow to find. So the table reaches only a little
// further than the points so far have, and is made again whenever they have grown 32 times.
class StepTable final : public QuantileTable {
 public:
  explicit StepTable(ExactQuantiles exact) : exact_(std::move(exact)) {}

  void look_up(const double* u, std::size_t count, double* out) override {
    if (const std::size_t seen = seen_ += count; seen >= next_growth_) {
      const std::scoped_lock lock(growing_);
      if (seen >= next_growth_) {
        latest_ =
            &versions_.emplace_back(exact_, std::max(0.125 / static_cast<double>(seen), 0x1p-36));
        next_growth_ = 32 * seen;
      }
    }
    if (!latest_.load()->look_up(u, count, out)) fill_in_exactly(exact_, u, count, out);
  }

 private:
  ExactQuantiles exact_;
  std::mutex growing_;
  std::atomic<std::size_t> seen_{0}, next_growth_{4096};
  std::deque<Steps> versions_{1};  // Another thread may still be reading an earlier one.
  std::atomic<const Steps*> latest_{&versions_.back()};
};

}  // namespace

std::shared_ptr<QuantileTable> step_table(ExactQuantiles exact) {
  return std::make_shared<StepTable>(std::move(exact));
}

}  // namespace rqmc::detail
