/* Checks the C interface through its header. It prints each check that does not hold. */
#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "exprlift.h"

static exprlift_error error;
static int faults;

static void check(bool holds, int line, const char *text) {
    if (!holds) {
        printf("line %d: %s (last error: %s: %s)\n", line, text, error.kind, error.message);
        faults++;
    }
}

#define CHECK(condition) check(condition, __LINE__, #condition)
#define WAS(kind_, words) (strcmp(error.kind, kind_) == 0 && strstr(error.message, words))
#define FAILS(call, kind, words) CHECK((call) == -1 && WAS(kind, words))
#define REFUSED(dialect, source, inputs, kind, words) \
    CHECK(!exprlift_compile(dialect, source, inputs, &error) && WAS(kind, words))
#define MISALIGNED(pointer) ((void *)((char *)(pointer) + 1))

/* Compiles a formula, and frees the one before. */
static exprlift_formula *use(const char *dialect, const char *source, const char *inputs) {
    static exprlift_formula *formula;
    exprlift_free(formula);
    formula = source ? exprlift_compile(dialect, source, inputs, &error) : NULL;
    check(formula || !source, __LINE__, source);
    return formula;
}

/* A batch of a formula with one input. */
static int map(exprlift_formula *formula, exprlift_column column, void *results, size_t rows,
               int type) {
    return exprlift_batch(formula, &column, 1, results, rows, type, 0, NULL, &error);
}

static exprlift_column doubles(const void *values, size_t count) {
    return (exprlift_column){values, count, EXPRLIFT_F64};
}

static void compiling(void) {
    REFUSED(NULL, "1", "", "input", "`dialect` is a null pointer");
    REFUSED("gpl", NULL, "", "input", "`source` is a null pointer");
    REFUSED("gpl", "1", NULL, "input", "`inputs` is a null pointer");
    REFUSED("\xff", "1", "", "input", "`dialect` is not UTF-8");
    REFUSED("gpl", "1 + \xc3", "", "input", "`source` is not UTF-8 at byte 4");
    REFUSED("gpl", "1", "x\x80", "input", "`inputs` is not UTF-8");
    REFUSED("cobol", "1", "", "input", "; choose from gpl");
    CHECK(error.start == -1 && error.end == -1 && error.row == -1);
    REFUSED("gpl", "1", "x,,y", "input", "NAME:TYPE");
    REFUSED("gpl", "1", "x y", "input", "`x y`");
    REFUSED("gpl", "1", "x, X", "input", "X");
    REFUSED("gpl", "1", "x:real", "type", "`real`");
    REFUSED("gpl", "1", "x:string", "unsupported", "string");
    REFUSED("ecl", "1", "x:decimal(10,2)", "unsupported", "decimal");
    REFUSED("gpl", "\"a\"", "", "unsupported", "string");
    REFUSED("gpl", "1 +", "", "syntax", "");
    REFUSED("gpl", "1 + speed", "x", "unknown_name", "speed");
    CHECK(error.start == 4 && error.end == 9 && error.row == -1);
    CHECK(!exprlift_compile("gpl", "1 +", "", NULL));

    char name[2000] = {0};
    REFUSED(memset(name, 'a', sizeof name - 1), "1", "", "input", "a...");
    CHECK(strlen(error.message) == sizeof error.message - 1);
    CHECK(exprlift_result_type(NULL) == -1);
    exprlift_free(NULL);
}

