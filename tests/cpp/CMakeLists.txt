add_library(rqmc_test_cases OBJECT
  main.cpp test_c_interface.cpp test_engine.cpp test_generated.cpp test_integrate.cpp
  test_intervals.cpp test_jobs.cpp test_kernels.cpp test_known_answers.cpp test_learning.cpp test_limits.cpp test_measures.cpp
  test_normal_boxes.cpp test_proposal.cpp test_replicates.cpp test_samplers.cpp test_scrambles.cpp
  test_overlap.cpp test_repair.cpp test_threads.cpp test_traps.cpp test_warnings.cpp)
set_target_properties(rqmc_test_cases PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
target_link_libraries(rqmc_test_cases PUBLIC rqmc::rqmc)
target_include_directories(rqmc_test_cases PUBLIC ${PROJECT_SOURCE_DIR}/cpp/src)
target_compile_definitions(rqmc_test_cases PRIVATE RQMC_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
find_package(OpenMP COMPONENTS CXX)
if(RQMC_OPENMP AND OpenMP_CXX_FOUND)
  target_sources(rqmc_test_cases PRIVATE test_openmp_host.cpp)
  target_link_libraries(rqmc_test_cases PUBLIC OpenMP::OpenMP_CXX)
endif()
if(BUILD_SHARED_LIBS)
  # A shared library hides the baseline kernels, with which the others are compared.
  target_sources(rqmc_test_cases INTERFACE $<TARGET_OBJECTS:rqmc_baseline>)
endif()
add_executable(rqmc_tests)
target_link_libraries(rqmc_tests PRIVATE rqmc_test_cases)

add_executable(rqmc_print_runs EXCLUDE_FROM_ALL print_runs.cpp)
target_link_libraries(rqmc_print_runs PRIVATE rqmc::rqmc)

foreach(isa baseline avx2 avx512)
  add_test(NAME library_${isa} COMMAND rqmc_tests)
  set_tests_properties(library_${isa} PROPERTIES ENVIRONMENT RQMC_ISA=${isa} SKIP_RETURN_CODE 77)
endforeach()

# The same tests on the AVX-512 source, with its intrinsics in plain C++.
if(RQMC_EMULATION AND NOT BUILD_SHARED_LIBS)
  add_library(rqmc_emulated OBJECT ${PROJECT_SOURCE_DIR}/cpp/src/kernels/kernels.cpp)
  target_include_directories(rqmc_emulated BEFORE PRIVATE emulation ${PROJECT_SOURCE_DIR}/cpp/src)
  target_compile_definitions(rqmc_emulated PRIVATE __AVX512F__ RQMC_ISA=emulated RQMC_ISA_NAME="emulated")
  target_compile_options(rqmc_emulated PRIVATE -O1 -Wno-psabi)
  add_executable(rqmc_emulated_tests emulation/dispatch.cpp $<TARGET_OBJECTS:rqmc_emulated>)
  target_link_libraries(rqmc_emulated_tests PRIVATE rqmc_test_cases)
  add_test(NAME library_emulated_avx512 COMMAND rqmc_emulated_tests)
  set_tests_properties(library_emulated_avx512 PROPERTIES ENVIRONMENT RQMC_ISA=emulated COST 30)
endif()

if(RQMC_BENCH)
  add_test(NAME bench_runs COMMAND rqmc_bench --seconds 0 --dim 3 --n 64 --isa baseline,avx512 --json)
  set_tests_properties(bench_runs PROPERTIES
    PASS_REGULAR_EXPRESSION "write/memory.*points/owen.*gaffke.*write/memory.*\\]}")
  add_test(NAME bench_refuses_bad_options COMMAND rqmc_bench --dim zero)
  set_tests_properties(bench_refuses_bad_options PROPERTIES WILL_FAIL ON)
endif()

# The program in the manual.
set(page ${PROJECT_SOURCE_DIR}/docs/cpp.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} text)
string(REGEX MATCH "```cpp([^`]*)```" text "${text}")
file(GENERATE OUTPUT manual.cpp CONTENT "${CMAKE_MATCH_1}")
add_executable(rqmc_manual ${CMAKE_CURRENT_BINARY_DIR}/manual.cpp)
target_link_libraries(rqmc_manual PRIVATE rqmc::rqmc)
add_test(NAME manual COMMAND rqmc_manual)
set_tests_properties(manual PROPERTIES PASS_REGULAR_EXPRESSION "^0.24[0-9]+ to 0.25[0-9]+")
