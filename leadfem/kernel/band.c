/* Gaussian elimination in a narrow band: the tridiagonal algorithm, with the pivoting that an unstable lead needs.

Row i holds its columns from i - width to i + 2 width, the last `width` of which are room for the pivoting.
*/

#include "kernel.h"

typedef struct {
    double *entries;
    Index *pivots, size, width;
} Band;

/* Its size is zero if the arrays do not fit. */
static Band band_of(const Array *band, const Array *pivots)
{
    int fit = band->columns % 3 == 1 && band->size == pivots->size * band->columns;
    return (Band){band->data, (Index *)pivots->data, fit ? pivots->size : 0, band->columns / 3};
}

/* A pointer p with p[j] in column j of the row. */
static inline double *row_of(const Band *b, Index row) { return b->entries + (3 * row + 1) * b->width; }

static inline Index least(Index a, Index b) { return a < b ? a : b; }

static inline int eliminate(const Band *b)
{
    Index reach = 0; /* the last column that any row so far has filled */
    for (Index j = 0; j < b->size; j++) {
        Index last_row = least(j + b->width, b->size - 1), best = j;
        for (Index i = j + 1; i <= last_row; i++)
            if (fabs(row_of(b, i)[j]) > fabs(row_of(b, best)[j]))
                best = i;
        reach = best + b->width > reach ? least(best + b->width, b->size - 1) : reach;
        double *pivot = row_of(b, j), *other = row_of(b, b->pivots[j] = best);
        for (Index k = j; k <= reach && best != j; k++) {
            double kept = pivot[k];
            pivot[k] = other[k];
            other[k] = kept;
        }
        if (pivot[j] == 0)
            return 0;
        pivot[j] = 1 / pivot[j];
        for (Index i = j + 1; i <= last_row; i++) {
            double *row = row_of(b, i), multiple = row[j] *= pivot[j];
            for (Index k = j + 1; k <= reach && multiple != 0; k++)
                row[k] -= multiple * pivot[k];
        }
    }
    return 1;
}

/* The same band with its width as a constant, so that the compiler can unroll the loops of the usual leads. */
#define OF_WIDTH(b, width) &(Band){b.entries, b.pivots, b.size, width}

/* Adds up `values` at their `slots` in the band, and overwrites it with its LU factors. False if it is singular. */
FUNCTION(factor)
{
    Array values, slots, band, pivots;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", readable, &values, indices, &slots, writable, &band, indices, &pivots))
        return NULL;
    Band b = band_of(&band, &pivots);
    const Index *slot = (Index *)slots.data;
    int fit = b.size > 0 && slots.size == values.size;
    memset(band.data, 0, band.size * sizeof(double));
    for (Index i = 0; fit && i < values.size && (fit = 0 <= slot[i] && slot[i] < band.size); i++)
        band.data[slot[i]] += values.data[i];
    int regular = b.width == 1 ? eliminate(OF_WIDTH(b, 1)) : b.width == 3 ? eliminate(OF_WIDTH(b, 3)) : eliminate(&b);
    return finish(fit, PyBool_FromLong(regular), &values, &slots, &band, &pivots, NULL);
}

static inline int substitute(const Band *b, double *x)
{
    for (Index j = 0; j < b->size; j++) {
        if (b->pivots[j] < j || b->pivots[j] >= b->size)
            return 0;
        double value = x[b->pivots[j]];
        x[b->pivots[j]] = x[j];
        x[j] = value;
        for (Index i = least(j + b->width, b->size - 1); i > j; i--)
            x[i] -= row_of(b, i)[j] * value;
    }
    for (Index j = b->size - 1; j >= 0; j--) {
        double *row = row_of(b, j), value = x[j];
        for (Index k = least(j + 2 * b->width, b->size - 1); k > j; k--)
            value -= row[k] * x[k];
        x[j] = value * row[j];
    }
    return 1;
}

/* With what `factor` left. `order` has each row's place in the right side and the solution, which may be longer. */
FUNCTION(solve)
{
    Array band, pivots, order, right, solution;
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", readable, &band, indices, &pivots, indices, &order, readable, &right,
                          writable, &solution))
        return NULL;
    Band b = band_of(&band, &pivots);
    const Index *place = (Index *)order.data;
    double *x = PyMem_Malloc(b.size * sizeof(double));
    int fit = b.size > 0 && order.size == b.size && solution.size == right.size;
    for (Index i = 0; x && fit && i < b.size && (fit = 0 <= place[i] && place[i] < right.size); i++)
        x[i] = right.data[place[i]];
    if (fit && x)
        fit = b.width == 3 ? substitute(OF_WIDTH(b, 3), x) : substitute(&b, x);
    for (Index i = 0; x && fit && i < b.size; i++)
        solution.data[place[i]] = x[i];
    PyObject *result = x ? NONE : PyErr_NoMemory();
    PyMem_Free(x);
    return finish(fit, result, &band, &pivots, &order, &right, &solution, NULL);
}