static void calling(void) {
    double x[] = {6, 3, 0}, y = 0;
    exprlift_formula *f = use("GPL", "a / b", " a , b : F64 ");
    CHECK(exprlift_call(f, x, 2, &y, NULL) == 0 && y == 2);
    FAILS(exprlift_call(f, x + 1, 2, &y, &error), "division_by_zero", "");
    CHECK(y == 2 && error.start == 0 && error.end == 5 && error.row == -1);
    CHECK(exprlift_call(f, x + 1, 2, &y, NULL) == -1);
    FAILS(exprlift_call(NULL, x, 2, &y, &error), "input", "`formula` is a null pointer");
    FAILS(exprlift_call(f, NULL, 2, &y, &error), "input", "`inputs` is a null pointer");
    FAILS(exprlift_call(f, x, 2, NULL, &error), "input", "`result` is a null pointer");
    FAILS(exprlift_call(f, x, 1, &y, &error), "input", "`count` is 1");
    FAILS(exprlift_call(f, x, SIZE_MAX, &y, &error), "input", "2 inputs");
    FAILS(exprlift_call(f, MISALIGNED(x), 2, &y, &error), "input", "`inputs` is not aligned");
    FAILS(exprlift_call(f, x, 2, MISALIGNED(x), &error), "input", "`result` is not aligned");
    CHECK(exprlift_call(f, x, 2, x, NULL) == 0 && x[0] == 2);

    /* Each number of inputs, in registers and past them, arrives in order. */
    char source[400] = "0.5", inputs[200] = "";
    double row[16], sum = 0.5;
    for (int count = 0; count < 16; count++) {
        f = use("gpl", source, inputs);
        CHECK(exprlift_call(f, count ? row : NULL, count, &y, &error) == 0 && y == sum);
        sprintf(strchr(source, 0), " + %d * x%d", 1 << count, count);
        sprintf(strchr(inputs, 0), "%sx%d", count ? "," : "", count);
        sum += (1 << count) * (row[count] = count + 1);
    }

    f = use("fortran", "N / 2", "n:i32");
    CHECK(exprlift_call(f, &(double){7}, 1, &y, &error) == 0 && y == 3);
    FAILS(exprlift_call(f, &(double){7.5}, 1, &y, &error), "type", "`n`");
    f = use("fortran", ".NOT. P", "p:bool");
    CHECK(exprlift_call(f, &(double){0}, 1, &y, &error) == 0 && y == 1);
    FAILS(exprlift_call(f, &(double){2}, 1, &y, &error), "type", "`p`");
    f = use("freebasic", "n + 1", "n:i64");
    FAILS(exprlift_call(f, &(double){0x1p53}, 1, &y, &error), "type", "9007199254740993");
}

#define PASSES(dialect, name, code, T, value)                                    \
    do {                                                                         \
        T in[] = {0, value, 0}, out[] = {1, 0, 1, 1};                            \
        exprlift_formula *f = use(dialect, "x", "x:" name);                      \
        CHECK(exprlift_result_type(f) == code);                                  \
        CHECK(map(f, (exprlift_column){in, 3, code}, out, 3, code) == 0);        \
        CHECK(out[0] == 0 && out[1] == in[1] && out[2] == 0 && out[3] == (T)1); \
    } while (0)

static void every_type(void) {
    PASSES("freebasic", "f64", EXPRLIFT_F64, double, 0.1);
    PASSES("freebasic", "f32", EXPRLIFT_F32, float, 0.1f);
    PASSES("freebasic", "i8", EXPRLIFT_I8, int8_t, INT8_MIN);
    PASSES("freebasic", "i16", EXPRLIFT_I16, int16_t, INT16_MIN);
    PASSES("freebasic", "i32", EXPRLIFT_I32, int32_t, INT32_MIN);
    PASSES("freebasic", "i64", EXPRLIFT_I64, int64_t, INT64_MIN);
    PASSES("freebasic", "u8", EXPRLIFT_U8, uint8_t, UINT8_MAX);
    PASSES("freebasic", "u16", EXPRLIFT_U16, uint16_t, UINT16_MAX);
    PASSES("freebasic", "u32", EXPRLIFT_U32, uint32_t, UINT32_MAX);
    PASSES("freebasic", "u64", EXPRLIFT_U64, uint64_t, UINT64_MAX);
    PASSES("fortran", "bool", EXPRLIFT_BOOL, bool, true);
    PASSES("fortran", "complex64", EXPRLIFT_COMPLEX64, float complex, 1 + 2 * I);
    PASSES("fortran", "complex128", EXPRLIFT_COMPLEX128, double complex, 1 + 2 * I);
}

