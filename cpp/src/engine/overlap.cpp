#include "engine/tile.hpp"

#include <array>
#include <chrono>
#include <condition_variable>
#include <system_error>
#include <thread>

#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// The work besides f that repays a thread, in all and for each handover.
constexpr double worth_a_thread = 6e-4, worth_a_handover = 1e-5;
// Beside a slower f a thread gains nothing, and would only delay the report of a bad value.
constexpr double least_share = 0.02;
constexpr std::size_t ring_size = 4;
constexpr std::size_t most_values = std::size_t{1} << 22;  // Of a tile, as the ring holds several.

// Tiles that are still growing show what the full ones will cost from this size on.
constexpr u64 telling_points = 1024;
// The choice for or against a helper holds for this long. The load on the machine may change.
constexpr double seconds_a_choice = 0.5;

// The tiles of a pass, one at a time.
class Spans {
 public:
  explicit Spans(const Tiling& tiling) : tiling_(tiling) {}

  std::optional<Span> next() {
    const Span span = last_ ? tiling_.tile_after(*last_) : tiling_.first_tile();
    return span.replicates == 0 ? std::nullopt : last_ = span;
  }

 private:
  const Tiling& tiling_;
  std::optional<Span> last_;
};

// Tile k lives in slot k mod ring_size from when it is begun until it has been added. Either thread
// makes tiles, the caller evaluates them, and the helper adds them.
class Pipeline {
 public:
  Pipeline(Pass& pass, Spans& spans, TileAdder& adder)
      : pass_(pass), spans_(spans), adder_(adder) {}

  // Returns when the choice is due again, or if no thread can be started. Returns early if points
  // take longer than `alone` seconds each, as when f itself fills the cores.
  void run(TileMaker& maker, double alone) {
    std::thread helper;
    try {
      helper = std::thread(with_own_rounding([this] { help(); }));
    } catch (const std::system_error&) {
      return;
    }
    std::exception_ptr own_error;
    try {
      evaluate_all(maker, alone);
    } catch (...) {
      own_error = std::current_exception();
    }
    {
      const std::scoped_lock locked(lock_);
      is_closed_ = is_over_ = true;
    }
    changed_.notify_one();
    helper.join();
    // A tile is added only after it was evaluated, so an error in that is the earlier one.
    if (adding_error_ || own_error)
      std::rethrow_exception(adding_error_ ? adding_error_ : own_error);
  }

 private:
  struct Slot {
    Tile tile;
    bool is_made = false;
    std::exception_ptr error;
  };
  using Lock = std::unique_lock<std::mutex>;

  void evaluate_all(TileMaker& maker, double alone) {
    const Clock::time_point began = Clock::now();
    double points = 0;
    for (Lock locked(lock_); !adding_error_ && !(is_closed_ && evaluated_ == begun_);) {
      Slot& slot = ring_[evaluated_ % ring_size];
      if (evaluated_ == begun_ || !slot.is_made) {
        if (!make_next(maker, locked) && !(is_closed_ && evaluated_ == begun_))
          changed_.wait(locked);
        continue;
      }
      locked.unlock();
      if (slot.error) std::rethrow_exception(slot.error);
      slot.tile.evaluate(pass_, false);
      poll_interrupt();
      points += static_cast<double>(slot.tile.count());
      locked.lock();
      const double spent = seconds_since(began);
      if (++evaluated_ >= 4 * ring_size && spent > std::min(1.1 * alone * points, seconds_a_choice))
        is_closed_ = true;
      changed_.notify_one();
    }
  }

  // Returns whether it let go of the lock to make one.
  bool make_next(TileMaker& maker, Lock& locked) {
    if (is_closed_ || begun_ == added_ + ring_size) return false;
    const std::optional<Span> span = spans_.next();
    is_closed_ = !span;
    if (!span) return false;
    Slot& slot = ring_[begun_++ % ring_size];
    slot.is_made = false;
    slot.tile.span = *span;
    locked.unlock();
    try {
      maker.make(slot.tile);
    } catch (...) {
      slot.error = std::current_exception();
    }
    locked.lock();
    slot.is_made = true;
    changed_.notify_one();
    return true;
  }

  void help() {
    Lock locked(lock_);
    try {
      TileMaker maker(pass_);
      while (!is_over_ || added_ < evaluated_) {
        // Adding comes first, since it frees a slot in which the caller too can make a tile.
        if (added_ == evaluated_) {
          if (!make_next(maker, locked) && !is_over_) changed_.wait(locked);
          continue;
        }
        locked.unlock();
        adder_.add(ring_[added_ % ring_size].tile);
        locked.lock();
        ++added_;
        changed_.notify_one();
      }
    } catch (...) {
      if (!locked) locked.lock();
      adding_error_ = std::current_exception();
      changed_.notify_one();
    }
  }

  Pass& pass_;
  Spans& spans_;
  TileAdder& adder_;
  std::array<Slot, ring_size> ring_{};
  std::mutex lock_;
  std::condition_variable changed_;
  u64 begun_ = 0, evaluated_ = 0, added_ = 0;
  bool is_closed_ = false;  // No more tiles are begun.
  bool is_over_ = false;    // No more are evaluated.
  std::exception_ptr adding_error_;
};

}  // namespace

void run_overlapped(Pass& pass) {
  Spans spans(pass.tiling);
  TileMaker maker(pass);
  TileAdder adder(pass);
  Tile tile;
  const Span& whole = pass.request.span;
  std::optional<Clock::time_point> last_try;
  while (const std::optional<Span> span = spans.next()) {
    const Clock::time_point began = Clock::now();
    tile.span = *span;
    maker.make(tile);
    const double making = seconds_since(began);
    tile.evaluate(pass);
    const bool is_lent = tile.by_point != nullptr;  // Then a helper would need a copy.
    const double in_f = seconds_since(began) - making;
    adder.add(tile);
    const double in_all = seconds_since(began), besides = in_all - in_f;
    poll_interrupt();

    const auto points = static_cast<double>(tile.count());
    const u64 replicates_left =
        whole.first_replicate + whole.replicates - span->first_replicate - span->replicates;
    const double left = static_cast<double>(replicates_left) * static_cast<double>(whole.count) +
                        static_cast<double>(whole.start + whole.count - span->start - span->count);
    const bool is_telling = 2 * tile.count() > std::min(telling_points, pass.tiling.tile_points());
    const bool is_small = pass.summary.outputs * pass.tiling.tile_points() <= most_values;
    const bool pays = left >= 2 * points && besides * left > worth_a_thread * points &&
                      besides > std::max(worth_a_handover, least_share * in_all);
    if (is_lent || !(is_telling && is_small && pays)) continue;
    if (last_try && seconds_since(*last_try) < seconds_a_choice) continue;
    last_try = Clock::now();
    if (pass.problem.threads != 0 || default_threads() > 1)
      Pipeline(pass, spans, adder).run(maker, in_all / points);
  }
}

}  // namespace rqmc::detail
