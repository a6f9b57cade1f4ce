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


def main() -> None:
    files = [
        file for folder in ("cpp", "bench", "tests") for file in sorted(Path(folder).rglob("*.cpp"))
    ]
    jobs = [
        (file, openmp_flags() if "<omp.h>" in file.read_text() else [])
        for file in files
        if file != KERNELS
    ]
    for name, flags in INSTRUCTION_SETS.items():
        if not flags or platform.machine() == "x86_64":
            jobs.append((KERNELS, [f"-DRQMC_ISA={name}", '-DRQMC_ISA_NAME=""', *flags]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        report = "".join(pool.map(findings, *zip(*jobs, strict=True)))
    if report:
        sys.exit(report)
    print(f"clang-tidy: {len(jobs)} files pass")


if __name__ == "__main__":
    main()
