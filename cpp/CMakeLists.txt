# The direction numbers become a constant array, which costs nothing until it is read.
set(joe_kuo ${PROJECT_SOURCE_DIR}/third_party/joe-kuo/new-joe-kuo-6.21201)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${joe_kuo})
file(READ ${joe_kuo} rows)
string(REPLACE "d s a m_i\n" "" rows "${rows}")
string(REPLACE " " "," rows "${rows}")
string(REPLACE "\n" ",\n" rows "${rows}")
file(GENERATE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/generated/joe_kuo.inc CONTENT "${rows}")

add_library(rqmc
  src/engine/bad_value.cpp
  src/engine/callers_integrand.cpp
  src/engine/engine.cpp
  src/engine/extremes.cpp
  src/engine/logarithms.cpp
  src/engine/overlap.cpp
  src/engine/replicates.cpp
  src/engine/summary.cpp
  src/engine/test_integrands.cpp
  src/engine/tile.cpp
  src/engine/tile_adder.cpp
  src/intervals/betting.cpp
  src/intervals/bettor.cpp
  src/intervals/bootstrap.cpp
  src/intervals/centred_values.cpp
  src/intervals/confidence_sequence.cpp
  src/intervals/empirical_bernstein.cpp
  src/intervals/gaffke.cpp
  src/intervals/student.cpp
  src/intervals/values.cpp
  src/intervals/wagers.cpp
  src/jobs/adapt.cpp
  src/jobs/box_probability.cpp
  src/jobs/box_run.cpp
  src/jobs/c_interface.cpp
  src/jobs/event.cpp
  src/jobs/integrate.cpp
  src/jobs/main_run.cpp
  src/jobs/normal_probability.cpp
  src/jobs/probability.cpp
  src/jobs/quantile.cpp
  src/kernels/dispatch.cpp
  src/learning/additive.cpp
  src/learning/candidates.cpp
  src/learning/density.cpp
  src/learning/directions.cpp
  src/learning/first_stage.cpp
  src/learning/forecast.cpp
  src/learning/hardness.cpp
  src/learning/learn_rotation.cpp
  src/learning/learn_surrogate.cpp
  src/learning/learned_map.cpp
  src/learning/learning.cpp
  src/learning/packing.cpp
  src/learning/pilot.cpp
  src/learning/polyline.cpp
  src/learning/rotation.cpp
  src/learning/row_check.cpp
  src/learning/tree.cpp
  src/learning/tree_fit.cpp
  src/measures/box.cpp
  src/measures/brownian_motion.cpp
  src/measures/closed_forms.cpp
  src/measures/correlated_paths.cpp
  src/measures/map.cpp
  src/measures/marginals.cpp
  src/measures/normal.cpp
  src/measures/polynomial_table.cpp
  src/measures/row_maps.cpp
  src/measures/side_by_side.cpp
  src/measures/step_table.cpp
  src/normal/boxes.cpp
  src/normal/conditioning.cpp
  src/normal/covariance.cpp
  src/normal/radius.cpp
  src/normal/tilt.cpp
  src/normal/tilted_box.cpp
  src/normal/without_sampling.cpp
  src/points/halton.cpp
  src/points/independent.cpp
  src/points/interlace.cpp
  src/points/lattice.cpp
  src/points/linear_generator.cpp
  src/points/net.cpp
  src/points/owen.cpp
  src/points/point_set.cpp
  src/points/sampler.cpp
  src/points/sobol.cpp
  src/proposal/events.cpp
  src/proposal/fit_component.cpp
  src/proposal/fit_mixture.cpp
  src/proposal/levels.cpp
  src/proposal/matrices.cpp
  src/proposal/mixture.cpp
  src/proposal/peak_search.cpp
  src/proposal/peaks.cpp
  src/proposal/pooled_sample.cpp
  src/proposal/proposals.cpp
  src/proposal/quadratic.cpp
  src/proposal/regions.cpp
  src/proposal/weighted_points.cpp
  src/quantiles/pooled_values.cpp
  src/quantiles/pooling.cpp
  src/stopping/anytime.cpp
  src/stopping/doubling.cpp
  src/stopping/goal.cpp
  src/stopping/splitting.cpp
  src/stopping/tails.cpp
  src/stopping/tolerance.cpp
  src/support/build_info.cpp
  src/support/limits.cpp
  src/support/errors.cpp
  src/support/threads.cpp)
