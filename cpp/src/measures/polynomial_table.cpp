// With v = min(u, 1 - u), each octave of v is cut into 16 pieces on each side. A piece is then far
// from the pole at v = 0 for its width, so one degree of polynomial serves them all.
#include <array>
#include <atomic>
#include <cmath>
#include <deque>
#include <mutex>

#include "kernels/kernels.hpp"
#include "measures/quantile_table.hpp"

namespace rqmc::detail {
namespace {

using Terms = std::array<double, piece_terms>;  // In the piece's share x of [0, 1], lowest first.

// Near Chebyshev's nodes, but multiples of 1/64, so that 1 - v is exact in the upper tail.
constexpr Terms nodes{0, 3 / 64., 12 / 64., 25 / 64., 39 / 64., 52 / 64., 61 / 64., 1};
// Off that grid, or a staircase of 2^k even steps would pass for a line.
constexpr std::array<double, 5> checks{0.0171, 0.1093, 0.4987, 0.7193, 0.9839};
constexpr std::size_t samples = nodes.size() + checks.size();
constexpr double narrowest = 0x1p-47;  // A piece whose nodes are still multiples of 2^-53.

// Octaves are fitted this many at a time, when first needed. Past the last, 2^-41, the exact
// function serves.
constexpr std::size_t tier_octaves = 5, tiers = 8, tier_pieces = 2 * octave_pieces * tier_octaves;
// A piece that fails is halved again and again, to close in on a kink or a gap. When more fail than
// a few such faults explain, the function is noisy, and halving would not help.
constexpr std::size_t most_faults = 128;
constexpr int most_halvings = 24;

struct Piece {
  double first, width;  // Of v.
  bool is_upper;
  Terms terms{};

  [[nodiscard]] double u_at(double x) const {
    return is_upper ? 1 - (first + x * width) : first + x * width;
  }
  [[nodiscard]] double value_at(double u) const {
    const double x = ((is_upper ? 1 - u : u) - first) / width;
    double sum = 0;
    for (std::size_t k = piece_terms; k-- > 0;) sum = sum * x + terms[k];
    return sum;
  }
  [[nodiscard]] double least_u() const { return u_at(is_upper ? 1 : 0); }
};

// Row `row` of a table, as Kernels::piecewise numbers them.
Piece piece_in_row(std::size_t row) {
  const std::size_t octave = row / 2 / octave_pieces, from_top = row / 2 % octave_pieces;
  const double top = std::ldexp(0.5, -static_cast<int>(octave)), width = top / 2 / octave_pieces;
  return {top - static_cast<double>(from_top + 1) * width, width, row % 2 == 1};
}

// Newton's divided differences, multiplied out. Equal values give an exact constant.
Terms interpolant(const double* values) {
  Terms terms;
  std::copy_n(values, piece_terms, terms.begin());
  for (std::size_t order = 1; order < piece_terms; ++order) {
    for (std::size_t k = piece_terms - 1; k >= order; --k) {
      terms[k] = (terms[k] - terms[k - 1]) / (nodes[k] - nodes[k - order]);
    }
  }
  for (std::size_t node = piece_terms - 1; node-- > 0;) {
    for (std::size_t k = node; k + 1 < piece_terms; ++k) terms[k] -= nodes[node] * terms[k + 1];
  }
  return terms;
}

// `values` are the exact ones at the nodes and then at the checks.
bool is_accurate(const Piece& piece, const double* values) {
  const double first = values[0], last = values[piece_terms - 1];
  const double size = std::max(std::abs(first), std::abs(last)), rise = std::abs(last - first);
  // So near an end of the support, rounding could carry a value past it.
  if (rise > 0 && rise < 1e-12 * size) return false;
  // A quarter of the promise, for the gaps between checks. A large mean must not hide an error.
  const double allowed = 0.25e-11 * std::min(size, 512 * rise) + 2e-15 * size;
  for (std::size_t k = 0; k < checks.size(); ++k) {
    const double error = piece.value_at(piece.u_at(checks[k])) - values[piece_terms + k];
    if (!(std::abs(error) <= allowed && std::isfinite(size))) return false;
  }
  return true;
}

// Sets the terms of each piece; NaN where it fails its check.
void fit(std::vector<Piece>& pieces, const ExactQuantiles& exact) {
  Numbers values;
  for (const Piece& piece : pieces) {
    for (const double x : nodes) values.push_back(piece.u_at(x));
    for (const double x : checks) values.push_back(piece.u_at(x));
  }
  exact(values.data(), values.size(), true);
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    pieces[k].terms = interpolant(&values[k * samples]);
    if (!is_accurate(pieces[k], &values[k * samples])) pieces[k].terms.fill(unknown);
  }
}

std::vector<Piece> halves_of_failures(const std::vector<Piece>& pieces) {
  std::vector<Piece> halves;
  for (const auto& [first, width, is_upper, terms] : pieces) {
    if (!std::isnan(terms[0]) || width / 2 < narrowest) continue;
    halves.push_back({first, width / 2, is_upper});
    halves.push_back({first + width / 2, width / 2, is_upper});
  }
  return halves;
}

// The table down to some depth. It never changes once other threads can see it.
struct Fitted {
  std::size_t tiers = 0;
  Buffer<double> rows = Buffer<double>(piece_terms, unknown);  // The last stands for all deeper.
  std::vector<Piece> fine;  // Parts of the pieces that failed, in the order of u.

