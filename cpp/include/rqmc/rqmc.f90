! rqmc for Fortran 2018: all of rqmc.h, whose comments describe each name. Compile it with your program.
module rqmc
  use, intrinsic :: iso_c_binding
  implicit none

  enum, bind(c)
    enumerator :: RQMC_OK = 0, RQMC_BAD_ARGUMENT, RQMC_BAD_VALUE, RQMC_STOPPED, RQMC_NO_MEMORY, RQMC_FAILED
    enumerator :: RQMC_SOBOL = 0, RQMC_SOBOL_OWEN, RQMC_LATTICE, RQMC_HALTON, RQMC_IID
    enumerator :: RQMC_UNIFORM = 0, RQMC_NORMAL
    enumerator :: RQMC_DEFAULT = 0, RQMC_STUDENT, RQMC_HALL, RQMC_BETTING, RQMC_GAFFKE
    enumerator :: RQMC_AS_NEEDED = -1
    enumerator :: RQMC_TWO_SIDED = 0, RQMC_LOWER, RQMC_UPPER
    enumerator :: RQMC_FINITE_SAMPLE = 0, RQMC_ANYTIME, RQMC_ASYMPTOTIC
    enumerator :: RQMC_NO_CAVEAT = 0, RQMC_ZERO_WIDTH, RQMC_CROSSED, RQMC_HEAVY_TAIL, RQMC_FEW_POINTS
    enumerator :: RQMC_POOR_PILOT, RQMC_OTHER_CAVEAT
  end enum

  ! Make one with rqmc_distribution.
  type, bind(c) :: rqmc_input
    character(kind=c_char) :: name(16)
    real(c_double) :: loc, scale, shape
  end type

  type, bind(c) :: rqmc_options
    integer(c_size_t) :: size
    integer(c_int64_t) :: budget, seed
    real(c_double) :: atol, rtol, confidence, low, high
    integer(c_int32_t) :: sampler, measure, method, side, adapt, threads
    type(c_ptr) :: inputs
    integer(c_size_t) :: input_count
  end type

  type, bind(c) :: rqmc_result
    integer(c_size_t) :: size
    real(c_double) :: estimate, low, high
    integer(c_int64_t) :: evaluations
    integer(c_int32_t) :: guarantee, caveat, converged, unused
  end type

  ! The form of f. Declare "procedure(rqmc_function), pointer :: p", and "p => f" checks yours.
  abstract interface
    integer(c_int) function rqmc_function(dim, x, value, data) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: x(dim)
      real(c_double), intent(out) :: value
      type(c_ptr), value :: data
    end function
  end interface

  ! An absent optional argument is C's null. Pass f as c_funloc(f), and text through rqmc_text.
  interface
    integer(c_int) function rqmc_default_options(options, size) bind(c)
      import
      type(rqmc_options), intent(out) :: options
      integer(c_size_t), value :: size
    end function
    integer(c_int) function rqmc_points(dim, replicate, start, n, options, out) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_int64_t), value :: replicate, start, n
      type(rqmc_options), intent(in), optional :: options
      real(c_double), intent(out) :: out(dim, *)
    end function
    integer(c_int) function rqmc_integrate(f, data, dim, options, found) bind(c)
      import
      type(c_funptr), value :: f
      type(c_ptr), value :: data
      integer(c_int), value :: dim
      type(rqmc_options), intent(in), optional :: options
      type(rqmc_result), intent(inout) :: found
    end function
    integer(c_int) function rqmc_probability(f, data, dim, threshold, is_above, options, found) bind(c)
      import
      type(c_funptr), value :: f
      type(c_ptr), value :: data
      integer(c_int), value :: dim, is_above
      real(c_double), value :: threshold
      type(rqmc_options), intent(in), optional :: options
      type(rqmc_result), intent(inout) :: found
    end function
    integer(c_int) function rqmc_quantile(f, data, dim, level, options, found, tail_mean) bind(c)
      import
      type(c_funptr), value :: f
      type(c_ptr), value :: data
      integer(c_int), value :: dim
      real(c_double), value :: level
      type(rqmc_options), intent(in), optional :: options
      type(rqmc_result), intent(inout) :: found
      type(rqmc_result), intent(inout), optional :: tail_mean
    end function
    integer(c_int) function rqmc_normal_probability(dim, cov, low, high, options, found) bind(c)
      import
      integer(c_int), value :: dim
      real(c_double), intent(in) :: cov(dim, dim), low(dim), high(dim)
      type(rqmc_options), intent(in), optional :: options
      type(rqmc_result), intent(inout) :: found
    end function
    integer(c_int) function rqmc_interval(values, count, options, found) bind(c)
      import
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: count
      type(rqmc_options), intent(in), optional :: options
      type(rqmc_result), intent(inout) :: found
    end function
    type(c_ptr) function rqmc_message() bind(c)
      import
    end function
    integer(c_int) function rqmc_warning_count() bind(c)
      import
    end function
    type(c_ptr) function rqmc_warning_code(index) bind(c)
      import
      integer(c_int), value :: index
    end function
    type(c_ptr) function rqmc_warning_message(index) bind(c)
      import
      integer(c_int), value :: index
    end function
    type(c_ptr) function rqmc_version() bind(c)
      import
    end function
  end interface

contains
  type(rqmc_input) function rqmc_distribution(name, loc, scale, shape) result(input)
    character(*), intent(in) :: name
    real(c_double), intent(in) :: loc, scale
    real(c_double), intent(in), optional :: shape
    character(16) :: padded
    padded = name
    input = rqmc_input(transfer(padded, c_char_"a", 16), loc, scale, 0)
    if (present(shape)) input%shape = shape
  end function

  ! A copy of the C string that one of the functions above returned.
  function rqmc_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [huge(0)])
    text = ""
    do while (letters(len(text) + 1) /= c_null_char)
      text = text // letters(len(text) + 1)
    end do
  end function
end module
