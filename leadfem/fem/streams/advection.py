"""A stream's mass and energy balances, by upwind discontinuous elements in enthalpy. Its flow may turn back.

In a slab the flow is the integral of the mass that is stored, a polynomial one degree above the enthalpy. Gauss's rule
is then exact for their product, so both mass and energy are conserved. Heats and conductances are per slab.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from leadfem.arrays import Array
from leadfem.fem.streams.conduction import FluidConduction
from leadfem.fem.streams.grid import GasGrid
from leadfem.fem.streams.slabs import coefficients, gauss, slab_basis
from leadfem.model.junctions import Junctions, content, taken_up
from leadfem.model.readings import StreamReading
from leadfem.model.stream import FluidStorage, Stream
from leadfem.sparse import Entries


@dataclass(frozen=True, eq=False)
class GasEquations:
    """The unknowns of their Jacobian are `uptake - film * mean`, any flows between slabs, the enthalpies, and the
    flow at the inlet, in that order. The first two kinds follow from the others, and are no part of the state.
    """

    uptake: Array  # what the metal loses to the gas, at the nodes
    film: Array
    mean: Array  # the metal's temperature
    residual: Array
    jacobian: Callable[[], tuple[Entries, Entries]]  # by its own unknowns, and by the mean temperatures
    read: Callable[[Array], StreamReading]  # given the metal's temperatures, with ghosts


@cache
def _integrals(width: int, fractions: tuple[float, ...]) -> Array:
    """The integrals of the basis from a slab's inlet to each fraction of it, by (fraction, function)."""
    powers = np.arange(1, width + 1)
    return (np.array(fractions)[:, None] ** powers / powers) @ coefficients(gauss(width)[0])


