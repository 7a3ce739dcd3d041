"""Arrays are contiguous. Each function is described in its C file."""

from leadfem.arrays import Array, Indices

# band.c
def factor(band: Array, pivots: Indices, /) -> bool: ...
def solve(band: Array, pivots: Indices, order: Indices, right: Array, solution: Array, /) -> None: ...

# solid.c
def add_segment(
    residual: Array,
    band: Array,
    block: int,
    first: int,
    temperature: Array,
    cells: Array,
    current: float,
    conductivity: Array,
    resistivity: Array | None,
    source: Array | None,
    seebeck: Array | None,
    powers: Array,
    /,
) -> None: ...
def add_storage(
    residual: Array,
    band: Array,
    block: int,
    first: int,
    temperature: Array,
    volume: Array,
    capacity: Array,
    base: Array,
    rate: float,
    /,
) -> float: ...
def interpolate(
    values: Array, slopes: Array, interval: Indices, offset: Array, value: Array, slope: Array, /
) -> None: ...
def integrate(table: Array, temperature: Array, integral: Array, /) -> None: ...
def relative_size(values: Array, change: Array, /) -> float: ...
def extremes(values: Array, /) -> tuple[float, float]: ...

# gas.c
def fluid_states(caloric: Array, film: Array | None, enthalpy: Array, states: Array, /) -> None: ...
def relative_warming(caloric: Array, enthalpy: Array, change: Array, /) -> float: ...
def gas_cells(
    z: Array,
    metal: Array,
    enthalpy: Array,
    exchange: Array,
    flow: float,
    follows_inlet: float,
    yield_: float,
    ideal: bool,
    cells: Array,
    /,
) -> None: ...
def carry_gas(residual: Array, band: Array, enthalpy: Array, inlet: float, /) -> None: ...
def add_gas(residual: Array, band: Array, by_flow: Array, first: int, cells: Array, per_enthalpy: float, /) -> None: ...
