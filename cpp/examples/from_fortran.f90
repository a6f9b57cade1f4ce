! A guaranteed mean, a quantile and a normal probability from Fortran:
!   gfortran $(pkg-config --variable=fortran_source rqmc) from_fortran.f90 $(pkg-config --libs rqmc)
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

  integer(c_int) function total_wait(dim, x, total, data) bind(c)
    integer(c_int), value :: dim
    real(c_double), intent(in) :: x(dim)
    real(c_double), intent(out) :: total
    type(c_ptr), value :: data
    total = sum(x)
    total_wait = 0
  end function
end module

program from_fortran
  use rqmc
  use model
  implicit none
  type(rqmc_options) :: options
  type(rqmc_result) :: found
  procedure(rqmc_function), pointer :: f
  type(rqmc_input), target :: waits(2)
  real(c_double) :: cov(2, 2) = reshape([1d0, 0.5d0, 0.5d0, 1d0], [2, 2])

  print "(2a)", "rqmc ", rqmc_text(rqmc_version())
  found%size = c_sizeof(found)

  call check(rqmc_default_options(options, c_sizeof(options)))
  options%low = 0
  options%high = 1
  options%atol = 5d-4
  f => in_ball  ! The compiler checks its arguments here.
  call check(rqmc_integrate(c_funloc(f), c_null_ptr, 3, options, found))
  print "(a, f6.4, a, f6.4)", "pi / 6: ", found%low, " to ", found%high

  call check(rqmc_default_options(options, c_sizeof(options)))
  waits = rqmc_distribution("expon", 0d0, 1d0)
  options%inputs = c_loc(waits)
  options%input_count = size(waits)
  call check(rqmc_quantile(c_funloc(total_wait), c_null_ptr, 2, 0.9d0, options, found))
  print "(a, f4.2)", "90% of waits are below ", found%estimate

  call check(rqmc_normal_probability(2, cov, [0d0, 0d0], [1d9, 1d9], found=found))
  print "(a, f4.2)", "both positive: ", found%estimate

contains
  subroutine check(status)
    integer(c_int), intent(in) :: status
    integer :: k
    if (status /= RQMC_OK) error stop rqmc_text(rqmc_message())
    do k = 0, rqmc_warning_count() - 1
      print "(2a)", "warning: ", rqmc_text(rqmc_warning_message(k))
    end do
  end subroutine
end program
