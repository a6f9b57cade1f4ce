# A project of its own, as a user's would be. It finds the installed library, or builds it from the
# checkout that RQMC_SOURCE names.
cmake_minimum_required(VERSION 3.18)
set(EXAMPLE_LANGUAGE CXX CACHE STRING "The one language to enable: CXX, C or Fortran")
project(rqmc_examples LANGUAGES ${EXAMPLE_LANGUAGE})

if(RQMC_SOURCE)
  add_subdirectory(${RQMC_SOURCE} rqmc)
else()
  find_package(rqmc REQUIRED)
endif()

if(NOT EXAMPLE_LANGUAGE STREQUAL "CXX")
  set(C_sources from_c.c)
  set(Fortran_sources ${rqmc_FORTRAN_SOURCE} from_fortran.f90)
  add_executable(example ${${EXAMPLE_LANGUAGE}_sources})
  target_link_libraries(example PRIVATE rqmc::rqmc)
  return()
endif()

add_executable(digital_asian digital_asian.cpp)
target_link_libraries(digital_asian PRIVATE rqmc::rqmc)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS CXX)
if(MPI_CXX_FOUND)
  add_executable(shared_run_mpi shared_run_mpi.cpp)
  target_link_libraries(shared_run_mpi PRIVATE rqmc::rqmc MPI::MPI_CXX)
endif()
