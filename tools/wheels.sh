#!/usr/bin/env bash
# Build wheels for Linux and Windows on x86-64 into dist/, for the Python that runs this. Then install
# each in a clean environment and run the Python tests there, the README's examples among them.
# Arguments go to pytest. It needs micromamba, and for the Windows wheel, on Debian:
#
#   apt-get install g++-mingw-w64-x86-64-posix wine wine64
#
# The runtimes are linked statically, and threads come from the standard library, so that a wheel
# brings no second OpenMP runtime into a process. RQMC_WHEELS="build_linux test_linux" leaves
# Windows out.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/wheels mingw=x86_64-w64-mingw32-g++-posix
version=$(python -c 'import sys; print("%d.%d" % sys.version_info[:2])')
tag=cp${version/./}
export WINEPREFIX=$PWD/build/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b"
unset PYTHONPATH
steps=${RQMC_WHEELS:-build_linux build_windows test_linux test_windows}
programs=(micromamba)
[[ $steps != *build_windows* ]] || programs+=("$mingw")
[[ $steps != *test_windows* ]] || programs+=(wine)
for program in "${programs[@]}"; do
  command -v "$program" > /dev/null || { echo "$program is missing; see $0" >&2; exit 1; }
done
mkdir -p "$work" dist

from_conda_forge() {
  local folder=$work/$1
  shift
  [ -d "$folder" ] || micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$@"
}

# Unpacks the wheel built on Linux into a folder, and prints the folder of its metadata.
unpacked() {
  rm -rf "${work:?}/$1"
  wheel unpack --dest "$work/$1" "$work"/plain/*.whl > /dev/null
  local metadata
  metadata=$(echo "$work/$1"/*/*.dist-info)
  # Of what is compiled in. GCC's runtime exception asks for no notice.
  python -c 'import importlib.metadata as m
print(next(f for f in m.files("pybind11") if f.name == "LICENSE").read_text())' \
    > "$metadata/licenses/LICENSE.pybind11"
  echo "$metadata"
}

build_linux() {
  from_conda_forge linux-tools gxx_linux-64=13 sysroot_linux-64=2.17 patchelf
  rm -rf "$work/plain" dist/*manylinux*.whl
  CXX=$work/linux-tools/bin/x86_64-conda-linux-gnu-g++ \
    LDFLAGS="-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL" \
    pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work/plain" \
    --config-settings={build-dir="$work/linux",cmake.define.RQMC_OPENMP=OFF} .
  local tree
  tree=$(dirname "$(unpacked linux-tree)")
  # Conda's compiler writes its own folder into the module as a search path.
  "$work/linux-tools/bin/patchelf" --remove-rpath "$tree"/rqmc/_core.*.so
  wheel pack --dest-dir "$work/linux-tree" "$tree" > /dev/null
  PATH=$work/linux-tools/bin:$PATH auditwheel repair --plat manylinux_2_17_x86_64 --only-plat \
    --wheel-dir dist "$work"/linux-tree/*.whl
}

# The Python files are those of the Linux wheel, so only the module is built.
build_windows() {
  from_conda_forge windows-python --platform win-64 "python=$version"
  local python=$work/windows-python metadata tree
  cmake -S . -B "$work/windows" -G Ninja --log-level=WARNING \
    -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 -DCMAKE_CXX_COMPILER="$mingw" \
    -DRQMC_PYTHON=ON -DRQMC_{OPENMP,BENCH,INSTALL}=OFF -DCMAKE_MODULE_LINKER_FLAGS="-static -s" \
    -DPYBIND11_USE_CROSSCOMPILING=ON -Dpybind11_DIR="$(python -m pybind11 --cmakedir)" \
    -DPython_INCLUDE_DIR="$python/include" -DPython_LIBRARY="$python/libs/python${tag#cp}.lib" \
    -DPYTHON_MODULE_EXTENSION=".$tag-win_amd64.pyd" -DPYTHON_MODULE_DEBUG_POSTFIX= \
    -DPYTHON_IS_DEBUG=OFF
  cmake --build "$work/windows" -- --quiet
  metadata=$(unpacked windows-tree)
  tree=$(dirname "$metadata")
  rm "$tree"/rqmc/_core.*.so
  cp "$work"/windows/cpp/bindings/_core.*.pyd "$tree/rqmc"
  cp /usr/share/doc/mingw-w64-common/copyright "$metadata/licenses/LICENSE.mingw-w64"
  sed -i "s/^Tag: .*/Tag: $tag-$tag-win_amd64/" "$metadata/WHEEL"
  rm -f dist/*win_amd64.whl
  wheel pack --dest-dir dist "$tree"
}

test_linux() {
  rm -rf "$work/clean"
  python -m venv "$work/clean"
  "$work/clean/bin/pip" install --quiet --disable-pip-version-check "$(echo dist/*manylinux*.whl)[test]"
  PATH=$work/clean/bin:$PATH pytest -q --numprocesses 2 "$@"
}

test_windows() {
  local packages=$work/windows-python/Lib/site-packages
  rm -rf "$packages"
  # pip reads markers for the system that it runs on, so it would leave out colorama. Dask, polars and
  # calamine do not start under Wine, and Cython and mpi4py need Microsoft's tools; their tests skip.
  pip install --quiet --disable-pip-version-check --platform win_amd64 --only-binary :all: \
    --target "$packages" dist/*win_amd64.whl colorama tzdata \
    cffi cloudpickle hypothesis mpmath numba pandas pytest pytest-xdist threadpoolctl
  # Wine loses the empty message by which a ProcessPoolExecutor wakes its own thread, and then any
  # pool hangs, with or without rqmc. In this environment alone, that message gets one byte.
  sed -i 's/_writer.send_bytes(b"")/_writer.send_bytes(b"1")/' "$packages/../concurrent/futures/process.py"
  # Under Wine, Python needs pipes for its standard streams.
  true | wine "$work/windows-python/python.exe" -m pytest -q --numprocesses 2 "$@" 2>&1 | cat
}

for step in $steps; do "$step" "$@"; done
