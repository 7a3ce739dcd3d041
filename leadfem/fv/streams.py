"""A stream beside finite volumes. It may flow either way, and its flow may vary along it and turn back.

The fluid has a control volume at each of the wall's nodes, in each passage (kernel/stream.c). Where it stores, the
flows through the volumes' faces are unknowns of the Jacobian too, though no part of the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array
from leadfem.kernel import compiled
from leadfem.model.junctions import Junctions, content, taken_up
from leadfem.model.readings import GasReading, StreamReading
from leadfem.model.stream import FluidStorage, Stream

# The rows that the kernel fills. Each pair of slopes is that of what the wall loses, and that of the gas's residual.
LOST, FILM = 0, 2
_RESIDUAL, _BY_WALL_AND_ENTHALPIES, _BY_FACES, _BY_INLET, _ROWS = 1, slice(3, 12), slice(12, 16), slice(16, 18), 18


class Channel(NamedTuple):
    """The places of one passage's volumes, in the order of the flow."""

    z: Array
    length: Array


class StreamLine:
    """Where one stream's unknowns stand. It holds no values, so all leads whose grids have the same counts share it."""

    def __init__(self, walls: Sequence[range], stores: bool, first: int, first_face: int) -> None:
        """`walls` are the temperatures along each passage, in the order of the flow. The stream's enthalpies and then
        its inlet's flow are the unknowns from `first`; the flows through its faces are those from `first_face`.
        """
        starts = [0, *accumulate(map(len, walls))]
        self.size, self.stores, self.passages = starts[-1], stores, [slice(*ends) for ends in pairwise(starts)]
        self.walls, self.pieces = np.array([node for wall in walls for node in wall], np.intp), np.arange(len(walls))
        self.wall_spans = [slice(wall.start, wall.stop if wall.stop >= 0 else None, wall.step) for wall in walls]
        self.ends = np.array([starts[:-1], np.subtract(starts[1:], 1)], np.intp)
        self.enthalpies, self.flow = slice(first, first + self.size), first + self.size
        self.first_face, self.faces, here = first_face, self.size * stores, np.arange(first, self.flow)
        upstream, downstream, leaving = np.maximum(here - 1, first), here + 1, here + first_face - first
        downstream[-1:] = self.walls[-1:]  # the temperature of any fluid that is drawn back
        arriving, entries = np.append(self.flow, leaving)[:-1], [(np.array([self.flow]),) * 2]
        for nodes in self.passages:
            wall, gas = self.walls[nodes], here[nodes]
            columns = [upstream, here, downstream, arriving, leaving] if stores else [upstream, here, downstream]
            entries += [(gas, wall.take(np.arange(wall.size) + shift, mode="clip")) for shift in (-1, 0, 1)]
            entries += [(row, column[nodes]) for column in columns for row in (wall, gas)]
        if stores:
            entries += [(leaving, leaving), (leaving, arriving), (leaving, here)]
        self.rows, self.columns = map(np.concatenate, zip(*entries, strict=True))

    def evaluate(
        self, stream: Stream, channels: Sequence[Channel], state: Array, storage: FluidStorage | None
    ) -> "StreamVolumes":
        enthalpy, wall = state[self.enthalpies], state.take(self.walls)
        taken = taken_up(stream, enthalpy, volumes(stream, channels), storage) if storage else None
        stored, outlet = (None, 0.0) if taken is None else (np.add.reduceat(taken[0], self.ends[0]), wall[-1])
        junctions = Junctions(stream, self.pieces, state.item(self.flow), stored, enthalpy.take(self.ends), outlet)
        passages, flows = list[Array](), list[Array | float]()
        for i, (passage, nodes, (z, _)) in enumerate(zip(stream.passages, self.passages, channels, strict=True)):
            flow, within = junctions.onward.item(i), None if taken is None else taken[:, nodes].copy()
            flows.append(flow if within is None else flow - np.cumsum(within[0]) + within[0] / 2)
            passages.append(rows := np.empty((_ROWS, z.size)))
            exchange, between = stream.exchange(passage, enthalpy[nodes], flows[i], z), junctions.rows[i : i + 2]
            film = passage.yield_, passage.cooling.ideal
            compiled.stream_volumes(wall[nodes], enthalpy[nodes], exchange, z, within, between, *film, rows)
        return StreamVolumes(self, stream, channels, enthalpy, wall, taken, junctions, flows, passages)


def volumes(stream: Stream, channels: Sequence[Channel]) -> Array:
    """The fluid's volume at each node, in m³."""
    pairs = zip(stream.passages, channels, strict=True)
    return np.concatenate([channel.length * (passage.cooling.flow_area or 0.0) for passage, channel in pairs])


@dataclass(eq=False, slots=True)
class StreamVolumes:
    """One stream's equations at one state."""

    line: StreamLine
    stream: Stream
    channels: Sequence[Channel]
    enthalpy: Array
    wall: Array
    taken_up: Array | None  # in a time step
    junctions: Junctions
    flows: list[Array | float]  # by passage
    rows: list[Array]  # by passage, from the kernel

    def _add(self, vector: Array, of_wall: int, of_gas: int) -> None:
        for nodes, wall, rows in zip(self.line.passages, self.line.wall_spans, self.rows, strict=True):
            vector[wall] += rows[of_wall]
            vector[self.line.enthalpies][nodes] = rows[of_gas]

    def add_to(self, residual: Array) -> None:
        self._add(residual, LOST, _RESIDUAL)

    def by_inlet(self, size: int) -> Array | None:
        """The Jacobian's column for a self-cooled flow. It is dense, so the solver keeps it apart from `slopes`."""
        if self.line.stores or not self.stream.self_cooled:
            return None
        self._add(column := np.zeros(size), _BY_INLET.start, _BY_INLET.start + 1)
        return column

    def slopes(self) -> list[Array]:
        """The Jacobian's values at the line's `rows` and `columns`."""
        line, stop = self.line, (_BY_FACES if self.line.stores else _BY_WALL_AND_ENTHALPIES).stop
        values = [np.ones(1), *(rows[_BY_WALL_AND_ENTHALPIES.start : stop].ravel() for rows in self.rows)]
        if line.stores:
            follows = np.ones(line.size)
            follows[line.ends[0]] = self.junctions.follows[:-1]
            values += [np.ones(line.size), -follows, 0 * follows if self.taken_up is None else self.taken_up[1]]
        return values

    def read(self) -> StreamReading:
        stream, junctions, gases, flows = self.stream, self.junctions, [], list(self.flows)
        enthalpy = self.enthalpy.copy()
        enthalpy[self.line.ends[0]] = junctions.enthalpy[:-1]  # a passage's first point is read as its inlet
        temperature = stream.coolant.fluid.temperature(enthalpy)[0]
        for i, (nodes, (z, length)) in enumerate(zip(self.line.passages, self.channels, strict=True)):
            hottest = compiled.extremes(self.wall[nodes])[1]
            gases.append(GasReading(z, length, temperature[nodes], enthalpy.item(nodes.stop - 1), hottest))
            if isinstance(flow := flows[i], np.ndarray):
                flows[i] = np.concatenate([junctions.onward[[i]], flow[1:-1], junctions.arriving[[i + 1]]])
        heats, balance = [float(rows[LOST].sum()) for rows in self.rows], None
        if stream.varies and gases:
            gain = sum(heat / passage.yield_ for heat, passage in zip(heats, stream.passages, strict=True))
            balance = junctions.balance(content(stream, self.enthalpy, volumes(stream, self.channels)), gain)
        return StreamReading(junctions.arriving.item(0), tuple(gases), flows, junctions.vented.tolist(), heats, balance)