static void wrong_batches(void) {
    double x[] = {1, 2, 4, 8}, y[4];
    exprlift_column column = doubles(x, 3);
    exprlift_formula *f = use("gpl", "8 / x", "x");
    FAILS(map(NULL, column, y, 3, EXPRLIFT_F64), "input", "`formula` is a null pointer");
    FAILS(map(f, column, NULL, 3, EXPRLIFT_F64), "input", "`results` is a null pointer");
    FAILS(map(f, column, MISALIGNED(y), 3, EXPRLIFT_F64), "input", "`results` is not aligned");
    FAILS(map(f, column, y, SIZE_MAX / 8, EXPRLIFT_F64), "input", "fit in memory");
    FAILS(map(f, column, y, 4, EXPRLIFT_F64), "input", "`x` has 3 values for 4 rows");
    FAILS(map(f, column, y, 3, EXPRLIFT_F32), "type", "the result is f64");
    FAILS(map(f, column, y, 3, 13), "input", "13 is the code of no type");
    FAILS(map(f, column, x + 1, 3, EXPRLIFT_F64), "input", "overlaps");
    FAILS(map(f, doubles(x + 1, 3), x, 3, EXPRLIFT_F64), "input", "overlaps");
    FAILS(map(f, doubles(NULL, 3), y, 3, EXPRLIFT_F64), "input", "`x` is a null pointer");
    FAILS(map(f, doubles(MISALIGNED(x), 3), y, 3, EXPRLIFT_F64), "input", "`x` is not aligned");
    FAILS(map(f, (exprlift_column){x, 3, EXPRLIFT_I64}, y, 3, EXPRLIFT_F64), "type", "holds i64");
    FAILS(map(f, (exprlift_column){x, 3, -1}, y, 3, EXPRLIFT_F64), "input", "no type");
    FAILS(exprlift_batch(f, NULL, 1, y, 3, EXPRLIFT_F64, 0, NULL, &error), "input", "`inputs`");
    FAILS(exprlift_batch(f, &column, 0, y, 3, EXPRLIFT_F64, 0, NULL, &error), "input", "`count`");
    FAILS(exprlift_batch(f, &column, 1, y, 3, EXPRLIFT_F64, 0, MISALIGNED(y), &error), "input",
          "`failed` is not aligned");
    CHECK(x[0] == 1 && x[1] == 2 && x[2] == 4 && x[3] == 8);

    f = use("fortran", "DCMPLX(X, X)", "x");
    FAILS(map(f, column, y, 3, EXPRLIFT_F64), "type", "the result is complex128");
    f = use("fortran", "X > 2", "x");
    FAILS(map(f, column, x, 3, EXPRLIFT_BOOL), "input", "overlaps");
    f = use("fortran", ".NOT. P", "p:bool");
    exprlift_column truths = {(uint8_t[]){0, 1, 255}, 3, EXPRLIFT_BOOL};
    FAILS(map(f, truths, y, 3, EXPRLIFT_BOOL), "input", "holds 255");
    CHECK(error.row == 2);
}

static void sharing_memory(void) {
    double x[] = {1, 2, 4, 8};
    exprlift_formula *f = use("gpl", "8 / x", "x");
    CHECK(map(f, doubles(NULL, 0), NULL, 0, EXPRLIFT_F64) == 0);
    CHECK(map(f, doubles(x, 3), x, 3, EXPRLIFT_F64) == 0 && x[0] == 8 && x[1] == 4 && x[2] == 2);
    CHECK(map(f, doubles(x, 2), x + 2, 2, EXPRLIFT_F64) == 0 && x[2] == 1 && x[3] == 2);
    CHECK(map(f, doubles(x + 1, 1), x, 4, EXPRLIFT_F64) == 0 && x[0] == 2 && x[3] == 2);

    x[1] = 3;
    f = use("fortran", "X > 2", "x");
    CHECK(map(f, doubles(x, 3), x, 3, EXPRLIFT_F64) == 0 && x[0] == 0 && x[1] == 1 && x[2] == 0);
    bool p[] = {true, false};
    f = use("fortran", ".NOT. P", "p:bool");
    CHECK(map(f, (exprlift_column){p, 2, EXPRLIFT_BOOL}, p, 2, EXPRLIFT_BOOL) == 0 && !p[0] && p[1]);
}

