// Which tails of f a plain run and a wide probe put in doubt, and what the run has not seen of
// them.
#pragma once

#include "jobs/wide_probe.hpp"

namespace rqmc::detail {

class TailDoubts {
 public:
  TailDoubts() = default;
  TailDoubts(const Stop& stop, const Goal& goal, const WideProbe& probe);

  // For the first outputs that need a repair, the values that the plain run can be trusted with.
  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }
  void set_windows(std::vector<Window> windows) { windows_ = std::move(windows); }
  // What is unseen below and above in one of f's outputs, which a repair changes. It is infinite
  // where nothing limits it.
  Bounds& unseen(std::size_t output) { return of_f_[output].unseen; }

  void add_unseen(Stop& stop) const;
  // Opens the ends at which that is too large to be trusted, and returns the intervals that have
  // one.
  std::vector<std::size_t> open_for_unseen(Stop& stop) const;

 private:
  struct Look {
    Tail tail;
    double half_width;
    Bounds unseen;  // Neither is negative.
  };

  [[nodiscard]] Bounds left_by_controls(const Stop& stop, std::size_t k) const;
  [[nodiscard]] Bounds unseen_in_reported(const Stop& stop, std::size_t k) const;
  [[nodiscard]] bool may_gain_under_controls(const Stop& stop, const View& view) const;
  [[nodiscard]] Sides doubted_sides(const Stop& stop, const Look& look) const;

  std::vector<Look> of_f_;
  Numbers half_widths_;  // Of what is reported.
  std::vector<Window> windows_;
  double weight_ = 1;
  bool has_logs_ = false;
};

}  // namespace rqmc::detail
