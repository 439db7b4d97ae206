/* exprlift: compiles GPL, FreeBASIC, Fortran 77 and ECL formulas to native code.
 *
 * Strings are UTF-8 and end in a zero byte. The library keeps no pointer that it is given.
 * docs/c.md tells how to build it, and has examples.
 */
#ifndef EXPRLIFT_H
#define EXPRLIFT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A compiled formula. Any number of threads may evaluate it at once. */
typedef struct exprlift_formula exprlift_formula;

/* The details of a failure. A function that can fail takes a pointer to one, or NULL, and writes
 * to it only if something failed. There is nothing to free. */
typedef struct exprlift_error {
    char kind[32];     /* "syntax", "division_by_zero", "input" and so on. */
    char message[512]; /* The cause. One that is too long is cut, and ends in "...". */
    int64_t start;     /* The bytes of the source at fault are start up to, not including, end, */
    int64_t end;       /* counted from 0. Both are -1 if the source is not at fault. */
    int64_t row;       /* The failing row of a batch, counted from 0, or else -1. */
} exprlift_error;

/* The types of inputs and results. In a list of inputs they are spelled f64, i32 and so on. */
enum {
    EXPRLIFT_F64 = 0, /* double */
    EXPRLIFT_F32 = 1, /* float */
    EXPRLIFT_I8 = 2,  /* int8_t, and so on */
    EXPRLIFT_I16 = 3,
    EXPRLIFT_I32 = 4,
    EXPRLIFT_I64 = 5,
    EXPRLIFT_U8 = 6, /* uint8_t, and so on */
    EXPRLIFT_U16 = 7,
    EXPRLIFT_U32 = 8,
    EXPRLIFT_U64 = 9,
    EXPRLIFT_BOOL = 10,      /* One byte, 0 or 1 */
    EXPRLIFT_COMPLEX64 = 11, /* float _Complex */
    EXPRLIFT_COMPLEX128 = 12 /* double _Complex */
};

/* The values of one input in a batch. */
typedef struct exprlift_column {
    const void *values;
    size_t count; /* The number of rows, or 1 to give every row the same value. */
    int type;     /* The type of the values, which must be the input's. */
} exprlift_column;

/* Compiles `source`, or gives NULL.
 *
 * `dialect` is "gpl", "freebasic", "fortran" or "ecl". `inputs` lists the inputs in order, each as
 * NAME or NAME:TYPE, as in "x, y, n:i32". The default type is f64, and "" lists none. */
exprlift_formula *exprlift_compile(const char *dialect, const char *source, const char *inputs,
                                   exprlift_error *error);

/* The type that the language gives the result, or -1 if `formula` is NULL. */
int exprlift_result_type(const exprlift_formula *formula);

/* Evaluates one row, given a value for each of the `count` inputs. Gives 0, or -1 on failure.
 *
 * Inputs and results of other types pass as doubles too, a Boolean as 0 or 1. A value that would
 * change on the way is a "type" error. */
int exprlift_call(const exprlift_formula *formula, const double *inputs, size_t count,
                  double *result, exprlift_error *error);

/* Evaluates `rows` rows, given a column for each of the `count` inputs. Gives 0, or -1 on failure.
 *
 * `results` has room for `rows` values of `type`, which is the result's type or else EXPRLIFT_F64,
 * converted as by exprlift_call. It may be exactly one of the columns, and must not overlap one in
 * any other way. At most `threads` threads are used; 0 means one for each core.
 *
 * If `failed` is NULL, the lowest failing row fails the batch and leaves `results` partly written.
 * Otherwise a failing row gives NaN, or 0 in a type that has none, and the batch goes on: `*failed`
 * counts such rows, and `*error` describes the lowest. */
int exprlift_batch(const exprlift_formula *formula, const exprlift_column *inputs, size_t count,
                   void *results, size_t rows, int type, size_t threads, size_t *failed,
                   exprlift_error *error);

/* Frees a formula and its machine code. It must not be in use, nor be used again. NULL is ignored. */
void exprlift_free(exprlift_formula *formula);

#ifdef __cplusplus
}
#endif

#endif
