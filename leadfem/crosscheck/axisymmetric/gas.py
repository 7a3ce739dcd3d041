"""The gas stream beside the grid: one enthalpy in each cooled plane, exchanging with a section or with a wall."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.crosscheck.axisymmetric.grid import Grid, Nodes, spread
from leadfem.fv.streams import FILM, LOST, Channel, StreamLine
from leadfem.model.readings import StreamReading
from leadfem.model.stream import FluidStorage, Passage, Stream
from leadfem.model.tables import local_state
from leadfem.sparse import Entries, EntryList


@dataclass(frozen=True, eq=False)
class _Exchanger:
    passage: Passage
    z: Array
    metal: Indices  # the nodes that the gas cools, by (plane, node)
    shares: Array  # of the perimeter, for each node of a plane
    mean: Indices  # the unknowns for the metal's mean temperature, which keeps the matrix sparse


class Gas:
    """After the nodes' temperatures come the enthalpies, the inlet's flow, the exchangers' mean temperatures, and the
    flows through the faces of a gas that stores.
    """

    def __init__(self, grid: Grid, nodes: Nodes, stream: Stream) -> None:
        self.stream, blocks = stream, [grid.blocks[passage.zones[0]] for passage in stream.passages]
        self.channels, self._exchangers = [Channel(block.z, block.lengths) for block in blocks], []
        first = nodes.size + sum(block.z.size for block in blocks) + 1
        for passage, block in zip(stream.passages, blocks, strict=True):
            points, shares = grid.section(block.segment)
            if (acts_on := passage.cooling.acts_on) != "volume":
                points, shares = grid.wall(block.segment, acts_on == "inner")[:, None], np.ones(1)
            mean, first = first + np.arange(block.z.size), first + block.z.size
            self._exchangers.append(_Exchanger(passage, block.z, nodes.of_point[points], shares, mean))
        walls = [range(exchanger.mean[0], exchanger.mean[-1] + 1) for exchanger in self._exchangers]
        self.line = StreamLine(walls, stream.coolant.storage and bool(blocks), nodes.size, first)
        self.flow, self.unknowns = self.line.flow, first + self.line.faces

    def add(
        self, state: Array, storage: FluidStorage | None, residual: Array, entries: EntryList
    ) -> Callable[[], StreamReading]:
        """The gas's own equations, and the heat that it takes from the nodes. Returns what reads it.

        Each plane loses just what the gas gains, evenly; then its warmer nodes lose more, and its colder ones less.
        """
        line, with_means = self.line, np.concatenate([state, *self.mean_temperatures(state)])
        volumes = line.evaluate(self.stream, self.channels, with_means, storage)
        volumes.add_to(beside := np.zeros(self.unknowns))
        residual[line.enthalpies] = beside[line.enthalpies]
        slopes = Entries(line.rows, line.columns, np.concatenate(volumes.slopes()))
        if (by_flow := volumes.by_inlet(self.unknowns)) is not None:
            touched = np.flatnonzero(by_flow)
            slopes = Entries.joined(slopes, Entries(touched, np.full_like(touched, self.flow), by_flow[touched]))
        (rows, columns, values), of_gas = slopes, ~np.isin(slopes.rows, line.walls)
        entries.append(Entries(rows[of_gas], columns[of_gas], values[of_gas]))
        for exchanger, planes in zip(self._exchangers, volumes.rows, strict=True):
            metal, shares, mean, here = exchanger.metal, exchanger.shares, exchanger.mean, np.isin(rows, exchanger.mean)
            entries.add(mean, mean, 1.0)
            entries.add(mean[:, None], metal, -shares)
            conductance = np.outer(planes[FILM], shares)
            loss = np.outer(planes[LOST], shares) + conductance * (state[metal] - with_means[mean, None])
            residual += np.bincount(metal.ravel(), loss.ravel(), residual.size)
            entries.add(metal, metal, conductance)
            entries.add(metal, mean[:, None], -conductance)
            entries.add(metal[rows[here] - mean[0]], columns[here, None], np.outer(values[here], shares))
            if area := self.stream.conducting_area(exchanger.passage):
                self._conduct(exchanger, area, state, residual, entries)
        return volumes.read

    def _conduct(self, exchanger: _Exchanger, area: float, state: Array, residual: Array, entries: EntryList) -> None:
        """Conduction in the fluid from plane to plane, by the difference of its conductivity integral."""
        metal, shares, mean = exchanger.metal, exchanger.shares, exchanger.mean
        integral, k = self.stream.conductivity.integral(local_state(state[metal] @ shares))
        opening = area / np.diff(exchanger.z)
        down = opening * np.diff(integral)
        residual += np.bincount(metal.ravel(), np.outer(spread(-down, down), shares).ravel(), residual.size)
        for plane, sign in ((metal[:-1], -1), (metal[1:], 1)):
            entries.add(plane, mean[1:, None], sign * np.outer(opening * k[1:], shares))
            entries.add(plane, mean[:-1, None], -sign * np.outer(opening * k[:-1], shares))

    def mean_temperatures(self, state: Array) -> list[Array]:
        return [state[exchanger.metal] @ exchanger.shares for exchanger in self._exchangers]
