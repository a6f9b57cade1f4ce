// The forms that a caller's function may take.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

namespace rqmc {

/// See per_thread.
template <class Factory>
struct PerThread {
  Factory factory;
};

/// Pass this in place of an f that has state, such as a workspace. Each thread gets its own f from
/// `factory()`, which returns the function object or a smart pointer to it. Calls of the factory
/// never overlap, and an object is reused by later threads of the same job.
template <class Factory>
PerThread<Factory> per_thread(Factory factory) {
  return {std::move(factory)};
}

namespace detail {

// Writes values[point][output].
using TileFunction = std::function<void(const double*, std::size_t, double*)>;

struct Callee {
  std::function<TileFunction()> make;  // One for each thread that runs at once.
  std::size_t outputs;
  bool shares_state;  // Whether they all refer to one object that a call may change.
};

template <class F>
constexpr bool takes_tiles = std::is_invocable_v<F&, const double*, std::size_t, double*>;

template <class F, bool HasOutputs>
constexpr bool is_function() {
  if constexpr (takes_tiles<F>) {
    return true;
  } else if constexpr (HasOutputs) {
    return std::is_invocable_v<F&, const double*, double*>;
  } else {
    return std::is_invocable_r_v<double, F&, const double*>;
  }
}

// `owner` keeps f alive, if anything must.
template <bool HasOutputs, class F>
TileFunction by_tiles(F& f, std::size_t dim, std::size_t outputs, std::shared_ptr<void> owner) {
  static_assert(is_function<F, HasOutputs>(),
                "f must be double(const double*), or void(const double*, double*) for several "
                "outputs, or void(const double*, std::size_t, double*) for a tile");
  return [&f, dim, outputs, owner = std::move(owner)](const double* points, std::size_t count,
                                                      double* values) {
    static_cast<void>(dim + outputs);
    if constexpr (takes_tiles<F>) {
      f(points, count, values);
    } else if constexpr (HasOutputs) {
      for (std::size_t i = 0; i < count; ++i) f(points + i * dim, values + i * outputs);
    } else {
      for (std::size_t i = 0; i < count; ++i) values[i] = static_cast<double>(f(points + i * dim));
    }
  };
}

template <class F>
struct Unwrapped {
  using Type = F;
};
template <class F>
struct Unwrapped<std::reference_wrapper<F>> {
  using Type = F;
};

template <class F>
constexpr bool is_per_thread = false;
template <class Factory>
constexpr bool is_per_thread<PerThread<Factory>> = true;

// Refers to `f`.
template <bool HasOutputs = false, class F>
Callee callee_of(F& f, std::size_t dim, std::size_t outputs = 1) {
  using Plain = std::remove_cv_t<F>;
  if constexpr (is_per_thread<Plain>) {
    const auto make = [&f, dim, outputs] {
      using Made = std::decay_t<decltype(f.factory())>;
      const std::shared_ptr<Made> own(new Made(f.factory()));
      if constexpr (is_function<Made, HasOutputs>()) {
        return by_tiles<HasOutputs>(*own, dim, outputs, own);
      } else {
        return by_tiles<HasOutputs>(**own, dim, outputs, own);
      }
    };
    return {make, outputs, false};
  } else {
    using Unchanging = std::add_const_t<typename Unwrapped<Plain>::Type>;
    const auto refer = [&f, dim, outputs] {
      return by_tiles<HasOutputs>(f, dim, outputs, nullptr);
    };
    return {refer, outputs,
            takes_tiles<F> ? !takes_tiles<Unchanging> : !is_function<Unchanging, HasOutputs>()};
  }
}

}  // namespace detail
}  // namespace rqmc
