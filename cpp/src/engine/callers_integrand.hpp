#pragma once

#include <atomic>
#include <chrono>
#include <list>
#include <mutex>
#include <rqmc/functions.hpp>
#include <thread>

#include "engine/engine.hpp"
#include "support/access.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {

// A C++ caller's function.
class CallersIntegrand final : public Integrand {
 public:
  // `report` is told now and then, on this thread, how many points have been evaluated.
  explicit CallersIntegrand(Callee f, std::function<void(u64)> report = nullptr);

  // It refers to this object. An f whose calls may change it gets one thread by default.
  [[nodiscard]] Problem problem_on(const Sampler& sampler, const Measure& measure, u64 seed,
                                   unsigned threads) const {
    if (threads == 0 && f_.shares_state) threads = 1;
    return {Access::points(sampler), Access::map(measure).get(), *this, {}, seed, threads};
  }

  [[nodiscard]] std::shared_ptr<void> enter_thread() const override;
  std::size_t evaluate(double* points, std::size_t count, std::size_t dim,
                       Buffer<double>& values) const override;

 private:
  class ThreadScope;
  using Clock = std::chrono::steady_clock;

  Callee f_;
  std::function<void(u64)> report_;
  std::optional<std::fenv_t> traps_ = settings_with_traps();
  std::thread::id caller_ = std::this_thread::get_id();
  mutable std::mutex lock_;
  mutable std::list<TileFunction> idle_;
  mutable std::atomic<u64> done_{0};
  mutable Clock::time_point next_report_{};
};

}  // namespace rqmc::detail
