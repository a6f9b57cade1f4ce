cmake_minimum_required(VERSION 3.18...3.31)
project(rqmc VERSION 0.1.0 LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" rqmc_is_top_level)
option(RQMC_OPENMP "Use OpenMP where the compiler has it" ON)
option(RQMC_BENCH "Build the rqmc_bench executable" ${rqmc_is_top_level})
option(RQMC_INSTALL "Install the C++ library" ${rqmc_is_top_level})
option(RQMC_TESTS "Build the C++ tests" OFF)
option(RQMC_PYTHON "Build the Python extension" OFF)

if(rqmc_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "rqmc's kernels use the vector extensions of GCC and Clang; use one of those.")
endif()

include(GNUInstallDirs)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# With contraction off, a result does not depend on which loops the compiler chose to fuse. A parent
# project's -ffast-math would remove the checks for NaN.
add_compile_options(-Wall -Wextra -fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math)

add_subdirectory(cpp)
if(RQMC_BENCH)
  add_subdirectory(bench)
endif()
if(RQMC_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
