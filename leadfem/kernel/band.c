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

static int eliminate(const Band *b)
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

/* Overwrites the band with its LU factors. False if it is singular. */
FUNCTION(factor)
{
    Array band, pivots;
    if (!PyArg_ParseTuple(args, "O&O&", writable, &band, indices, &pivots))
        return NULL;
    Band b = band_of(&band, &pivots);
    return finish(b.size > 0, PyBool_FromLong(eliminate(&b)), &band, &pivots, NULL);
}

/* Overwrites the right side with the solution, given what `factor` left. */
FUNCTION(solve)
{
    Array band, pivots, right;
    if (!PyArg_ParseTuple(args, "O&O&O&", readable, &band, indices, &pivots, writable, &right))
        return NULL;
    Band b = band_of(&band, &pivots);
    int fit = b.size > 0 && right.size == b.size;
    double *x = right.data;
    for (Index j = 0; fit && j < b.size && (fit = j <= b.pivots[j] && b.pivots[j] < b.size); j++) {
        double value = x[b.pivots[j]];
        x[b.pivots[j]] = x[j];
        x[j] = value;
        for (Index i = least(j + b.width, b.size - 1); i > j; i--)
            x[i] -= row_of(&b, i)[j] * value;
    }
    for (Index j = b.size - 1; fit && j >= 0; j--) {
        double *row = row_of(&b, j), value = x[j];
        for (Index k = least(j + 2 * b.width, b.size - 1); k > j; k--)
            value -= row[k] * x[k];
        x[j] = value * row[j];
    }
    return finish(fit, NONE, &band, &pivots, &right, NULL);
}
