/* A fluid's state along its isobar, from its enthalpy. */

#include "kernel.h"

enum { BASE, ENTHALPY, HEAT_CAPACITY, CAPACITY_SLOPE }; /* the rows of a fluid's table */

typedef struct {
    double temperature, heat_capacity, rise; /* the last over its cell's base */
} State;

/* Where c_p is linear in T on each cell. `cell` comes as a guess, and goes as found. */
static inline State state_at(const Array *caloric, double H, Index *cell)
{
    Index m = caloric->columns;
    const double *column = caloric->data + (*cell = cell_of(caloric->data + ENTHALPY * m, m, H, *cell));
    double twice = 2 * (H - column[ENTHALPY * m]), cp = column[HEAT_CAPACITY * m];
    double local = sqrt(cp * cp + column[CAPACITY_SLOPE * m] * twice), rise = twice / (cp + local);
    return (State){column[BASE * m] + rise, local, rise};
}

/* T and dT/dH. With `film`, which has a value at each cell's base and a slope, also that and its slope by H. */
FUNCTION(fluid_states)
{
    Array caloric, film, enthalpy, states;
    if (!PyArg_ParseTuple(args, "O&O&O&O&", readable, &caloric, optional, &film, readable, &enthalpy, writable, &states))
        return NULL;
    Index m = caloric.columns, n = enthalpy.size, cell = 0;
    int fit = m && caloric.size == 4 * m && states.size >= (film.data ? 4 : 2) * n && (!film.data || film.size == 2 * m);
    for (Index i = 0; fit && i < n; i++) {
        State s = state_at(&caloric, enthalpy.data[i], &cell);
        states.data[TEMPERATURE * n + i] = s.temperature;
        states.data[TEMPERATURE_BY_ENTHALPY * n + i] = 1 / s.heat_capacity;
        if (film.data) {
            states.data[CONDUCTANCE * n + i] = film.data[cell] + film.data[m + cell] * s.rise;
            states.data[CONDUCTANCE_BY_ENTHALPY * n + i] = film.data[m + cell] / s.heat_capacity;
        }
    }
    return finish(fit, NONE, &caloric, &film, &enthalpy, &states, NULL);
}

/* The largest relative change of temperature that a step in enthalpy makes, to first order; under 1 K, in kelvin. */
FUNCTION(relative_warming)
{
    Array caloric, enthalpy, change;
    if (!PyArg_ParseTuple(args, "O&O&O&", readable, &caloric, readable, &enthalpy, readable, &change))
        return NULL;
    Index m = caloric.columns, cell = 0;
    int fit = m && caloric.size == 4 * m && change.size == enthalpy.size;
    double most = 0;
    for (Index i = 0; fit && i < enthalpy.size && !isnan(most); i++) {
        State s = state_at(&caloric, enthalpy.data[i], &cell);
        double size = fabs(change.data[i]) / (s.heat_capacity * (s.temperature > 1 ? s.temperature : 1));
        most = size <= most ? most : size;
    }
    return finish(fit, PyFloat_FromDouble(most), &caloric, &enthalpy, &change, NULL);
}
