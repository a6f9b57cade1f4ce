# When cross-compiling, the target's interpreter cannot be run.
if(NOT PYBIND11_USE_CROSSCOMPILING)
  set(interpreter Interpreter)
endif()
find_package(Python REQUIRED COMPONENTS ${interpreter} Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  engine.cpp goal.cpp integrands.cpp intervals.cpp learning.cpp measures.cpp module.cpp normal.cpp
  jobs.cpp samplers.cpp stopping.cpp)
# They only convert and call, and pybind11's templates are slow to compile and to optimize.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
# They take longest, so Ninja must start them early. It has two more jobs than cores, and this
# keeps the library from filling them all.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_property(GLOBAL APPEND PROPERTY JOB_POOLS rqmc_library=${cores})
get_directory_property(library DIRECTORY .. BUILDSYSTEM_TARGETS)
set_target_properties(${library} PROPERTIES JOB_POOL_COMPILE rqmc_library)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(_core PRIVATE RQMC_VERSION="${PROJECT_VERSION}")
target_link_libraries(_core PRIVATE rqmc)
set_target_properties(rqmc PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS _core LIBRARY DESTINATION rqmc COMPONENT python)
