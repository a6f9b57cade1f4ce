#pragma once

namespace rqmc::detail {

// Long loops call poll_interrupt on the calling thread. A host that installs a hook for that
// thread ends the call by throwing from it.
inline thread_local void (*interrupt_hook)() = nullptr;

inline void poll_interrupt() {
  if (interrupt_hook != nullptr) interrupt_hook();
}

}  // namespace rqmc::detail
