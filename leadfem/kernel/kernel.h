/* What the kernel's files share: Python's arrays, and the layout of the equations. */

#define Py_LIMITED_API 0x030B0000 /* one build serves Python 3.11 and later */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <string.h>

typedef Py_ssize_t Index;

/* A contiguous array of doubles, or of indices. `data` is NULL for None. */
typedef struct {
    Py_buffer view;
    double *data;
    Index size, columns;
} Array;

/* Converters for PyArg_ParseTuple's "O&". */
int readable(PyObject *, void *);
int optional(PyObject *, void *);
int writable(PyObject *, void *);
int indices(PyObject *, void *);

/* Releases a NULL-ended list of arrays. Returns `result`, or raises if they did not fit each other. */
PyObject *finish(int fit, PyObject *result, ...);
#define NONE Py_NewRef(Py_None)

enum { METAL, GAS }; /* the equations and the unknowns of a node */

/* The residual is by (equation, node). The Jacobian is a band by (node, equation), as band.c has it. */
typedef struct {
    double *residual, *band;
    Index nodes, block, width, stride;
} Equations;

static inline Equations equations(const Array *residual, const Array *band, Index block)
{
    Index width = 2 * block - 1, stride = 3 * width + 1;
    Index nodes = block == 1 || block == 2 ? band->size / (stride * block) : 0;
    int fit = residual->size >= nodes * block;
    return (Equations){residual->data, band->data, fit ? nodes : 0, block, width, stride};
}

/* The slope of a node's equation by an unknown of the node `shift` further on. */
static inline double *slope(const Equations *e, Index node, int equation, int unknown, int shift)
{
    return e->band + (node * e->block + equation) * e->stride + e->width + shift * e->block + unknown - equation;
}

#define KERNEL_FUNCTIONS(X) \
    X(factor) X(solve) \
    X(add_segment) X(add_storage) X(interpolate) X(integrate) X(relative_size) X(extremes) \
    X(fluid_states) X(relative_warming) X(gas_cells) X(carry_gas) X(add_gas)
#define FUNCTION(name) PyObject *kernel_##name(PyObject *module, PyObject *args)
#define DECLARE(name) FUNCTION(name);
KERNEL_FUNCTIONS(DECLARE)
