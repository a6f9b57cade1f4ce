// Writes a learned map as plain numbers, or reads it back. One description of a layout serves both.
#pragma once

#include <limits>
#include <optional>

#include "linalg/vectors.hpp"
#include "support/errors.hpp"

namespace rqmc::detail {

inline void require_sound(bool holds, const char* fault) {
  if (!holds) refuse("a learned map is not valid: ", fault);
}

// A part of a map says what it consists of by a function lay_out(Packer&, Part&).
class Packer {
 public:
  template <class Whole>
  static Numbers packed(Whole whole) {
    Packer packer({}, /*reads=*/false);
    packer(whole);
    return packer.numbers_;
  }

  template <class Whole>
  static Whole unpacked(const Numbers& numbers) {
    Whole whole;
    Packer packer(numbers, /*reads=*/true);
    packer(whole);
    require_sound(packer.next_ == numbers.size(), "numbers are left over");
    return whole;
  }

  template <class... Parts>
  void operator()(Parts&... parts) {
    (visit(parts), ...);
  }

  // For a last part that is left out when it is empty.
  [[nodiscard]] bool has_more() const { return reads_ && next_ < numbers_.size(); }

 private:
  Packer(Numbers numbers, bool reads) : numbers_(std::move(numbers)), reads_(reads) {}

  template <class Part>
  void visit(Part& part) {
    if constexpr (!std::is_arithmetic_v<Part>) {
      lay_out(*this, part);
    } else if (reads_) {
      part = read<Part>();
    } else {
      numbers_.push_back(static_cast<double>(part));
    }
  }

  void visit(Bounds& bounds) { (*this)(bounds.low, bounds.high); }

  template <class Entry>
  void visit(std::vector<Entry>& entries) {
    std::size_t size = entries.size();
    visit(size);
    require_sound(!reads_ || size <= numbers_.size() - next_, "it ends too early");
    entries.resize(size);
    for (Entry& entry : entries) visit(entry);
  }

  template <class Part>
  void visit(std::optional<Part>& part) {
    bool is_there = part.has_value();
    visit(is_there);
    if (is_there) visit(part ? *part : part.emplace());
  }

  template <class Number>
  Number read() {
    require_sound(next_ < numbers_.size(), "it ends too early");
    const double x = numbers_[next_++];
    require_sound(std::isfinite(x), "a number is not finite");
    if constexpr (std::is_integral_v<Number>) {
      constexpr double largest_count = 0x1p31;
      const double most =
          std::min(static_cast<double>(std::numeric_limits<Number>::max()), largest_count);
      require_sound(x >= 0 && x <= most && x == std::floor(x), "a count is not a whole number");
    }
    return static_cast<Number>(x);
  }

  Numbers numbers_;
  bool reads_;
  std::size_t next_ = 0;
};

}  // namespace rqmc::detail
