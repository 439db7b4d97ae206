/* exprlift: compiles GPL, FreeBASIC, Fortran, ECL and NumPy formulas to native code.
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

/* Room for the values of one output in a batch, one for each row. */
typedef struct exprlift_output {
    void *values;
    int type; /* The type of the values: the output's, or else EXPRLIFT_F64. */
} exprlift_output;

/* Tells a batch whether to stop, by giving anything but 0. It must return, and should be quick. */
typedef int (*exprlift_cancelled)(void *context);

/* Compiles `source`, or gives NULL.
 *
 * `dialect` is "gpl", "freebasic", "fortran", "ecl" or "numpy". `inputs` lists the inputs in order,
 * each as NAME or NAME:TYPE, as in "x, y, n:i32". The default type is f64, and "" lists none. */
exprlift_formula *exprlift_compile(const char *dialect, const char *source, const char *inputs,
                                   exprlift_error *error);

/* Like exprlift_compile, with a list of options such as "entry=GAMMA, form=fixed", or "".
 *
 *   entry=NAME         The function to evaluate, in a text of definitions.
 *   form=fixed|free    How the lines of Fortran are laid out.
 *   max_steps=COUNT    The steps that a row may take in its loops before it fails. */
exprlift_formula *exprlift_compile_with(const char *dialect, const char *source, const char *inputs,
                                        const char *options, exprlift_error *error);

/* A new formula with the same inputs, whose outputs are the derivatives of those of `formula` by
 * the real input of this name. Gives NULL on failure. */
exprlift_formula *exprlift_derivative(const exprlift_formula *formula, const char *input,
                                      exprlift_error *error);

/* A new formula with the same inputs, which gives the outputs of `formula` and then their
 * derivatives by each of `inputs` in turn, as in "x, y". Gives NULL on failure. */
exprlift_formula *exprlift_gradient(const exprlift_formula *formula, const char *inputs,
                                    exprlift_error *error);

/* The type that the language gives the result, or -1 if `formula` is NULL. */
int exprlift_result_type(const exprlift_formula *formula);

/* How many results a row has, or 0 if `formula` is NULL. Only a gradient or a SUBROUTINE has several,
 * and then needs exprlift_call_all or exprlift_batch_all. */
size_t exprlift_output_count(const exprlift_formula *formula);

/* The type of the output numbered `index` from 0, or -1 if there is none. */
int exprlift_output_type(const exprlift_formula *formula, size_t index);

/* Evaluates one row, given a value for each of the `count` inputs. Gives 0, or -1 on failure.
 *
 * Inputs and results of other types pass as doubles too, a Boolean as 0 or 1. A value that would
 * change on the way is a "type" error. */
int exprlift_call(const exprlift_formula *formula, const double *inputs, size_t count,
                  double *result, exprlift_error *error);

/* Like exprlift_call, with a result for each of the formula's `outputs`. */
int exprlift_call_all(const exprlift_formula *formula, const double *inputs, size_t count,
                      double *results, size_t outputs, exprlift_error *error);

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

/* Like exprlift_batch, with room for each of the formula's `outputs`. These must not overlap.
 *
 * Unless `is_cancelled` is NULL, it is called with `context` every so often, on the calling thread.
 * If it says to stop, the batch fails as "cancelled" and leaves `results` partly written. */
int exprlift_batch_all(const exprlift_formula *formula, const exprlift_column *inputs, size_t count,
                       const exprlift_output *results, size_t outputs, size_t rows, size_t threads,
                       exprlift_cancelled is_cancelled, void *context, size_t *failed,
                       exprlift_error *error);

/* Frees a formula and its machine code. It must not be in use, nor be used again. NULL is ignored. */
void exprlift_free(exprlift_formula *formula);

#ifdef __cplusplus
}
#endif

#endif
