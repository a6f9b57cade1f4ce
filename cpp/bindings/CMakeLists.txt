# When cross-compiling, the target's interpreter cannot be run.
if(NOT PYBIND11_USE_CROSSCOMPILING)
  set(interpreter Interpreter)
endif()
find_package(Python REQUIRED COMPONENTS ${interpreter} Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  engine.cpp integrands.cpp intervals.cpp learning.cpp measures.cpp module.cpp normal.cpp
  jobs.cpp samplers.cpp stopping.cpp)
# They only convert and call, and pybind11's templates are slow to compile and to optimize.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(_core PRIVATE RQMC_VERSION="${PROJECT_VERSION}")
target_link_libraries(_core PRIVATE rqmc)
set_target_properties(rqmc PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS _core LIBRARY DESTINATION rqmc COMPONENT python)
