#pragma once

#include "engine/tile.hpp"

namespace rqmc::detail {

// Evaluates all tiles in order on this thread. Where the clock shows that it pays, a second thread
// meanwhile makes the next tiles and adds up the last. It ends with the call. The summary has the
// same bits either way, and the error of the earliest tile is thrown.
void run_overlapped(Pass& pass);

}  // namespace rqmc::detail
