add_executable(rqmc_tests
  main.cpp test_intervals.cpp test_known_answers.cpp test_measures.cpp test_quota.cpp
  test_replicates.cpp test_samplers.cpp test_scrambles.cpp)
target_link_libraries(rqmc_tests PRIVATE rqmc::rqmc)
target_include_directories(rqmc_tests PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_compile_definitions(rqmc_tests PRIVATE RQMC_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")

foreach(isa baseline avx2 avx512)
  add_test(NAME library_${isa} COMMAND rqmc_tests)
  set_tests_properties(library_${isa} PROPERTIES ENVIRONMENT RQMC_ISA=${isa})
endforeach()

if(RQMC_BENCH)
  add_test(NAME bench_runs COMMAND rqmc_bench --seconds 0 --dim 3 --n 64 --isa baseline,avx512 --json)
  set_tests_properties(bench_runs PROPERTIES
    PASS_REGULAR_EXPRESSION "write/memory.*points/owen.*gaffke.*write/memory.*\\]}")
  add_test(NAME bench_refuses_bad_options COMMAND rqmc_bench --dim zero)
  set_tests_properties(bench_refuses_bad_options PROPERTIES WILL_FAIL ON)
endif()
