// The library computes with infinities and NaNs on purpose. A host may trap them, as after
// gfortran -ffpe-trap, so every entry point masks traps, and gives them back to the caller's f.
#pragma once

#include <cfenv>
#include <cstring>
#include <optional>
#include <utility>

namespace rqmc::detail {

// The settings with which this thread entered the library, or null outside it.
inline thread_local const std::fenv_t* hosts_settings = nullptr;

class MaskedTraps {
 public:
  MaskedTraps() {
    std::feholdexcept(&before_);
    if (hosts_settings == nullptr) hosts_settings = &before_;
  }
  MaskedTraps(const MaskedTraps&) = delete;
  MaskedTraps& operator=(const MaskedTraps&) = delete;
  ~MaskedTraps() {
    if (hosts_settings == &before_) hosts_settings = nullptr;
    std::fesetenv(&before_);
  }

 private:
  std::fenv_t before_{};
};

// Empty if the host traps nothing, so that its f is called at no extra cost.
inline std::optional<std::fenv_t> settings_with_traps() {
  const MaskedTraps restores;
  std::fenv_t hosts{}, masked{};
  std::fesetenv(hosts_settings);
  std::feclearexcept(FE_ALL_EXCEPT);
  std::feholdexcept(&hosts);
  std::fegetenv(&masked);
  // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the standard has no test for traps.
  return std::memcmp(&hosts, &masked, sizeof hosts) != 0 ? std::optional(hosts) : std::nullopt;
}

// Around the caller's f, which may itself enter the library.
class HostsTraps {
 public:
  explicit HostsTraps(const std::fenv_t& hosts) : outer_(std::exchange(hosts_settings, nullptr)) {
    std::fegetenv(&before_);
    std::fesetenv(&hosts);
  }
  HostsTraps(const HostsTraps&) = delete;
  HostsTraps& operator=(const HostsTraps&) = delete;
  ~HostsTraps() {
    std::fesetenv(&before_);
    hosts_settings = outer_;
  }

 private:
  const std::fenv_t* outer_;
  std::fenv_t before_{};
};

}  // namespace rqmc::detail
