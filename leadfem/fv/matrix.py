"""The Jacobian of the 1D finite volumes: the metal's tridiagonal rows and the streams', ordered into one band."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.fv.layers import LineLayers
from leadfem.fv.streams import StreamLine, StreamVolumes
from leadfem.network.factor import Factoriser
from leadfem.sparse import Entries

Route = tuple[tuple[range, ...], bool]  # a stream's wall in each passage, and whether it stores


class LinePattern:
    """The places of the Jacobian's entries. Its unknowns are the state's, and then the flows through any faces."""

    def __init__(self, nodes: int, routes: tuple[Route, ...], layers: LineLayers | None = None) -> None:
        self.lines: list[StreamLine] = []
        first, shares = nodes, layers.transverse.count if layers else 0
        self.size = nodes + sum(sum(map(len, walls)) + 1 for walls, _ in routes) + shares
        for walls, stores in routes:
            self.lines.append(line := StreamLine(walls, stores, first, self.size))
            first, self.size = line.flow + 1, self.size + line.faces
        node = np.arange(nodes)
        planes, neighbours = layers.grid.planes if layers else node, (node[:, None] + [-1, 0, 1]).clip(0, nodes - 1)
        neighbours = np.where(np.abs(planes[neighbours] - planes[:, None]) == 1, neighbours, node[:, None])
        entries = [(node.repeat(3), neighbours.ravel()), *((line.rows, line.columns) for line in self.lines)]
        places = np.zeros(self.size)  # each plane of nodes has the streams' unknowns on both sides of it
        places[:nodes] = planes
        if layers:
            entries.append(tuple(each + (first - nodes) * (each >= nodes) for each in (layers.rows, layers.columns)))  # type: ignore[arg-type]
            places[first : first + shares] = layers.share_planes()
        self.rows, self.columns = map(np.concatenate, zip(*entries, strict=True))
        for i, line in enumerate(self.lines):
            places[line.enthalpies] = planes[line.walls] + ((i + 0.75) / len(routes) - 0.5)
            places[line.flow] = planes[line.walls[0]] if line.size else 0
            places[line.first_face : line.first_face + line.faces] = places[line.enthalpies][: line.faces]
        self.factorise, self.factorise_transposed = Factoriser(places), Factoriser(places)
        self.in_rows = lru_cache(maxsize=2)(self._in_rows)

    def _in_rows(self, nodes: tuple[int, ...]) -> tuple[Indices, Indices, Indices]:
        """The entries in these nodes' rows; and for each, which of the nodes has it, and its column."""
        entries = np.flatnonzero(np.isin(self.rows, nodes))
        return entries, np.searchsorted(nodes, self.rows[entries]), self.columns[entries]


line_pattern = lru_cache(maxsize=8)(LinePattern)


class LineJacobian:
    """Factored, with the temperature held at the Dirichlet nodes."""

    def __init__(
        self, pattern: LinePattern, metal: Array, streams: Sequence[StreamVolumes], dirichlet: Indices, across: Array
    ) -> None:
        """`across` has the entries of any divided sections."""
        self._pattern, self._dirichlet = pattern, dirichlet
        self._held, self._holder, self._held_columns = pattern.in_rows(tuple(dirichlet.tolist()))
        of_streams = (part for each in streams for part in each.slopes())
        self._values = values = np.concatenate([metal.ravel(), *of_streams, across])
        self._held_values, values[self._held] = values[self._held], 0.0
        values[3 * dirichlet + 1] = 1.0
        self._solve = pattern.factorise(Entries(pattern.rows, pattern.columns, values), pattern.size)
        self._by_flow = streams[0].by_inlet(pattern.size) if streams else None  # only the first can be self-cooled
        if self._by_flow is not None:
            self._flow, self._held_by_flow = pattern.lines[0].flow, self._by_flow[dirichlet]
            self._by_flow[dirichlet] = 0.0

    def solve(self, right: Array) -> Array:
        size, faces = right.size, self._pattern.size - right.size
        right = np.append(right, np.zeros(faces)) if faces else right
        if self._by_flow is not None and (flow := right.item(self._flow)):
            right = right - flow * self._by_flow
        self._solution = self._solve(right)
        return self._solution[:size].copy()

    def reactions(self) -> Array:
        """The Dirichlet nodes' own balances, times the latest solution."""
        products = self._held_values * self._solution.take(self._held_columns)
        reactions = np.bincount(self._holder, products, self._dirichlet.size)
        return reactions if self._by_flow is None else reactions + self._held_by_flow * self._solution.item(self._flow)

    def adjoint(self, right: Array) -> Array:
        """Solves with the transpose, as `System.adjoint` does."""
        pattern, values = self._pattern, self._values.copy()
        values[self._held] = self._held_values
        values[np.isin(pattern.columns, self._dirichlet)] = 0.0
        values[3 * self._dirichlet + 1] = 1.0
        solve = pattern.factorise_transposed(Entries(pattern.columns, pattern.rows, values), pattern.size)
        return solve(np.pad(right, (0, pattern.size - right.size)))[: right.size]
