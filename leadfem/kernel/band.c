/* The tridiagonal matrix algorithm, for one unknown at each node or two. It pivots, as an unstable lead needs. */

#include "kernel.h"

/* A pointer p with p[j] in column j of the row. */
static inline double *row_of(const Equations *e, Index row) { return e->band + row * (e->stride - 1) + e->width; }

static inline Index least(Index a, Index b) { return a < b ? a : b; }

static int eliminate(const Equations *e, Index *pivots)
{
    Index size = e->nodes * e->block;
    for (Index j = 0; j < size; j++) {
        Index last_row = least(j + e->width, size - 1), last_column = least(j + 2 * e->width, size - 1), best = j;
        for (Index i = j + 1; i <= last_row; i++)
            if (fabs(row_of(e, i)[j]) > fabs(row_of(e, best)[j]))
                best = i;
        double *pivot = row_of(e, j), *other = row_of(e, pivots[j] = best);
        for (Index k = j; k <= last_column && best != j; k++) {
            double kept = pivot[k];
            pivot[k] = other[k];
            other[k] = kept;
        }
        if (pivot[j] == 0)
            return 0;
        pivot[j] = 1 / pivot[j];
        for (Index i = j + 1; i <= last_row; i++) {
            double *row = row_of(e, i), multiple = row[j] *= pivot[j];
            for (Index k = j + 1; k <= last_column && multiple != 0; k++)
                row[k] -= multiple * pivot[k];
        }
    }
    return 1;
}

/* Holds the metal at the Dirichlet nodes, and overwrites the band with its LU factors. False if it is singular. */
FUNCTION(factor)
{
    Array band, pivots, dirichlet;
    Index block;
    if (!PyArg_ParseTuple(args, "O&O&nO&", writable, &band, indices, &pivots, &block, indices, &dirichlet))
        return NULL;
    Equations e = equations(NULL, &band, block);
    int fit = e.nodes && pivots.size == e.nodes * block;
    for (Index i = 0; fit && i < dirichlet.size; i++) {
        Index node = ((Index *)dirichlet.data)[i];
        if ((fit = 0 <= node && node < e.nodes)) {
            memset(e.band + node * block * e.stride, 0, e.stride * sizeof(double));
            *slope(&e, node, METAL, METAL, 0) = 1;
        }
    }
    return finish(fit, PyBool_FromLong(fit && eliminate(&e, (Index *)pivots.data)), &band, &pivots, &dirichlet, NULL);
}

static void substitute(const Equations *e, const Index *pivots, double *x)
{
    Index size = e->nodes * e->block;
    for (Index j = 0; j < size; j++) {
        double value = x[pivots[j]];
        x[pivots[j]] = x[j];
        x[j] = value;
        for (Index i = least(j + e->width, size - 1); i > j; i--)
            x[i] -= row_of(e, i)[j] * value;
    }
    for (Index j = size - 1; j >= 0; j--) {
        double *row = row_of(e, j), value = x[j];
        for (Index k = least(j + 2 * e->width, size - 1); k > j; k--)
            value -= row[k] * x[k];
        x[j] = value * row[j];
    }
}

/* With what `factor` left. The right side and the solution are ordered as the residual is. */
FUNCTION(solve)
{
    Array band, pivots, right, solution;
    Index block;
    if (!PyArg_ParseTuple(args, "O&O&nO&O&", readable, &band, indices, &pivots, &block, readable, &right, writable,
                          &solution))
        return NULL;
    Equations e = equations(&right, &band, block);
    int fit = e.nodes && pivots.size == e.nodes * block && solution.size >= pivots.size;
    double *x = fit ? PyMem_Malloc(pivots.size * sizeof(double)) : NULL;
    if (x) {
        for (Index node = 0; node < e.nodes; node++)
            for (Index own = 0; own < block; own++)
                x[node * block + own] = right.data[own * e.nodes + node];
        substitute(&e, (Index *)pivots.data, x);
        for (Index node = 0; node < e.nodes; node++)
            for (Index own = 0; own < block; own++)
                solution.data[own * e.nodes + node] = x[node * block + own];
        PyMem_Free(x);
    }
    return finish(fit, fit && !x ? PyErr_NoMemory() : NONE, &band, &pivots, &right, &solution, NULL);
}