add_library(rqmc::rqmc ALIAS rqmc)
rqmc_precompile(rqmc)
target_compile_features(rqmc PUBLIC cxx_std_17)
target_compile_definitions(rqmc PRIVATE RQMC_VERSION="${PROJECT_VERSION}")
target_include_directories(rqmc
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE src ${CMAKE_CURRENT_BINARY_DIR}/generated)
set_target_properties(rqmc PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

function(rqmc_add_kernels isa)
  add_library(rqmc_${isa} OBJECT src/kernels/kernels.cpp)
  target_include_directories(rqmc_${isa} PRIVATE src)
  target_compile_definitions(rqmc_${isa} PRIVATE RQMC_ISA=${isa} RQMC_ISA_NAME="${isa}")
  # GCC would otherwise undo the interleaving of independent chains, and halve their speed.
  target_compile_options(rqmc_${isa} PRIVATE ${ARGN} $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)
  set_target_properties(rqmc_${isa} PROPERTIES
    CXX_VISIBILITY_PRESET hidden INTERPROCEDURAL_OPTIMIZATION OFF)
  target_sources(rqmc PRIVATE $<TARGET_OBJECTS:rqmc_${isa}>)
endfunction()

rqmc_add_kernels(baseline)
set(processors ${CMAKE_SYSTEM_PROCESSOR})
if(APPLE AND CMAKE_OSX_ARCHITECTURES)
  set(processors ${CMAKE_OSX_ARCHITECTURES})
endif()
if(processors MATCHES "x86_64|AMD64|amd64")
  set(avx2_options -mavx2 -mfma)
  set(avx512_options -mavx512f -mavx512dq -mavx512vl -mfma)
  foreach(isa avx2 avx512)
    if(processors MATCHES ";")
      # In a universal binary they must reach the x86 half alone.
      list(TRANSFORM ${isa}_options PREPEND "SHELL:-Xarch_x86_64 ")
    endif()
    rqmc_add_kernels(${isa} ${${isa}_options})
  endforeach()
  target_compile_definitions(rqmc PRIVATE RQMC_X86_KERNELS)
endif()

find_package(Threads REQUIRED)
target_link_libraries(rqmc PRIVATE Threads::Threads)

set(rqmc_has_openmp OFF)
if(RQMC_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(rqmc_has_openmp ON)
    target_link_libraries(rqmc PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()

if(RQMC_PYTHON)
  add_subdirectory(bindings)
endif()

if(RQMC_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rqmc)
  get_target_property(rqmc_type rqmc TYPE)
  configure_file(cmake/rqmcConfig.cmake.in rqmcConfig.cmake @ONLY)
  write_basic_package_version_file(rqmcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS rqmc EXPORT rqmcTargets)
  install(EXPORT rqmcTargets NAMESPACE rqmc:: DESTINATION ${package_folder})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rqmcConfig.cmake
                ${CMAKE_CURRENT_BINARY_DIR}/rqmcConfigVersion.cmake DESTINATION ${package_folder})
  # A C or Fortran compiler does not add what C++ needs, so the pkg-config file names that.
  set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
  list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
  list(REMOVE_DUPLICATES runtime)
  list(TRANSFORM runtime PREPEND -l)
  if(rqmc_has_openmp)
    list(APPEND runtime ${OpenMP_CXX_LIBRARIES})
  endif()
  list(JOIN runtime " " rqmc_private_libraries)
  string(APPEND rqmc_private_libraries " ${CMAKE_THREAD_LIBS_INIT}")
  set(rqmc_libraries "")
  if(rqmc_type STREQUAL "STATIC_LIBRARY")
    set(rqmc_libraries ${rqmc_private_libraries})
  endif()
  file(RELATIVE_PATH rqmc_to_headers ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(cmake/rqmc.pc.in rqmc.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rqmc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
  install(DIRECTORY include/rqmc DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rqmc)
  install(FILES ${PROJECT_SOURCE_DIR}/third_party/joe-kuo/LICENSE
          DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rqmc RENAME LICENSE.joe-kuo)
endif()