static void failing_rows(void) {
    enum { ROWS = 600001, FIRST = 300000 };
    int32_t *n = malloc(ROWS * sizeof *n), *whole = malloc(ROWS * sizeof *whole);
    double *real = malloc(ROWS * sizeof *real);
    for (int row = 0; row < ROWS; row++)
        n[row] = row == FIRST || row == ROWS - 1 ? 0 : 1 + row % 9;
    exprlift_column column = {n, ROWS, EXPRLIFT_I32};
    exprlift_formula *f = use("fortran", "1 + 90 / N", "n:i32");

    FAILS(map(f, column, whole, ROWS, EXPRLIFT_I32), "division_by_zero", "");
    CHECK(error.row == FIRST && error.start == 4 && error.end == 10);
    size_t failed = 0;
    error.row = 0;
    CHECK(exprlift_batch(f, &column, 1, whole, ROWS, EXPRLIFT_I32, 2, &failed, &error) == 0);
    CHECK(failed == 2 && error.row == FIRST);
    CHECK(exprlift_batch(f, &column, 1, real, ROWS, EXPRLIFT_F64, 1, &failed, NULL) == 0);
    bool all_right = true;
    for (int row = 0; row < ROWS; row++)
        all_right &= n[row] ? whole[row] == 1 + 90 / n[row] && real[row] == whole[row]
                            : whole[row] == 0 && isnan(real[row]);
    CHECK(all_right);

    FAILS(map(f, column, real, ROWS, EXPRLIFT_F64), "division_by_zero", "");
    CHECK(error.row == FIRST);
    free(n), free(whole), free(real);
}

static void results_that_no_double_equals(void) {
    int64_t n[] = {1, INT64_MAX, 0, 2, INT64_MAX};
    double y[5];
    size_t failed = 0;
    exprlift_column column = {n, 5, EXPRLIFT_I64};
    exprlift_formula *f = use("freebasic", "n + 1 \\ n", "n:i64");
    FAILS(map(f, column, y, 5, EXPRLIFT_F64), "type", "exactly");
    CHECK(error.row == 1);
    error.row = 0;
    CHECK(exprlift_batch(f, &column, 1, y, 5, EXPRLIFT_F64, 0, &failed, &error) == 0);
    CHECK(failed == 3 && error.row == 1 && WAS("type", "9223372036854775807"));
    CHECK(y[0] == 2 && isnan(y[1]) && isnan(y[2]) && y[3] == 2 && isnan(y[4]));
    n[1] = 4;
    CHECK(exprlift_batch(f, &column, 1, y, 5, EXPRLIFT_F64, 0, &failed, &error) == 0);
    CHECK(failed == 2 && error.row == 2 && WAS("division_by_zero", ""));
}

static void numpy(void) {
    double y;
    exprlift_formula *f = use("numpy", "T - t % 2 ** 2", "t, T");
    CHECK(exprlift_call(f, (double[]){-1, 10}, 2, &y, &error) == 0 && y == 7);
}

static void derivatives(void) {
    double row[] = {3, 2}, y[3];
    exprlift_formula *f = use("gpl", "a * a * b", "a, b");
    CHECK(!exprlift_derivative(f, "c", &error) && WAS("input", "`c`"));
    CHECK(!exprlift_derivative(f, NULL, &error) && WAS("input", "`input` is a null pointer"));
    CHECK(!exprlift_gradient(NULL, "a", &error) && WAS("input", "`formula` is a null pointer"));
    CHECK(!exprlift_gradient(f, "a,", &error) && WAS("input", "no input"));

    /* Each outlives the formula that it came from. */
    exprlift_formula *first = exprlift_derivative(f, "a", &error);
    exprlift_formula *second = exprlift_derivative(first, "A", &error);
    exprlift_formula *gradient = exprlift_gradient(f, "b, a", &error);
    use(NULL, NULL, NULL);
    CHECK(exprlift_call(first, row, 2, y, &error) == 0 && y[0] == 12);
    exprlift_free(first);
    CHECK(exprlift_call(second, row, 2, y, &error) == 0 && y[0] == 4);
    exprlift_free(second);

    CHECK(exprlift_output_count(gradient) == 3 && exprlift_output_count(NULL) == 0);
    CHECK(exprlift_output_type(gradient, 2) == EXPRLIFT_F64 && exprlift_output_type(gradient, 3) == -1);
    CHECK(exprlift_call_all(gradient, row, 2, y, 3, &error) == 0 && y[0] == 18 && y[1] == 9 && y[2] == 12);
    FAILS(exprlift_call(gradient, row, 2, y, &error), "input", "exprlift_call_all");
    FAILS(exprlift_call_all(gradient, row, 2, y, 2, &error), "input", "3 outputs, not 2");
    FAILS(exprlift_call_all(gradient, row, 2, NULL, 3, &error), "input", "`results` is a null pointer");
    exprlift_free(gradient);
}

