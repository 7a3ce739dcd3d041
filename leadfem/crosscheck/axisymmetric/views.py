"""A solution as section means, probes and fields."""

import math

import numpy as np

from leadfem.arrays import Array
from leadfem.crosscheck.axisymmetric.balance import Conductor
from leadfem.crosscheck.axisymmetric.grid import LayerGrid, spread
from leadfem.crosscheck.axisymmetric.potential import Currents
from leadfem.model.readings import Trace
from leadfem.network.blocks import State
from leadfem.results.magnetic import joined_values, zone_values
from leadfem.results.solution import Fields


def _gradient(values: Array, along: Array, axis: int = 0) -> Array:
    return np.gradient(values, along, axis=axis, edge_order=2 if along.size > 2 else 1)


def probe(conductor: Conductor, state: State, point: tuple[float, ...]) -> float:
    """The temperature at (r, z) or (x, y, z); for z alone, the section's mean."""
    grid, (*across, z) = conductor.grid, point
    r = math.hypot(*across)

    def distance(block: LayerGrid) -> float:
        beside = max(block.r[0] - r, r - block.r[-1], 0.0) if across else 0.0
        return beside + max(block.z[0] - z, z - block.z[-1], 0.0)

    block, temperature = min(reversed(grid.blocks), key=distance), state[conductor.nodes.of_point]
    if across:
        return float(np.interp(r, block.r, [np.interp(z, block.z, line) for line in block.of(temperature).T]))
    points, shares = grid.section(block.segment)
    return float(np.interp(z, block.z, temperature[points] @ shares))


def _traces(conductor: Conductor, state: State, integral: Array, joule: Array) -> list[Trace]:
    grid, temperature, traces = conductor.grid, state[conductor.nodes.of_point], []
    for index, segment in enumerate(conductor.problem.case.segments):
        (points, shares), z = grid.section(index), grid.layers[index][0].z
        heating = segment.area * (joule[points] @ shares)
        released = np.append(0.0, np.cumsum((heating[1:] + heating[:-1]) / 2 * np.diff(z)))
        heat_flow = segment.area * _gradient(integral[points] @ shares, z)
        traces.append(Trace(z, temperature[points] @ shares, heat_flow, released))
    return traces


def _conductivity_integral(conductor: Conductor, state: State) -> Array:
    return conductor.at_points(state, lambda medium, at: medium.conductivity.integral(at))[0][0]


def traces(conductor: Conductor, state: State) -> list[Trace]:
    return _traces(conductor, state, _conductivity_integral(conductor, state), conductor.joule(state)[0])


def _vectors(radial: Array, axial: Array) -> Array:
    return np.column_stack([radial.ravel(), axial.ravel(), np.zeros(axial.size)])


def _current_density(conductor: Conductor, currents: Currents, block: LayerGrid) -> Array:
    """The current density per ampere: the mean of the edges on either side of each point."""
    grid = conductor.grid
    inside = (grid.tail >= block.points.start) & (grid.tail < block.points.stop)
    means = []
    for edges, axis, nodes in ((inside & ~grid.axial, 1, block.r), (inside & grid.axial, 0, block.z)):
        per_opening = (currents.along[edges] / grid.opening[edges]).reshape(block.openings[axis].shape)
        density = -np.moveaxis(per_opening, axis, 0) / np.diff(nodes)[:, None]
        half = np.ones_like(density)
        means.append(np.moveaxis(spread(density, density) / spread(half, half), 0, axis))
    means[0][:, block.r == 0] = 0.0
    return _vectors(*means)


def fields(conductor: Conductor, state: State) -> Fields:
    grid, problem, current = conductor.grid, conductor.problem, conductor.problem.case.current
    integral, (joule, _, currents) = _conductivity_integral(conductor, state), conductor.joule(state)
    if currents:
        density = np.concatenate([_current_density(conductor, currents, block) for block in grid.blocks])
        potential = current * currents.potential
    else:
        ((uniform, _),) = conductor.at_points(state, lambda medium, at: medium.current_density(at))
        density, potential, below = _vectors(0 * uniform, -uniform), np.zeros(grid.size), 0.0
        for index, trace in enumerate(_traces(conductor, state, integral, joule)):
            potential[grid.section(index)[0]] = (below + trace.power[:, None]) / (current or 1.0)
            below += trace.power[-1]
    flux = [
        _vectors(-_gradient(b.of(integral), b.r, 1) * (b.r > 0), -_gradient(b.of(integral), b.z)) for b in grid.blocks
    ]
    values = {
        "temperature_K": state[conductor.nodes.of_point],
        "heat_flux_W_m2": np.concatenate(flux),
        "current_density_A_m2": problem.case.polarity * current * density,
        "potential_V": problem.case.polarity * potential,
        "joule_heat_W_m3": joule,
    }
    numbers = [block.numbers for block in grid.blocks]
    cells = np.concatenate(
        [np.dstack([n[:-1, :-1], n[:-1, 1:], n[1:, 1:], n[1:, :-1]]).reshape(-1, 4) for n in numbers]
    )
    points = _vectors(grid.radii[conductor.nodes.line[conductor.nodes.of_point]], grid.z)
    if problem.case.field:
        T, pairs = values["temperature_K"], zip(problem.zones, grid.blocks, strict=True)
        by_zone = [zone_values(problem, zone.name, T[block.points], points[block.points, :2]) for zone, block in pairs]
        values |= joined_values(problem, by_zone)
    return Fields("quadrilateral", points, cells, grid.zone[cells[:, 0]], tuple(z.name for z in problem.zones), values)
