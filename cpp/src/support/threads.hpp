#pragma once

#include <cstdint>
#include <functional>

namespace rqmc::detail {

using Worker = std::function<void(std::uint64_t task)>;

// Runs tasks 0 .. count - 1, with one worker for each thread. Task 0 runs first, on the calling
// thread. `threads` = 0 means the default. The exception of the earliest task reaches the caller.
void for_each_task(std::uint64_t count, unsigned threads,
                   const std::function<Worker()>& new_worker);

}  // namespace rqmc::detail