static int map_all(exprlift_formula *formula, exprlift_column column, const exprlift_output *results,
                   size_t rows) {
    return exprlift_batch_all(formula, &column, 1, results, 2, rows, 0, NULL, NULL, NULL, &error);
}

static void several_outputs(void) {
    double x[] = {1, 2, 3}, y[3];
    exprlift_formula *f = exprlift_gradient(use("gpl", "x * x", "x"), "x", &error);
    exprlift_output results[] = {{x, EXPRLIFT_F64}, {y, EXPRLIFT_F64}};
    CHECK(map_all(f, doubles(x, 3), results, 3) == 0 && x[2] == 9 && y[0] == 2 && y[2] == 6);
    FAILS(map(f, doubles(x, 3), y, 3, EXPRLIFT_F64), "input", "2 outputs, not 1");
    FAILS(map_all(f, doubles(x, 3), NULL, 3), "input", "`results` is a null pointer");
    results[1].values = x;
    FAILS(map_all(f, doubles(y, 3), results, 3), "input", "`results[1]` overlaps another output");
    exprlift_free(f);

    /* One is converted, and one is not. */
    f = exprlift_gradient(use("gpl", "x > 2", "x"), "x", &error);
    results[1].values = y;
    CHECK(map_all(f, doubles(x, 3), results, 3) == 0 && x[0] == 0 && x[1] == 1 && y[1] == 0);
    CHECK(map_all(f, doubles(NULL, 0), results, 0) == 0);
    exprlift_free(f);
}

static int after_some_calls(void *left) {
    return --*(int *)left < 0;
}

static void cancelling(void) {
    enum { ROWS = 1000000 };
    double *x = calloc(ROWS, sizeof *x);
    exprlift_column column = doubles(x, ROWS);
    exprlift_output results = {x, EXPRLIFT_F64};
    const char *sources[] = {"x + 1", "x > 1"};
    for (int i = 0; i < 2; i++) {
        exprlift_formula *f = use("gpl", sources[i], "x");
        size_t failed;
        int left = 1;
        FAILS(exprlift_batch_all(f, &column, 1, &results, 1, ROWS, 1, after_some_calls, &left, &failed,
                                 &error),
              "cancelled", "");
        left = ROWS;
        CHECK(exprlift_batch_all(f, &column, 1, &results, 1, ROWS, 2, after_some_calls, &left, NULL,
                                 &error) == 0 && left < ROWS);
    }
    free(x);
}

#define REFUSED_OPTIONS(options, words) \
    CHECK(!exprlift_compile_with("gpl", "1", "", options, &error) && WAS("input", words))

static void options(void) {
    REFUSED_OPTIONS(NULL, "`options` is a null pointer");
    REFUSED_OPTIONS("fixed", "an option is entry=NAME");
    REFUSED_OPTIONS("max_steps=-1", "`max_steps=-1`");
    REFUSED_OPTIONS("form=loose", "fixed");

    double y;
    const char *source = "REAL8 twice(REAL8 x) := 2 * x; REAL8 half(REAL8 x) := x / 2;";
    CHECK(!exprlift_compile("ecl", source, "x", &error) && strstr(error.message, "twice"));
    exprlift_formula *f = exprlift_compile_with("ecl", source, "x", " entry = half ", &error);
    CHECK(exprlift_call(f, &(double){3}, 1, &y, &error) == 0 && y == 1.5);
    exprlift_free(f);
}

/* Gives the formula back if it doubles every number. */
static void *call_often(void *formula) {
    for (double x = 0, y; x < 1000; x++)
        if (exprlift_call(formula, &x, 1, &y, NULL) != 0 || y != 2 * x)
            return NULL;
    return formula;
}

static void many_threads(void) {
    exprlift_formula *f = use("ecl", "2 * x", "x");
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        CHECK(pthread_create(&threads[i], NULL, call_often, f) == 0);
    for (int i = 0; i < 4; i++) {
        void *answer;
        CHECK(pthread_join(threads[i], &answer) == 0 && answer == f);
    }
}

int main(void) {
    compiling();
    calling();
    every_type();
    wrong_batches();
    sharing_memory();
    failing_rows();
    results_that_no_double_equals();
    numpy();
    derivatives();
    several_outputs();
    cancelling();
    options();
    many_threads();
    use(NULL, NULL, NULL);
    printf("%d faults\n", faults);
    return faults != 0;
}
