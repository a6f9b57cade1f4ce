// The core's small types travel as the tuples that python/rqmc/_engine names.
#pragma once

#include <pybind11/stl.h>

#include "learning/learning.hpp"

namespace pybind11::detail {

// A struct of these members is a tuple in Python.
template <class Struct, auto... members>
struct as_tuple {
  using Tuple = decltype(std::make_tuple(Struct().*members...));
  PYBIND11_TYPE_CASTER(Struct, make_caster<Tuple>::name);

  bool load(handle source, bool converts) {
    make_caster<Tuple> tuple;
    if (!tuple.load(source, converts)) return false;
    std::tie(value.*members...) = cast_op<Tuple>(std::move(tuple));
    return true;
  }
  static handle cast(const Struct& given, return_value_policy policy, handle parent) {
    return make_caster<Tuple>::cast(Tuple(given.*members...), policy, parent);
  }
};

// An enumeration is the name at its place in `names`.
template <class Enum, const auto& names>
struct as_name {
  PYBIND11_TYPE_CASTER(Enum, const_name("str"));

  bool load(handle source, bool) {
    const auto* found = std::find(std::begin(names), std::end(names), std::string(str(source)));
    value = static_cast<Enum>(found - std::begin(names));
    return found != std::end(names);
  }
  static handle cast(Enum given, return_value_policy, handle) {
    return str(names[static_cast<std::size_t>(given)]).release();
  }
};

using rqmc::Bounds, rqmc::Caveat, rqmc::Interval, rqmc::Split, rqmc::Tolerance;
using rqmc::detail::Event, rqmc::detail::Limit, rqmc::detail::Objection, rqmc::detail::Reading,
    rqmc::detail::Scale, rqmc::detail::Sizes, rqmc::detail::Span, rqmc::detail::Tail,
    rqmc::detail::Keep, rqmc::detail::Window;

inline constexpr const char* caveat_names[] = {"none",       "zero_width", "crossed",  "heavy_tail",
                                               "few_points", "poor_pilot", "exact_fit"};
inline constexpr const char* system_names[] = {"", "series", "parallel"};
template <>
struct type_caster<Caveat> : as_name<Caveat, caveat_names> {};
template <>
struct type_caster<Event::System> : as_name<Event::System, system_names> {};
template <>
struct type_caster<Bounds> : as_tuple<Bounds, &Bounds::low, &Bounds::high> {};
template <>
struct type_caster<Split> : as_tuple<Split, &Split::n, &Split::replicates> {};
template <>
struct type_caster<Tolerance> : as_tuple<Tolerance, &Tolerance::atol, &Tolerance::rtol> {};
template <>
struct type_caster<Objection> : as_tuple<Objection, &Objection::reason, &Objection::remedy> {};
template <>
struct type_caster<Interval>
    : as_tuple<Interval, &Interval::low, &Interval::high, &Interval::estimate, &Interval::caveat> {
};
template <>
struct type_caster<Limit> : as_tuple<Limit, &Limit::threshold, &Limit::is_above> {};
template <>
struct type_caster<Window> : as_tuple<Window, &Window::output, &Window::bounds> {};
template <>
struct type_caster<Event> : as_tuple<Event, &Event::limits, &Event::system> {};
template <>
struct type_caster<Reading>
    : as_tuple<Reading, &Reading::has_logs, &Reading::brackets_failures, &Reading::event> {};
template <>
struct type_caster<Scale> : as_tuple<Scale, &Scale::bounds, &Scale::mean_bounds, &Scale::margins> {
};
template <>
struct type_caster<Sizes> : as_tuple<Sizes, &Sizes::budget, &Sizes::n, &Sizes::replicates> {};
template <>
struct type_caster<Span>
    : as_tuple<Span, &Span::first_replicate, &Span::replicates, &Span::start, &Span::count> {};
template <>
struct type_caster<Tail> : as_tuple<Tail, &Tail::shape, &Tail::carrying_points, &Tail::caveat,
                                    &Tail::is_lopsided, &Tail::unseen, &Tail::is_long> {};

template <>
struct type_caster<Keep> {
  PYBIND11_TYPE_CASTER(Keep, const_name("Keep"));

  static auto members(Keep& x) {
    return std::tie(x.extremes.smallest, x.extremes.largest, x.values, x.as_returned,
                    x.allows_failures);
  }
  bool load(handle source, bool) {
    members(value) = source.cast<std::tuple<std::size_t, std::size_t, bool, bool, bool>>();
    return true;
  }
  static handle cast(Keep given, return_value_policy, handle) {
    return pybind11::cast(members(given)).release();
  }
};

}  // namespace pybind11::detail
