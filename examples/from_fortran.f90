! Compiles a formula, evaluates one row and a batch, and reports a failure. docs/c.md has the
! commands that build it.
program from_fortran
  use exprlift
  implicit none

  character(*), parameter :: source = 'X**2 + 12 / N', nul = c_null_char
  integer(c_size_t), parameter :: inputs = 2, rows = 3, all_cores = 0
  real(c_double), target :: x(rows) = [0.5d0, 1.5d0, 2.5d0]
  integer(c_int32_t), target :: n(rows) = [5, 0, -4]
  real(c_double) :: y, results(rows)
  integer(c_size_t) :: failed
  type(exprlift_column) :: columns(inputs)
  type(exprlift_error) :: error
  type(c_ptr) :: formula

  formula = exprlift_compile('fortran' // nul, source // nul, 'X, N:i32' // nul, error)
  if (.not. c_associated(formula)) call give_up

  if (exprlift_call(formula, [3d0, 5d0], inputs, y, error) /= 0) call give_up
  print '(a, f6.2)', 'one row:', y

  ! Since `failed` is given, a failing row becomes NaN and the batch goes on.
  columns = [exprlift_column(c_loc(x), rows), exprlift_column(c_loc(n), rows, exprlift_i32)]
  if (exprlift_batch(formula, columns, inputs, results, rows, exprlift_f64, all_cores, failed, &
                     error) /= 0) call give_up
  print '(a, 3f6.2)', 'batch:', results
  if (failed > 0) then
    print '(i0, 5a, i0)', failed, ' failed: ', exprlift_text(error%kind), ' at `', &
      source(error%start + 1:error%end), '` in element ', error%row + 1
  end if

  call exprlift_free(formula)

contains

  subroutine give_up
    print '(a)', exprlift_text(error%message)
    error stop
  end subroutine
end program
