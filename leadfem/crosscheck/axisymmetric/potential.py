"""Where the current flows at given temperatures: the electric potential on the same control volumes."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from leadfem.arrays import Array
from leadfem.crosscheck.axisymmetric.grid import Grid
from leadfem.crosscheck.axisymmetric.sweeps import LineSolver, Unsolved, blocks_of
from leadfem.errors import InputError
from leadfem.model.conductors import RESISTIVITY_FLOOR
from leadfem.model.problem import Problem
from leadfem.sparse import EntryList

_LEAK = 1e-9  # of the current: what all the nodes together may fail to pass on


class Currents(NamedTuple):
    """The currents and potentials for one ampere, from the warm terminal to the cold one."""

    along: Array  # each edge, from its head to its tail
    squared: Array  # |J|^2 at each point
    potential: Array  # at each point


def conducting(problem: Problem) -> tuple[bool, ...]:
    """Whether each zone conducts. The core stands in for a shunt that passes a segment of insulators."""
    flags = []
    for segment in problem.case.segments:
        conducts = [layer.material.carries_current for layer in segment.layers]
        flags += [conducts[0] or (segment.superconducting_below is not None and not any(conducts)), *conducts[1:]]
    return tuple(flags)


class Network:
    """The edges that can carry current, between two equipotential end faces. Joints do not part it."""

    def __init__(self, grid: Grid, conducts: tuple[bool, ...], counts: Counter[str]) -> None:
        self.grid, self.conducts, self._counts = grid, conducts, counts
        self.nodes = nodes = grid.nodes(set())
        self._tail, self._head = tail, head = nodes.of_point[grid.tail], nodes.of_point[grid.head]
        metal = np.array(conducts)[grid.zone[grid.tail]]
        links = EntryList()
        links.add(tail[metal], head[metal], 1.0)
        piece = csgraph.connected_components(links.matrix(nodes.size), directed=False)[1]
        cold, warm = nodes.plane == 0, nodes.plane == nodes.plane[-1]
        # Metal that does not reach both terminals carries nothing, and may have no potential at all.
        self._current_carrying = np.isin(piece, np.intersect1d(piece[cold], piece[warm]))
        if not self._current_carrying.any():
            cause = "no conductor runs unbroken from one end to the other: at some step, metal meets only insulator"
            raise InputError(cause, "segments")
        self._free, self._cold = self._current_carrying & ~cold & ~warm, cold
        self._opening = grid.opening * (metal & self._current_carrying[tail])
        self._rise = nodes.plane[tail[grid.axial]]
        self._crowding: Array = np.zeros(nodes.size)  # the latest solution less its level start: a guess for the next

    def _arriving(self, along: Array) -> Array:
        return np.bincount(self._tail, along, self.nodes.size) - np.bincount(self._head, along, self.nodes.size)

    def _leak(self, along: Array) -> float:
        arriving = self._arriving(along)
        return float(np.abs(arriving[self._free]).sum() / np.abs(arriving[self._cold].sum()))

    def _spread_out(self, along: Array, conductance: Array, floored: Array) -> Array:
        """Correct the currents until no node leaks, and return the change of potential that does it.

        The currents take each correction in turn: differences of the summed potential would lose a superconductor's
        current in rounding.
        """
        tail, head, crowding = self._tail, self._head, np.zeros_like(self._crowding)
        as_before = along + conductance * (self._crowding[head] - self._crowding[tail])
        if self._leak(as_before) < self._leak(along):
            along[:], crowding = as_before, self._crowding.copy()
        solver = None
        for _ in range(10):
            if (leak := self._leak(along)) <= _LEAK:
                return crowding
            if solver is None:
                entries = EntryList()
                entries.link(tail, head, conductance, conductance)
                blocks = blocks_of(self.grid, self.nodes, np.array(self.conducts)[self.grid.zone] / floored)
                solver = LineSolver(entries.matrix(self.nodes.size), self.nodes, blocks, self._free, self._counts)
            change = solver.solve(self._arriving(along), 1.0, max(1e-3 * _LEAK / leak, 1e-7))
            crowding += change
            along += conductance * (change[head] - change[tail])
        raise Unsolved

    def solve(self, resistivity: Array) -> Currents:
        """Starts from a potential that is level in each plane."""
        grid, nodes = self.grid, self.nodes
        floored = np.maximum(resistivity, RESISTIVITY_FLOOR)
        conductance = 2 * self._opening / (floored[grid.tail] + floored[grid.head])
        drops = 1 / np.bincount(self._rise, conductance[grid.axial])
        along = np.zeros_like(conductance)
        along[grid.axial] = conductance[grid.axial] * drops[self._rise]
        self._crowding = self._spread_out(along, conductance, floored)
        total = self._arriving(along)[self._cold].sum()
        potential = (np.append(0.0, np.cumsum(drops))[nodes.plane] + self._crowding) * self._current_carrying / total
        # Each end of an edge has half of its volume, so this is the edges' own Joule heat over rho.
        half = (along / total) ** 2 / (2 * grid.opening)
        squared = np.bincount(grid.tail, half, grid.size) + np.bincount(grid.head, half, grid.size)
        return Currents(along / total, squared / grid.volume, potential[nodes.of_point])
