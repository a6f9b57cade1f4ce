#pragma once

#include <cstdint>
#include <functional>

namespace rqmc::detail {

using Worker = std::function<void(std::uint64_t task)>;

// Runs tasks 0 .. count - 1, with one worker for each thread. Task 0 runs first, on the calling
// thread. `threads` = 0 means the default. The exception of the earliest task reaches the caller.
void for_each_task(std::uint64_t count, unsigned threads,
                   const std::function<Worker()>& new_worker);

// Runs `first` on the calling thread, and `second` beside it if `threads` allows. For work that is
// known to repay a thread. An exception in the first ends the second at its next poll_interrupt.
void run_both(unsigned threads, const std::function<void()>& first,
              const std::function<void()>& second);

}  // namespace rqmc::detail
