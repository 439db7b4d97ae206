! The declarations of exprlift.h for Fortran 2018, to compile with your program. Strings end in
! c_null_char. Leaving out an optional argument passes NULL.
module exprlift
  use, intrinsic :: iso_c_binding
  implicit none

  enum, bind(c)
    enumerator :: exprlift_f64 = 0, exprlift_f32
    enumerator :: exprlift_i8, exprlift_i16, exprlift_i32, exprlift_i64
    enumerator :: exprlift_u8, exprlift_u16, exprlift_u32, exprlift_u64
    enumerator :: exprlift_bool, exprlift_complex64, exprlift_complex128
  end enum

  type, bind(c) :: exprlift_error
    character(kind=c_char) :: kind(32), message(512)
    integer(c_int64_t) :: start, end, row
  end type

  type, bind(c) :: exprlift_column
    type(c_ptr) :: values
    integer(c_size_t) :: count
    integer(c_int) :: type = exprlift_f64
  end type

  type, bind(c) :: exprlift_output
    type(c_ptr) :: values
    integer(c_int) :: type = exprlift_f64
  end type

  interface
    type(c_ptr) function exprlift_compile(dialect, source, inputs, error) bind(c)
      import
      character(kind=c_char), intent(in) :: dialect(*), source(*), inputs(*)
      type(exprlift_error), intent(inout), optional :: error
    end function

    type(c_ptr) function exprlift_compile_with(dialect, source, inputs, options, error) bind(c)
      import
      character(kind=c_char), intent(in) :: dialect(*), source(*), inputs(*), options(*)
      type(exprlift_error), intent(inout), optional :: error
    end function

    type(c_ptr) function exprlift_derivative(formula, input, error) bind(c)
      import
      type(c_ptr), value :: formula
      character(kind=c_char), intent(in) :: input(*)
      type(exprlift_error), intent(inout), optional :: error
    end function

    type(c_ptr) function exprlift_gradient(formula, inputs, error) bind(c)
      import
      type(c_ptr), value :: formula
      character(kind=c_char), intent(in) :: inputs(*)
      type(exprlift_error), intent(inout), optional :: error
    end function

    integer(c_int) function exprlift_result_type(formula) bind(c)
      import
      type(c_ptr), value :: formula
    end function

    integer(c_size_t) function exprlift_output_count(formula) bind(c)
      import
      type(c_ptr), value :: formula
    end function

    ! `index` counts from 0, as in C.
    integer(c_int) function exprlift_output_type(formula, index) bind(c)
      import
      type(c_ptr), value :: formula
      integer(c_size_t), value :: index
    end function

    integer(c_int) function exprlift_call(formula, inputs, count, result, error) bind(c)
      import
      type(c_ptr), value :: formula
      real(c_double), intent(in) :: inputs(*)
      integer(c_size_t), value :: count
      real(c_double), intent(inout) :: result
      type(exprlift_error), intent(inout), optional :: error
    end function

    integer(c_int) function exprlift_call_all(formula, inputs, count, results, outputs, error) bind(c)
      import
      type(c_ptr), value :: formula
      real(c_double), intent(in) :: inputs(*)
      integer(c_size_t), value :: count, outputs
      real(c_double), intent(inout) :: results(*)
      type(exprlift_error), intent(inout), optional :: error
    end function

    integer(c_int) function exprlift_batch(formula, inputs, count, results, rows, type, threads, &
                                           failed, error) bind(c)
      import
      type(c_ptr), value :: formula
      type(exprlift_column), intent(in) :: inputs(*)
      integer(c_size_t), value :: count, rows, threads
      type(*), intent(inout), target :: results(*)
      integer(c_int), value :: type
      integer(c_size_t), intent(inout), optional :: failed
      type(exprlift_error), intent(inout), optional :: error
    end function

    ! `is_cancelled` is c_null_funptr, or the c_funloc of a function that takes `context` by value.
    integer(c_int) function exprlift_batch_all(formula, inputs, count, results, outputs, rows, &
                                               threads, is_cancelled, context, failed, error) bind(c)
      import
      type(c_ptr), value :: formula, context
      type(exprlift_column), intent(in) :: inputs(*)
      type(exprlift_output), intent(in) :: results(*)
      integer(c_size_t), value :: count, outputs, rows, threads
      type(c_funptr), value :: is_cancelled
      integer(c_size_t), intent(inout), optional :: failed
      type(exprlift_error), intent(inout), optional :: error
    end function

    subroutine exprlift_free(formula) bind(c)
      import
      type(c_ptr), value :: formula
    end subroutine
  end interface

contains

  ! The kind or the message of an error, as a Fortran string.
  pure function exprlift_text(chars) result(text)
    character(kind=c_char), intent(in) :: chars(:)
    character(:), allocatable :: text
    text = transfer(chars, repeat(' ', findloc(chars, c_null_char, 1) - 1))
  end function
end module
