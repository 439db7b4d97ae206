! Fortran 90, in free form. See README.md for the lines with =>.

module kinds
  use, intrinsic :: iso_fortran_env, only: real32, long => int64
  implicit none
  private
  integer, parameter, public :: dp = selected_real_kind(15, 307), sp = real32, wide = long
  real(dp), parameter, public :: pi = 4 * atan(1.0_dp)
  real(dp), parameter :: hidden = 1
  type, public :: point
    real(dp) :: x, y
  end type point
  real(dp), allocatable, public :: unneeded(:)
end module kinds

module shapes
  use kinds
  implicit none
  real(dp), parameter :: hidden = 2
  real(dp), parameter :: weights(*) = [0.5_dp, 0.25_dp, &
                                     & 0.125_dp]
  interface twice
    module procedure twice_real, twice_integer
  end interface
contains
  ! => disc(2.0) = f64 12.566370614359172
  pure elemental real(dp) function disc(r) result(area)
    real(dp), intent(in) :: r
    area = pi * r**hidden
  end function disc

  pure function horner(c, x) result(y)
    real(dp), intent(in) :: c(:), x
    real(dp) :: y
    integer :: i
    y = 0
    do i = size(c), 1, -1
      y = y * x + c(i)
    end do
  end function

  real(dp) function twice_real(x, plus)
    real(dp), intent(in) :: x
    real(dp), intent(in), optional :: plus
    twice_real = 2 * x
    if (present(plus)) twice_real = twice_real + plus
  end function

  integer function twice_integer(n)
    integer, value :: n
    n = n + n
    twice_integer = n
  end function
end module

! => polynomials(1.5) = f64 5.375
function polynomials(x)
  use shapes, only: dp, weights, poly => horner
  real(dp) :: polynomials, x
  integer :: i
  polynomials = poly(weights, x) + poly((/ (1.0_dp / i, i = 1, 4) /), x) + poly(weights(3:1:-2), x)
end function

! => generic(1.5, 4) = f64 33.0
double precision function generic(x, n)
  use shapes
  real(dp) :: x
  generic = twice(x) + twice(plus=0.25_dp, x=x) * twice(n) + n
end

! => days(2) = i32 28
! => days(9) = i32 30
! => days(12) = i32 31
! => days(-3) = i32 -1
integer function days(month)
  integer, intent(in) :: month
  select case (month)
  case default
    days = 31
  case (:0, 13:)
    days = -1
  case (2)
    days = 28
  case (4, 6, 9:9, 11)
    days = 30
  end select
end function days

! => primes(30) = i32 10
! => primes(1000) = i32 25
integer function primes(limit)
  primes = 0
  n = 1
  candidates: do
    n = n + 1
    if (n > limit) exit
    do k = 2, n
      if (k * k > n) exit
      if (mod(n, k) == 0) cycle candidates
    end do
    primes = primes + 1
    if (primes == 25) exit candidates
  end do candidates
end function

! => whole_arrays(2.0, 3) = f64 115.39822368615503
! => whole_arrays(-0.5, 1) = f64 -4.285398163397448
function whole_arrays(x, n) result(y)
  use shapes
  real(dp) :: x, y, v(4), work(n), grid(2, 2)
  v = [1, 2, 3, 4] * x
  v(2:4) = v(1:3)
  work = disc(v(:n))
  grid = reshape(v, [2, 2])
  y = sum(work) + dot_product(grid(1, :), grid(:, 2)) + maxval(abs(v)) + count(v > 2)
  if (any(v < 0) .and. .not. all(v > 0)) y = -y
end function

! => hosted(3.0) = f32 7.0
real function hosted(x)
  real :: total
  total = 0
  call add(1.0)
  call add(scaled(2.0))
  hosted = total
contains
  subroutine add(amount)
    total = total + amount
  end subroutine
  real function scaled(y)
    scaled = x * y
  end function
end function

! => models(1.0) = f64 18.000000001862645
function models(x)
  use kinds
  real(dp) :: models, x
  models = epsilon(x) / epsilon(1.0_sp) + huge(x) * tiny(x) + huge(1_wide) / 2_wide**60
  if (isnan(sqrt(-x))) models = models + derf(x - 1) + derfc(x - 1) + dgamma(x + 3)
end function

! => polar(3.0, 4.0) = f64 5.0, f64 0.6, f64 0.8
subroutine polar(x, y, r, unit)
  real(8), intent(in) :: x, y
  real(8), intent(out) :: r, unit(2)
  r = sqrt(x**2 + y**2)
  unit = [x, y] / r
end subroutine