class Advection:
    def __init__(self, grid: GasGrid, with_flows: bool) -> None:
        """`with_flows` makes the flow that leaves each slab an unknown, for a stream that stores or is self-cooled."""
        self.grid, self._conduction, m, width = grid, FluidConduction(grid), grid.size, grid.width
        n, (self._ends, self._slopes), (points, self._weights) = m // width, slab_basis(width), gauss(width)
        self.flows, self._so_far = n * with_flows, _integrals(width, points)
        self._firsts = np.array([slabs.start for slabs in grid.slabs], np.intp)
        # These give the gain at the nodes: of a heat at the Gauss points, and of one at the slab's inlet or outlet.
        self._within = grid.inverse * self._weights
        self._at_inlet, self._at_outlet = (grid.inverse @ end for end in self._ends)
        self._by_flow = self._within @ self._slopes  # the slopes of the gain by the enthalpies, for a unit of flow
        node, first = np.arange(m), m + self.flows
        gas, slab = first + node, node // width
        block, upstream = (Entries.blocks(np.zeros((max(n - shift, 0), width, width)), shift) for shift in (0, 1))
        places = [([first + m], [first + m]), (node, node), (block.rows, first + block.columns)]
        places += [(upstream.rows, first + upstream.columns), (gas, node), (gas, gas)]
        if with_flows:
            leaving = m + np.arange(n)
            arriving = np.append(first + m, leaving)[:-1]
            places += [(node, arriving[slab]), (gas, arriving[slab]), (node, leaving[slab])]
            places += [
                (upstream.rows - width, first + width + upstream.columns),
                (first + block.rows, first + block.columns),
            ]
            places += [(leaving, leaving), (leaving, arriving), (leaving[slab], gas)]
        self._node, self._gas, (self._rows, self._columns) = node, gas, map(np.concatenate, zip(*places, strict=True))

    def volumes(self, stream: Stream) -> Array:
        """The volume of fluid in a slab, repeated for each of the slab's nodes."""
        areas = [passage.cooling.flow_area or 0.0 for passage in stream.passages]
        return self.grid.dz * np.repeat(areas, [nodes.stop - nodes.start for nodes in self.grid.passages])

    def evaluate(
        self, stream: Stream, mean: Array, enthalpy: Array, inlet_flow: float, storage: FluidStorage | None
    ) -> GasEquations:
        grid, weights, (inlet, outlet) = self.grid, self._weights, self._ends
        m, width, by_slab = grid.size, grid.width, enthalpy.reshape(-1, grid.width)
        taken: Array = np.zeros((4, m))
        into, wall = None, 0.0
        if storage:
            taken = taken_up(stream, enthalpy, self.volumes(stream), storage)
            into, wall = taken[0].reshape(-1, width) @ weights, float(mean[-width:] @ outlet)
        stored, by_mass, heat, capacity = taken.reshape(4, -1, width)
        junctions = Junctions(stream, self._firsts, inlet_flow, into, self._ends.dot(by_slab.T), wall)
        entering, returning, onward = junctions.entering, junctions.returning, junctions.onward
        flow = onward[:-1, None] - (stored @ self._so_far.T if storage else stored)
        slope, at_inlet, at_outlet = (by_slab - by_slab[:, :1]).dot(self._slopes.T), self._at_inlet, self._at_outlet
        gain = np.einsum("sij,sj->si", self._within, heat + flow * slope) + entering.heat[:-1, None] * at_inlet
        gain = (gain + returning.heat[1:, None] * at_outlet if storage else gain).ravel()

        gas, yields, follows_wall = np.zeros((5, m)), np.zeros(m), np.zeros(m, bool)
        for passage, nodes, first in zip(stream.passages, grid.passages, self._firsts, strict=True):
            local_flow = flow.ravel()[nodes] if storage else onward.item(first)
            gas[:, nodes] = stream.exchange(passage, enthalpy[nodes], local_flow, grid.z[nodes])
            gas[2:, nodes] *= grid.wall_size(passage)[nodes]
            yields[nodes], follows_wall[nodes] = passage.yield_, passage.cooling.ideal
        temperature, by_enthalpy, conductance, conductance_by_enthalpy, conductance_by_flow = gas
        inertia, excess = (np.abs(flow) + np.abs(capacity) if storage else flow).ravel(), mean - temperature
        film = (conductance * ((inertia > 0) | stream.coolant.storage)).reshape(-1, width) @ weights
        # Scaled to kelvin, the equation stays sound from no exchange at all to an ideal one.
        follows_wall |= inertia == 0
        per_watt = ~follows_wall / (conductance + inertia / by_enthalpy + follows_wall)
        per_kelvin, (conducted, by_wall) = conductance * per_watt + follows_wall, self._conduction(stream, mean)

        def jacobian() -> tuple[Entries, Entries]:
            # The slopes of the gain, times `lost`, are those of the first unknowns' rows.
            lost, node, films, of_flows = -yields[::width, None], self._node, film.repeat(width), list[Array]()
            within = onward[:-1, None, None] * self._by_flow
            within += (entering.by_after[:-1, None] * at_inlet)[..., None] * inlet
            upstream = (lost * entering.by_before[:-1, None] * at_inlet)[1:, :, None] * outlet
            # Far from the solution, h rising with the gas's temperature could turn Newton's step the wrong way.
            better_film = np.minimum(per_watt * excess * conductance_by_enthalpy, by_enthalpy / 2)
            by_metal = [Entries(node, node, films), Entries(self._gas, node, per_watt * films - per_kelvin)]
            if by_wall.rows.size:
                conducting = by_wall.times(-per_watt.take(by_wall.rows)).moved(m + self.flows, 0)
                by_metal += by_wall.times(-1.0), conducting
            if self.flows:
                follows, flow_by_enthalpy = junctions.follows[:-1, None], -self._so_far * by_mass[:, None, :]
                by_flow = -(per_watt * excess * conductance_by_flow).reshape(-1, width)
                by_arriving = np.einsum("sij,sj->si", self._within, slope) * follows
                by_arriving += at_inlet * entering.by_flow[:-1, None]
                back = lost * at_outlet * returning.by_after[1:, None]
                of_flows += [lost * by_arriving, by_flow * follows, lost * at_outlet * returning.by_flow[1:, None]]
                of_flows += [back[:-1, :, None] * inlet, by_flow[..., None] * flow_by_enthalpy]
                of_flows += [np.ones(self.flows), -follows, weights * by_mass]
            if storage:
                storing = capacity[..., None] * np.eye(width) + slope[..., None] * flow_by_enthalpy
                within += self._within @ (storing + (flow - onward[:-1, None])[..., None] * self._slopes)
                within += (returning.by_before[1:, None] * at_outlet)[..., None] * outlet
                by_metal.append(Entries.blocks(np.outer(back[-1], outlet)[None]).moved(m - width, m - width))
            values = [np.ones(m + 1), lost[..., None] * within, upstream, per_watt]
            values += [per_kelvin * by_enthalpy - better_film, *of_flows]
            return Entries(self._rows, self._columns, np.concatenate(values, axis=None)), Entries.joined(*by_metal)

        def read(metal: Array) -> StreamReading:
            flows: list[Array | float] = onward[self._firsts].tolist()
            if storage:
                along = onward[:-1, None] - stored @ _integrals(width, tuple(grid.rows[0])).T
                along[:, -1] = junctions.arriving[1:]
                flows = [np.append(onward[slabs.start], along[slabs]) for slabs in grid.slabs]
            gains = (heat + flow * slope) @ weights + entering.heat[:-1] + returning.heat[1:]
            heats = [p.yield_ * float(gains[s].sum()) for p, s in zip(stream.passages, grid.slabs, strict=True)]
            balance = None
            if stream.varies and m:
                held = content(stream, enthalpy, self.volumes(stream) * np.resize(weights, m))
                balance = junctions.balance(held, float(gains.sum()))
            gases = grid.read(stream, enthalpy, metal, junctions.enthalpy[self._firsts])
            return StreamReading(inlet_flow, tuple(gases), flows, junctions.vented.tolist(), heats, balance)

        residual = per_watt * gain - per_kelvin * excess
        return GasEquations(yields * gain + conducted, film, mean, residual, jacobian, read)
