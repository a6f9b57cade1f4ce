! A guaranteed mean from Fortran: gfortran from_fortran.f90 $(pkg-config --libs rqmc)

! The part of rqmc.h that this program uses.
module rqmc
  use, intrinsic :: iso_c_binding
  implicit none

  type, bind(c) :: rqmc_options
    integer(c_size_t) :: size
    integer(c_int64_t) :: budget, seed
    real(c_double) :: atol, rtol, confidence, low, high
    integer(c_int32_t) :: sampler, measure, method, side, adapt, threads
  end type

  type, bind(c) :: rqmc_result
    integer(c_size_t) :: size
    real(c_double) :: estimate, low, high
    integer(c_int64_t) :: evaluations
    integer(c_int32_t) :: guarantee, caveat, converged, unused
  end type

  interface
    integer(c_int) function rqmc_default_options(options, size) bind(c)
      import
      type(rqmc_options), intent(out) :: options
      integer(c_size_t), value :: size
    end function

    integer(c_int) function rqmc_integrate(f, data, dim, options, found) bind(c)
      import
      type(c_funptr), value :: f
      type(c_ptr), value :: data
      integer(c_int), value :: dim
      type(rqmc_options), intent(in) :: options
      type(rqmc_result), intent(inout) :: found
    end function
  end interface
end module

module model
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function in_ball(dim, x, inside, data) bind(c)
    integer(c_int), value :: dim
    real(c_double), intent(in) :: x(dim)
    real(c_double), intent(out) :: inside
    type(c_ptr), value :: data
    inside = merge(1, 0, sum(x**2) < 1)
    in_ball = 0
  end function
end module

program from_fortran
  use rqmc
  use model
  implicit none
  type(rqmc_options) :: options
  type(rqmc_result) :: found

  if (rqmc_default_options(options, c_sizeof(options)) /= 0) error stop "bad options"
  options%low = 0
  options%high = 1
  options%atol = 5e-4_c_double
  found%size = c_sizeof(found)
  if (rqmc_integrate(c_funloc(in_ball), c_null_ptr, 3, options, found) /= 0) error stop "failed"
  print "(a, f6.4, a, f6.4)", "pi / 6: ", found%low, " to ", found%high
end program
