"""The grid of one stream: slabs along the lead, in the order of the flow, that every rank holds.

The metal and the gas meet at the quadrature points. One constant sparse matrix reads the metal's mean temperature `y`
at the gas's nodes, and the weak form (terms.py) hands the heat back by its transpose, so energy is conserved whether
or not the grids match.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from leadfem.arrays import Array
from leadfem.errors import InputError
from leadfem.fem.domain import Domain, chunks
from leadfem.fem.streams.slabs import Slabs, coefficients, cut_into_slabs, gauss, lagrange_basis, profile_fractions
from leadfem.fem.streams.wetted import Wetted, wetted_points
from leadfem.model.problem import Problem
from leadfem.model.readings import GasReading
from leadfem.model.stream import Passage, Stream
from leadfem.sparse import Entries


def most_slabs(domain: Domain) -> int:
    """The gas's grid stops growing here, and with it the traffic between ranks. A 1D mesh is no larger than it."""
    return 512 if domain.dimension > 1 else 10**9


def stream_slabs(domain: Domain, streams: Sequence[Stream]) -> Slabs:
    breaks = [z for stream in streams for passage in stream.passages for z in (passage.start, passage.end)]
    return cut_into_slabs(domain, breaks, most_slabs(domain))


class GasGrid:
    def __init__(self, domain: Domain, problem: Problem, stream: Stream) -> None:
        slabs, self.domain = stream_slabs(domain, [stream]), domain
        self.width, (self._nodes, weights) = slabs.degree + 1, gauss(slabs.degree + 1)
        self.edges: list[Array] = []
        self.passages: list[slice] = []  # of the nodes
        self._wetted: list[Wetted] = []
        first, on_walls = 0, list[bool]()
        for passage in stream.passages:
            edges, points = wetted_points(
                domain, problem, passage, stream.coolant.sign, slabs, first, most_slabs(domain)
            )
            self.edges.append(edges)
            self._wetted += points
            self.passages.append(slice(first * self.width, (first := first + len(edges) - 1) * self.width))
            on_walls += [points[0].on_facets and bool(problem.case.regions)] * (len(edges) - 1)
        self.slabs = [slice(nodes.start // self.width, nodes.stop // self.width) for nodes in self.passages]
        self.size, self._bounded = first * self.width, any(on_walls)
        dz = np.concatenate([np.zeros(0), *map(np.diff, self.edges)])
        starts = np.concatenate([np.zeros(0), *(edges[:-1] for edges in self.edges)])
        self.z, self.dz = (starts[:, None] + dz[:, None] * self._nodes).ravel(), np.repeat(np.abs(dz), self.width)

        unit = Slabs(np.arange(first + 1.0), slabs.degree)
        gram: Array = np.zeros((first, self.width, self.width))
        for wetted in self._wetted:
            gram += unit.gram_at(wetted.slab, wetted.fraction, wetted.measure(domain))
        gram = domain.total(gram)
        self._measure = gram.sum(axis=(1, 2))
        # The points of a flat face cannot fix a polynomial. There the gas meets their mean.
        self._lumped = ~(np.linalg.cond(gram) < np.where(on_walls, 1e3, 1e8)) if first else np.zeros(0, bool)
        for passage, nodes in zip(stream.passages, self.passages, strict=True):
            if np.repeat(self._lumped & ~np.array(on_walls), self.width)[nodes].any():
                cause = "the cooled part must extend along z, over two cells or more; refine the mesh"
                raise InputError(cause, f"regions.{passage.name}.cooling")
        gram /= self._measure[:, None, None]
        gram[self._lumped] = np.diag(weights)
        self._powers = np.tile(coefficients(self._nodes), (first, 1, 1))  # from nodal values, by slab
        self._powers[self._lumped] = np.outer(np.eye(self.width)[0], weights)

        entries = [Entries.none(), *(part for wetted in self._wetted for part in self._moments(wetted))]
        moments = Entries.joined(*entries).matrix(len(domain.field.x.array), self.size).tocsr()
        self.spread = domain.summed_rows(moments)  # by (unknown, node): the share of a slab that they have in common
        self.inverse = np.linalg.inv(gram)
        self.mean = (Entries.blocks(self.inverse).matrix(self.size, self.size) @ self.spread.T).tocsr()

    def wall_size(self, passage: Passage) -> Array:
        """The length of each node's slab if the passage gives a perimeter, or else the size of the slab's wetted part.

        It turns the conductance of `Stream.exchange` into that of the whole slab.
        """
        return self.dz if passage.cooling.perimeter else np.repeat(self._measure, self.width)

    def _moments(self, wetted: Wetted) -> list[Entries]:
        domain, entries, measure = self.domain, [], wetted.measure(self.domain)
        for chunk in chunks(slice(0, len(measure))):
            rows, slab = slice(wetted.rows.start + chunk.start, wetted.rows.start + chunk.stop), wetted.slab[chunk]
            weighted = lagrange_basis(self._nodes, wetted.fraction[chunk])
            weighted[self._lumped[slab]] = gauss(self.width)[1]
            weighted *= (measure[chunk] / self._measure[slab])[..., None]
            basis = domain.facet_basis[rows] if wetted.on_facets else domain.reference.basis
            dofs = (domain.facet_cell_dofs if wetted.on_facets else domain.dofs)[rows]
            lowest = slab.min(axis=1, keepdims=True)
            for step in range((slab - lowest).max() + 1):  # a cell of the user's mesh may reach into several slabs
                values = (weighted * (slab == lowest + step)[..., None]).transpose(0, 2, 1) @ basis
                node = (lowest + step) * self.width + np.arange(self.width)
                dof, node = np.broadcast_arrays(dofs[:, None, :], node[:, :, None])
                used = np.abs(values) > 1e-15 * np.abs(values).max(axis=(1, 2), keepdims=True)
                entries.append(Entries(dof[used], node[used], values[used]).summed())
        return entries

    def fill(self, nodal: Array, views: Mapping[bool, Array], area: Array | None) -> None:
        """Adds heats and conductances of whole slabs, by (kind, node), to the data of the cells and of the facets."""
        nodal = nodal.reshape(len(nodal), -1, self.width) / self._measure[:, None]
        polynomials = np.einsum("spn,fsn->psf", self._powers, nodal)
        for wetted in self._wetted:
            for chunk in chunks(slice(0, len(wetted.slab))):
                terms, fraction = polynomials.take(wetted.slab[chunk], axis=1), wetted.fraction[chunk, :, None]
                values, weight = terms[-1], wetted.weight[chunk, :, None]
                for term in terms[-2::-1]:
                    values = values * fraction + term
                values *= weight if area is None else weight / area[wetted.rows][chunk, :, None]
                views[wetted.on_facets][wetted.rows][chunk] += values

    @cached_property
    def rows(self) -> tuple[Array, list[tuple[Array, Array]]]:
        """The fractions of a slab at which it is read, and for each passage those points' z and weight."""
        nodes, weights = gauss(self.width)
        fractions = np.union1d(np.round(nodes, 14), profile_fractions(self.width - 1)[1:])
        shares = np.bincount(np.searchsorted(fractions, np.round(nodes, 14)), weights, len(fractions))
        points = []
        for edges in self.edges:
            dz = np.diff(edges)[:, None]
            points.append((np.append(edges[0], edges[:-1, None] + dz * fractions), np.append(0.0, np.abs(dz) * shares)))
        return fractions, points

    def _walls(self, metal: Array) -> Array:
        """Each slab's lowest temperature, negated, and its highest."""
        domain, extremes = self.domain, np.full((2, len(self._measure)), -np.inf)
        for wetted in self._wetted:
            inside = wetted.weight[:, 0] > 0
            nodal = metal[(domain.facet_dofs if wetted.on_facets else domain.dofs)[wetted.rows][inside]]
            for row, sign in zip(extremes, (-1, 1), strict=True):
                np.maximum.at(row, wetted.slab[inside].min(axis=1), (sign * nodal).max(axis=1))
        return domain.maximum(extremes)

    def read(self, stream: Stream, enthalpy: Array, metal: Array, inlets: Array) -> list[GasReading]:
        """The gas at the nodes, and with no weight at each passage's inlet and at the rows of the profile.

        `inlets` are the enthalpies that enter the passages.
        """
        points, fluid, inlet = self.rows[1], stream.coolant.fluid, stream.coolant.inlet_temperature
        by_slab = enthalpy.reshape(-1, self.width) @ self._read_basis.T
        temperature, bounded = fluid.temperature(by_slab)[0], self._bounded and not stream.varies
        walls = self._walls(metal) if bounded or fluid.liquid else np.zeros((2, len(by_slab)))
        if bounded:  # a polynomial overshoots where a strong film ends the gas's rise within one slab
            met = np.maximum.accumulate(np.maximum(walls, [[-inlet], [inlet]]), axis=1) * [[-1], [1]]
            temperature = temperature.clip(*met[..., None])
        readings, arriving = [], fluid.temperature(inlets)[0]
        for i, ((z, length), slabs) in enumerate(zip(points, self.slabs, strict=True)):
            along, outlet = np.append(arriving[i], temperature[slabs]), float(by_slab[slabs][-1, -1])
            readings.append(GasReading(z, length, along, outlet, float(walls[1, slabs].max())))
        return readings

    @cached_property
    def _read_basis(self) -> Array:
        return lagrange_basis(self._nodes, self.rows[0])