  [[nodiscard]] double least_v() const {
    return std::ldexp(0.5, -static_cast<int>(tiers * tier_octaves));
  }

  void add_tier(const ExactQuantiles& exact) {
    std::vector<Piece> pieces(tier_pieces);
    for (std::size_t k = 0; k < tier_pieces; ++k) pieces[k] = piece_in_row(tiers * tier_pieces + k);
    fit(pieces, exact);
    for (const Piece& piece : pieces) {
      rows.insert(rows.end() - piece_terms, piece.terms.begin(), piece.terms.end());
    }
    for (int halving = 0; halving < most_halvings; ++halving) {
      pieces = halves_of_failures(pieces);
      if (pieces.empty() || pieces.size() > 2 * most_faults) break;
      fit(pieces, exact);
      std::copy_if(pieces.begin(), pieces.end(), std::back_inserter(fine),
                   [](const Piece& piece) { return !std::isnan(piece.terms[0]); });
    }
    std::sort(fine.begin(), fine.end(),
              [](const Piece& a, const Piece& b) { return a.least_u() < b.least_u(); });
    ++tiers;
  }

  // Returns whether every value was found.
  bool look_up(const double* u, std::size_t count, double* out) const {
    if (kernels().piecewise(rows.data(), tiers * tier_pieces, u, count, out)) return true;
    bool has_all = true;
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::isnan(out[i])) continue;
      const auto after = std::partition_point(
          fine.begin(), fine.end(), [&](const Piece& piece) { return piece.least_u() < u[i]; });
      if (after != fine.begin() && u[i] < after[-1].least_u() + after[-1].width) {
        out[i] = after[-1].value_at(u[i]);
      } else {
        has_all = false;
      }
    }
    return has_all;
  }
};

class PolynomialTable final : public QuantileTable {
 public:
  explicit PolynomialTable(ExactQuantiles exact) : exact_(std::move(exact)) {}

  void look_up(const double* u, std::size_t count, double* out) override {
    const Fitted* used = latest_.load();
    if (used->look_up(u, count, out)) return;
    double least_v = 0.25;
    for (std::size_t i = 0; i < count; ++i) least_v = std::min({least_v, u[i], 1 - u[i]});
    const Fitted* deep = least_v <= used->least_v() ? reaching(least_v) : used;
    if (deep == used || !deep->look_up(u, count, out)) fill_in_exactly(exact_, u, count, out);
  }

 private:
  const Fitted* reaching(double v) {
    const std::scoped_lock lock(growing_);
    const auto is_short = [v](const Fitted& table) {
      return table.tiers < tiers && v <= table.least_v();
    };
    if (is_short(versions_.back())) {
      Fitted deeper = versions_.back();
      while (is_short(deeper)) deeper.add_tier(exact_);
      latest_ = &versions_.emplace_back(std::move(deeper));
    }
    return &versions_.back();
  }

  ExactQuantiles exact_;
  std::mutex growing_;
  std::deque<Fitted> versions_{1};  // Another thread may still be reading an earlier one.
  std::atomic<const Fitted*> latest_{&versions_.back()};
};

}  // namespace

std::shared_ptr<QuantileTable> polynomial_table(ExactQuantiles exact) {
  return std::make_shared<PolynomialTable>(std::move(exact));
}

}  // namespace rqmc::detail
