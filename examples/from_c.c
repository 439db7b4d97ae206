/* Compiles a formula, evaluates one row and a batch, and reports a failure. docs/c.md has the
 * commands that build it. */
#include <stdio.h>

#include "exprlift.h"

static void show(const exprlift_error *error, const char *source) {
    printf("%s: %s\n", error->kind, error->message);
    if (error->start >= 0)
        printf("  at `%.*s`\n", (int)(error->end - error->start), source + error->start);
    if (error->row >= 0)
        printf("  in row %lld\n", (long long)error->row);
}

int main(void) {
    const char *source = "Math.Sqrt(x ^ 2 + y ^ 2) + 12 / x";
    exprlift_error error;
    exprlift_formula *formula = exprlift_compile("gpl", source, "x, y", &error);
    if (!formula) {
        show(&error, source);
        return 1;
    }

    double row[] = {3, 4}, result;
    if (exprlift_call(formula, row, 2, &result, &error) == 0)
        printf("one row: %g\n", result);

    /* A column of one value serves every row. */
    double x[] = {5, 16, -5}, y = 12, results[3];
    exprlift_column columns[] = {{x, 3, EXPRLIFT_F64}, {&y, 1, EXPRLIFT_F64}};
    if (exprlift_batch(formula, columns, 2, results, 3, EXPRLIFT_F64, 0, NULL, &error) == 0)
        printf("batch: %g %g %g\n", results[0], results[1], results[2]);

    x[1] = 0;
    if (exprlift_batch(formula, columns, 2, results, 3, EXPRLIFT_F64, 0, NULL, &error) != 0)
        show(&error, source);

    exprlift_free(formula);
    return 0;
}
