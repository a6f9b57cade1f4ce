#include "proposal/line_scan.hpp"

#include <algorithm>
#include <cmath>

namespace rqmc::detail {
namespace {

constexpr double finest_gap = 1.1;    // Between the logarithms of two distances.
constexpr double nearest_log = -690;  // About 1e-300.
constexpr double clear_fall = 3;      // In the logarithm of the mass.
constexpr double endless_logs = 90;   // No f that has an integral keeps its mass over 39 decades.
constexpr int most_rounds = 30;

struct Distance {
  double log, ahead, behind;

  [[nodiscard]] double rise() const { return std::max(ahead, behind); }
  [[nodiscard]] double log_mass() const { return log + rise(); }
};

class Scanner {
 public:
  explicit Scanner(const Rises& rises) : rises_(rises) {}

  void add(const Numbers& logs) {
    Numbers distances;
    for (const double log : logs)
      distances.insert(distances.end(), {std::exp(log), -std::exp(log)});
    const Numbers found = rises_(distances);
    for (std::size_t k = 0; k < logs.size(); ++k)
      seen_.push_back({logs[k], found[2 * k], found[2 * k + 1]});
    std::sort(seen_.begin(), seen_.end(), [](auto a, auto b) { return a.log < b.log; });
  }

  // Outward or inward in ever longer strides, and then by bisection.
  [[nodiscard]] Numbers next_logs(double farthest_log) const {
    const auto best = heaviest(), last = seen_.end() - 1;
    if (last->log_mass() > best->log_mass() - clear_fall && last->log < farthest_log)
      return {std::min(last->log + 2 * (last->log - last[-1].log), farthest_log)};
    if (best == seen_.begin() && best->log > nearest_log)
      return {std::max(best->log - 2 * (best[1].log - best->log), nearest_log)};
    Numbers between;
    if (best != seen_.begin() && best->log - best[-1].log > finest_gap)
      between.push_back((best->log + best[-1].log) / 2);
    if (best != last && best[1].log - best->log > finest_gap)
      between.push_back((best->log + best[1].log) / 2);
    return between;
  }

  [[nodiscard]] LineScan result() const {
    const Distance& at = *heaviest();
    LineScan found{std::exp(at.log), 0, 0, never_falls()};
    const auto consider = [&found](double distance, double rise) {
      if (rise > found.best_rise) found.best_distance = distance, found.best_rise = rise;
    };
    for (const auto& [log, ahead, behind] : seen_) {
      consider(std::exp(log), ahead);
      consider(-std::exp(log), behind);
    }
    // The vertex of a parabola is exact for a normal, however far away that is.
    const double bend = at.ahead + at.behind;
    if (!(bend < 0 && std::isfinite(bend))) return found;
    const double vertex = found.reach * ((at.behind - at.ahead) / (2 * bend));
    consider(vertex, rises_({vertex})[0]);
    return found;
  }

 private:
  [[nodiscard]] std::vector<Distance>::const_iterator heaviest() const {
    const auto is_lighter = [](auto a, auto b) { return a.log_mass() < b.log_mass(); };
    return std::max_element(seen_.begin(), seen_.end(), is_lighter);
  }

  // Far enough out f may overflow, so it also counts if f has long been falling too slowly.
  [[nodiscard]] bool never_falls() const {
    const double least = heaviest()->log_mass() - clear_fall;
    const auto is_heavy = [least](const Distance& x) { return x.log_mass() > least; };
    const auto has_begun = [](const Distance& x) { return x.rise() < -1; };
    const auto first = std::find_if(seen_.begin(), seen_.end(), has_begun);
    const auto last = std::find_if(seen_.rbegin(), seen_.rend(), is_heavy);
    if (last == seen_.rend()) return false;
    return last == seen_.rbegin() ||
           (first != seen_.end() && last->log > first->log + endless_logs);
  }

  const Rises& rises_;
  std::vector<Distance> seen_;
};

}  // namespace

LineScan scan_line(const Rises& rises, double guess, double farthest) {
  Scanner scanner(rises);
  const double middle = std::min(std::log(guess), std::log(farthest) - 2);
  Numbers logs{middle - 1, middle, middle + 1, middle + 2};
  for (int round = 0; round < most_rounds && !logs.empty(); ++round) {
    scanner.add(logs);
    logs = scanner.next_logs(std::log(farthest));
  }
  return scanner.result();
}

}  // namespace rqmc::detail
