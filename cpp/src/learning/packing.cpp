// One description of a model's layout serves both to pack it and to unpack it.
#include "learning/learned_map.hpp"

namespace rqmc::detail {
namespace {

class Packer {
 public:
  Packer(Numbers& numbers, bool reads) : numbers_(numbers), reads_(reads) {}

  void operator()(Model& model) {
    std::vector<Numbers> mirrors = model.rotation.mirrors();
    all(model.dim, mirrors, model.bounds, model.surrogates, model.densities);
    model.rotation = Rotation(mirrors);
  }

 private:
  template <class... Parts>
  void all(Parts&... parts) {
    ((*this)(parts), ...);
  }

  template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
  void operator()(Number& number) {
    if (reads_) {
      number = static_cast<Number>(numbers_.at(next_++));
    } else {
      numbers_.push_back(static_cast<double>(number));
    }
  }
  template <class Entry>
  void operator()(std::vector<Entry>& entries) {
    std::size_t size = entries.size();
    all(size);
    entries.resize(size);
    for (Entry& entry : entries) all(entry);
  }
  template <class Part>
  void operator()(std::optional<Part>& part) {
    bool is_there = part.has_value();
    all(is_there);
    if (is_there) all(part ? *part : part.emplace());
  }
  void operator()(Bounds& bounds) { all(bounds.low, bounds.high); }
  void operator()(Surrogate& surrogate) { all(surrogate.additive, surrogate.tree); }
  void operator()(Additive& additive) {
    Numbers knots = additive.knots.at();
    all(knots, additive.constant, additive.axes, additive.heights);
    additive.knots = Knots(knots);
  }
  void operator()(Tree& tree) { all(tree.axes, tree.forks, tree.leaves); }
  void operator()(Fork& fork) { all(fork.cut, fork.axis, fork.next); }
  void operator()(Leaf& leaf) {
    all(leaf.height);
    for (std::size_t j = 0; j < most_tree_axes; ++j) all(leaf.slopes[j], leaf.low[j], leaf.side[j]);
  }

  Numbers& numbers_;
  bool reads_;
  std::size_t next_ = 0;
};

}  // namespace

Numbers packed(const Model& model) {
  Numbers numbers;
  Model copy = model;
  Packer(numbers, false)(copy);
  return numbers;
}

Model unpacked(const Numbers& numbers) {
  Numbers copy = numbers;
  Model model;
  Packer(copy, true)(model);
  return model;
}

}  // namespace rqmc::detail
