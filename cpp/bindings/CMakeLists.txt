find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  engine.cpp integrands.cpp intervals.cpp learning.cpp measures.cpp module.cpp normal.cpp
  jobs.cpp samplers.cpp stopping.cpp)
rqmc_precompile(_core <pybind11/numpy.h> <pybind11/pybind11.h> <pybind11/stl.h>)
target_include_directories(_core PRIVATE ../src)
target_compile_definitions(_core PRIVATE RQMC_VERSION="${PROJECT_VERSION}")
target_link_libraries(_core PRIVATE rqmc)
set_target_properties(rqmc PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS _core LIBRARY DESTINATION rqmc COMPONENT python)
