cmake_minimum_required(VERSION 3.18...3.31)
project(rqmc VERSION 0.5.0 LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" rqmc_is_top_level)
option(RQMC_OPENMP "Use OpenMP where the compiler has it" ON)
option(RQMC_BENCH "Build the rqmc_bench executable" ${rqmc_is_top_level})
option(RQMC_INSTALL "Install the C++ library" ${rqmc_is_top_level})
option(RQMC_TESTS "Build the C++ tests" OFF)
option(RQMC_EMULATION "With the tests, also run the AVX-512 source on any processor" ON)
option(RQMC_PYTHON "Build the Python extension" OFF)

if(rqmc_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(rqmc_oldest_GNU 9)
set(rqmc_oldest_Clang 10)
set(rqmc_oldest_AppleClang 12)
set(rqmc_oldest ${rqmc_oldest_${CMAKE_CXX_COMPILER_ID}})
if(MSVC AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  message(FATAL_ERROR "clang-cl takes Visual C++'s options, and rqmc gives GCC's. Use the same "
                      "Clang through its other driver: -DCMAKE_CXX_COMPILER=clang++ -G Ninja.")
elseif(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "rqmc's kernels use the vector extensions of GCC and Clang, which "
                      "${CMAKE_CXX_COMPILER_ID} lacks; set CMAKE_CXX_COMPILER to g++ or clang++.")
elseif(rqmc_oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS rqmc_oldest)
  message(FATAL_ERROR "The compiler is ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}; "
                      "rqmc needs version ${rqmc_oldest} or later.")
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
