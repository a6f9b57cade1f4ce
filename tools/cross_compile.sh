#!/usr/bin/env bash
# Compile the library and rqmc_bench for macOS and Windows, with the Clang inside ziglang.
# Nothing is linked or run, so this shows that the sources compile there and no more.
set -euo pipefail
cd "$(dirname "$0")/.."
zig=$(python -c 'import pathlib, ziglang; print(pathlib.Path(ziglang.__file__).parent / "zig")')

cross() {
  local target=$1 folder=$PWD/build/$1
  shift
  mkdir -p "$folder"
  # CMake wants each tool as one program.
  wrap() { printf '#!/bin/sh\nexec "%s" %s "$@"\n' "$zig" "$2" > "$folder/$1"; chmod +x "$folder/$1"; }
  # Without -c, CMake's probe of the compiler links, and zig spends minutes building a runtime.
  wrap c++ "c++ -target $target -c"
  wrap ar ar
  wrap ranlib ranlib
  if ! {
    cmake -S . -B "$folder" -G Ninja -DCMAKE_BUILD_TYPE=None -DRQMC_OPENMP=OFF -DRQMC_INSTALL=OFF \
      -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
      -DCMAKE_CXX_FLAGS="-O0 -g0 -fno-sanitize=undefined" -DCMAKE_CXX_COMPILER="$folder/c++" \
      -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_CXX_LINKER_LAUNCHER=true \
      -DCMAKE_AR="$folder/ar" -DCMAKE_RANLIB="$folder/ranlib" "$@" && cmake --build "$folder"
  } > "$folder/log" 2>&1; then
    cat "$folder/log"
    return 1
  fi
  echo "Compiled for $target."
}

# As on an Intel Mac that builds for Apple's processors, where no x86 option may get through.
cross aarch64-macos -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_PROCESSOR=x86_64 \
  -DCMAKE_OSX_ARCHITECTURES=arm64 -DCMAKE_INSTALL_NAME_TOOL=true
cross x86_64-windows-gnu -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64
