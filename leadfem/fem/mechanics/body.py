"""The mesh as a solid: bonded across its contacts, and held at its fixed surfaces."""

from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array, Indices, Mask
from leadfem.errors import InputError
from leadfem.fem.domain import Domain
from leadfem.geometry.topology import components
from leadfem.model.problem import Problem
from leadfem.parallel import on_root


@dataclass(frozen=True, eq=False)
class Surface:
    """Its nodes, which every rank holds."""

    name: str
    nodes: Indices
    points: Array
    weights: Array  # that give a mean over it
    centre: Array  # on the axis, in an axisymmetric model
    normal: Array | None  # where it is flat


class Body:
    """Nodes have the global numbers of the temperature's unknowns; the two faces of a contact share the lower."""

    def __init__(self, domain: Domain, problem: Problem) -> None:
        assert problem.case.mechanics
        self.domain = domain
        self.unbonded: Indices = domain.index_map.local_to_global(np.arange(len(domain.coordinates), dtype=np.int32))
        self.numbers = self.unbonded
        self._bond([interface.sides for interface in problem.interfaces])
        self._piece = self._pieces()
        self.supports = [part for name in problem.case.mechanics.fixed for part in self._support(name)]
        held = np.concatenate([self._piece[support.nodes] for support in self.supports])
        for name, rows in domain.regions.items():
            if domain.maximum(not np.isin(self._piece[self.numbers[domain.dofs[rows]]], held).all()):
                raise InputError(f"nothing holds '{name}', which is joined to no fixed surface", "mechanics.fixed")

    def _gathered(self, name: str) -> tuple[Indices, Array, Array]:
        """A surface's nodes, their places, and the area that each stands for."""
        domain, rows = self.domain, self.domain.surfaces[name]
        areas = np.einsum("fp,fpn->fn", domain.facet_measure[rows], domain.facet_basis[rows])
        areas = np.take_along_axis(areas, domain.reference.facet_dofs[domain.facets[rows, 1]], axis=1)
        dofs = domain.facet_dofs[rows].ravel()
        shares = domain.comm.allgather((self.numbers[dofs], domain.coordinates[dofs], areas.ravel()))
        numbers, points, weights = map(np.concatenate, zip(*shares, strict=True))
        nodes, first, index = np.unique(numbers, return_index=True, return_inverse=True)
        return nodes, points[first], np.bincount(index, weights)

    def _bond(self, cuts: list[tuple[str, str]]) -> None:
        from scipy.spatial import KDTree

        pairs = []
        for sides in cuts:
            (near, x, _), (far, y, _) = map(self._gathered, sides)
            pairs.append(np.column_stack([near, far[KDTree(y).query(x)[1]]]))
        if pairs:
            label = components(self.domain.size, np.concatenate(pairs))
            self.numbers = np.unique(label, return_index=True)[1][label[self.unbonded]]

    def _pieces(self) -> Indices:
        """For each node, which of the separate solids it belongs to."""
        domain = self.domain
        cells = domain.comm.gather(self.numbers[domain.dofs])

        def label() -> Indices:
            nodes = np.concatenate(cells)
            return components(domain.size, np.column_stack([nodes[:, 0].repeat(nodes.shape[1]), nodes.ravel()]))

        return on_root(domain.comm, label)

    def _surface(self, name: str, nodes: Indices, points: Array, areas: Array) -> Surface:
        weights, slack = areas / areas.sum(), 1e-6 * np.ptp(points, axis=0).max()
        centre = weights @ points
        if self.domain.dimension == 2:
            centre[0], normal = 0.0, np.array([0.0, 1.0])
        else:
            normal = np.linalg.svd(points - centre, full_matrices=False)[2][-1].round(12)
        flat = np.ptp(points @ normal) < slack
        return Surface(name, nodes, points, weights, centre, normal if flat else None)

    def surface(self, name: str) -> Surface | None:
        return self._surface(name, *self._gathered(name)) if name in self.domain.surfaces else None

    def _support(self, name: str) -> list[Surface]:
        """One for each separate solid that the surface lies on."""
        if name not in self.domain.surfaces:
            cause = f"nothing holds the part, as its geometry has no surface '{name}': name one that it has"
            raise InputError(cause, "mechanics.fixed")
        arrays = self._gathered(name)
        piece = self._piece[arrays[0]]
        return [self._surface(name, *(array[piece == label] for array in arrays)) for label in np.unique(piece)]

    def on(self, surface: Surface) -> Mask:
        """Among this rank's nodes."""
        return np.isin(self.numbers, surface.nodes)

    def mean(self, surface: Surface, values: Array) -> Array:
        """The mean over a surface of values at this rank's nodes."""
        mine = np.flatnonzero((self.on(surface) & (self.numbers == self.unbonded))[: self.domain.owned])
        return self.domain.total(surface.weights[np.searchsorted(surface.nodes, self.numbers[mine])] @ values[mine])
