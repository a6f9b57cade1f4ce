#!/usr/bin/env bash
# Check a shared library. Then build the C++ tests for Linux on arm64 and for Windows, and run them
# under emulation. On Debian:
#
#   apt-get install g++-aarch64-linux-gnu qemu-user g++-mingw-w64-x86-64-posix wine wine64
set -euo pipefail
cd "$(dirname "$0")/.."

on_platform() {
  local folder=build/$1 compiler=$2 emulator=$3
  shift 3
  for program in "$compiler" "${emulator%%;*}"; do
    command -v "$program" > /dev/null || { echo "$program is missing; see $0" >&2; return 1; }
  done
  mkdir -p "$folder"
  if ! {
    cmake -S . -B "$folder" -G Ninja -DRQMC_TESTS=ON -DRQMC_BENCH=OFF -DRQMC_EMULATION=OFF \
      -DCMAKE_CXX_COMPILER="$compiler" -DCMAKE_CROSSCOMPILING_EMULATOR="$emulator" "$@" &&
      cmake --build "$folder"
  } > "$folder/log" 2>&1; then
    cat "$folder/log"
    return 1
  fi
  ctest --test-dir "$folder" --parallel 2 --output-on-failure
}

# The examples must link to it, and it must export no private class.
shared=$PWD/build/shared
{
  cmake -S . -B "$shared" -G Ninja -DBUILD_SHARED_LIBS=ON -DCMAKE_INSTALL_PREFIX="$shared/installed"
  cmake --build "$shared" --target install
  cmake -S cpp/examples -B "$shared/examples" -G Ninja -DCMAKE_PREFIX_PATH="$shared/installed"
  cmake --build "$shared/examples"
} > /dev/null
"$shared/examples/digital_asian"
if nm -DC --defined-only "$shared/cpp/librqmc.so" | cut -d'(' -f1 | grep -E 'detail::[A-Z]|std::'; then
  echo "The shared library exports these private names." >&2
  exit 1
fi

RQMC_UNDER_QEMU=1 on_platform linux-arm64 aarch64-linux-gnu-g++ "qemu-aarch64;-L;/usr/aarch64-linux-gnu" \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64

mingw=x86_64-w64-mingw32-g++-posix
folder_of() { dirname "$("$mingw" -print-file-name="$1")"; }
export WINEPREFIX=$PWD/build/wine WINEDEBUG=-all
wineboot --init  # Tests that start together would race to make the prefix.
WINEPATH="$(folder_of libgomp-1.dll);$(folder_of libwinpthread-1.dll)" on_platform windows "$mingw" wine \
  -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64
