"""Run clang-tidy on every C++ file, and on the kernels for each instruction set.

It reads the headers of the package's build, so './dev lint' is the way to run it.
"""

import os
import platform
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pybind11

KERNELS = Path("cpp/src/kernels/kernels.cpp")
JOINED = {*Path("cpp/src").iterdir(), Path("cpp/bindings"), Path("tests/cpp")}
INSTRUCTION_SETS = {
    "baseline": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-march=skylake-avx512"],
}
OWN_HEADERS = ["cpp/include", "cpp/src", "build/python/cpp/generated"]
OTHER_HEADERS = [pybind11.get_include(), sysconfig.get_path("include"), f"{sys.prefix}/include"]
FLAGS = [
    *("-std=c++17", "-fopenmp", "-DRQMC_X86_KERNELS", '-DRQMC_VERSION=""', '-DRQMC_TEST_DATA=""'),
    *(f"-I{folder}" for folder in OWN_HEADERS),
    *(f"-isystem{folder}" for folder in OTHER_HEADERS),
    # Nine tenths of the time go to the analyzer's paths through the longest functions.
    *("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=40000"),
]


def openmp_flags() -> list[str]:
    """clang-tidy comes without omp.h, so it borrows the compiler's, less an attribute of GCC's."""
    compiler = os.environ.get("CXX", "c++")
    header = subprocess.check_output([compiler, "-print-file-name=include/omp.h"], text=True)
    return [f"-idirafter{Path(header.strip()).parent}", "-D__malloc__(deallocator)=__malloc__"]


def findings(file: Path, flags: list[str]) -> str:
    done = subprocess.run(
        ["clang-tidy", "--quiet", file, "--", *FLAGS, *flags], capture_output=True, text=True
    )
    return done.stdout + done.stderr if done.returncode else ""


def joined(files: list[Path]) -> Path:
    """One file that includes them all, so that their headers are parsed and checked once.

    The static analyzer treats the included files as its own only under this name.
    """
    path = Path("build/tidy", f"UnifiedSource_{files[0].parent.name}_{files[0].stem}.cpp")
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = (f'#include "{x.resolve()}"  // NOLINT(bugprone-suspicious-include)\n' for x in files)
    path.write_text("".join(lines))
    return path


def main() -> None:
    files = sorted(x for top in ("cpp", "bench", "tests") for x in Path(top).rglob("*.cpp"))
    files.remove(KERNELS)
    groups: dict[Path, list[Path]] = {}
    for file in files:
        groups.setdefault(file.parent if file.parent in JOINED else file, []).append(file)
    jobs = [
        (joined(group), openmp_flags() if any("<omp.h>" in x.read_text() for x in group) else [])
        for group in sorted(groups.values(), key=len, reverse=True)
    ]
    for name, flags in INSTRUCTION_SETS.items():
        if not flags or platform.machine() == "x86_64":
            jobs.append((KERNELS, [f"-DRQMC_ISA={name}", '-DRQMC_ISA_NAME=""', *flags]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        report = "".join(pool.map(findings, *zip(*jobs, strict=True)))
    if report:
        sys.exit(report)
    print(f"clang-tidy: {len(files) + 1} files pass")


if __name__ == "__main__":
    main()
