"""The field that the solved current makes on the user's own mesh, at the unknowns and their ghosts."""

from typing import Any, Protocol

import basix
import numpy as np
import scipy
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from leadfem.arrays import Array, Indices
from leadfem.fem.domain import Domain
from leadfem.fem.element import lagrange
from leadfem.fem.magnetic.biot_savart import Cells, Terminal
from leadfem.fem.magnetic.images import sector_images
from leadfem.model.external_field import PER_AMPERE


class OwnField(Protocol):
    def __call__(self, density: Array) -> Array:
        """B by (unknown, axis), of the J by (cell, point, axis) that one ampere makes."""


def everyones(domain: Domain, values: Any) -> Array:
    return np.concatenate(domain.comm.allgather(values)) if domain.comm.size > 1 else values


def _faces(element: Any) -> tuple[Indices, Indices]:
    """Outward triangles of a reference cell's nodes that cover it, and the nodes round each of its faces."""
    points, triangles, rims = element.points, [], []
    for closure, inner in zip(element.entity_closure_dofs[2], element.entity_dofs[2], strict=True):
        nodes = np.array(closure)
        flat = (points[nodes] - points[nodes].mean(axis=0)) @ (points[nodes[1:3]] - points[nodes[0]]).T
        triangles.append(nodes[scipy.spatial.Delaunay(flat).simplices])
        rims.append([node for node in nodes[np.argsort(np.arctan2(*flat.T))] if node not in inner])
    joined = np.concatenate(triangles)
    inward = np.linalg.det(points[joined] - points.mean(axis=0)) < 0
    return np.where(inward[:, None], joined[:, ::-1], joined), np.array(rims)


class BiotSavart:
    """The lead's own field in 3D. Each rank sums over all cells, for its own unknowns.

    The field of each of the mesh's `images` is the image of the mesh's own field, at the places that it is taken to.
    """

    def __init__(self, domain: Domain, images: Array) -> None:
        self.domain, self._images = domain, images
        self._targets = (domain.coordinates[: domain.owned] @ images).reshape(-1, 3)
        linear, curved = (lagrange(domain.cell_type, order).basix_element for order in (1, domain.element.order))
        points, weights = basix.make_quadrature(basix.CellType[domain.cell_type], 2)

        def of_corners(places: Array) -> Array:
            return linear.tabulate(0, places)[0, :, :, 0]

        # Takes what the mesh's quadrature points hold to these fewer ones, and keeps its first moments.
        self._gathering = (of_corners(domain.reference.points) @ np.linalg.inv(of_corners(points))).T
        live, (triangles, self._rims) = domain.current_carrying, _faces(curved)
        nodes = everyones(domain, domain.nodes(domain.cells[live]))
        bulge = np.abs(nodes - of_corners(curved.points) @ nodes[:, : len(weights)]).max(axis=(1, 2))
        bent = bulge > 1e-3 * np.ptp(nodes, axis=1).max(axis=1)
        kinds: list[tuple[Indices, Indices]] = [
            (np.flatnonzero(~bent), _faces(linear)[0]),
            (np.flatnonzero(bent), triangles),
        ]
        sources = curved.tabulate(0, points)[0, :, :, 0] @ nodes
        volumes = everyones(domain, domain.measure[live] @ self._gathering.T) / len(images)
        self._cells = Cells(nodes, kinds, sources, volumes, self._targets)
        self._terminals = [self._terminal(name) for name in ("cold_end", "warm_end")]

    def _terminal(self, name: str) -> tuple[Indices, Array, Terminal]:
        """Its facets, the area vector of each of their points, and its continuation."""
        domain, span = self.domain, self.domain.surfaces[name]
        rows = np.arange(span.start, span.stop)[domain.facet_current_carrying[span]]
        nodes = domain.nodes(domain.facets[rows, 0])
        corners = np.take_along_axis(nodes, self._rims[domain.facets[rows, 1]][..., None], 1)
        normals = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)
        outward = np.sign(np.einsum("fi,fi->f", normals, corners.mean(axis=1) - nodes.mean(axis=1)))
        normals *= (outward / np.linalg.norm(normals, axis=1))[:, None]
        vectors = normals[:, None] * domain.facet_measure[rows, :, None]
        measure, direction = everyones(domain, domain.facet_measure[rows]), domain.total(vectors.sum(axis=(0, 1)))
        direction = self._images.mean(axis=0) @ direction
        if np.linalg.norm(direction) < 0.3 * measure.sum():  # such as the wall of a hole, which faces no one way
            direction = np.array([0.0, 0.0, -1.0 if name == "cold_end" else 1.0])
        corners, points = everyones(domain, corners), everyones(domain, domain.facet_points[rows])
        shares = measure / measure.sum(axis=1, keepdims=True)
        return rows, vectors, Terminal(corners, points, shares, direction / np.linalg.norm(direction), self._targets)

    def __call__(self, density: Array) -> Array:
        domain, live = self.domain, self.domain.current_carrying
        field = self._cells(everyones(domain, self._gathering @ (density[live] * domain.measure[live, :, None])))
        place = np.argsort(domain.cells)
        for (rows, vectors, terminal), leaving in zip(self._terminals, (1.0, -1.0), strict=True):
            at_points = domain.facet_basis[rows] @ domain.reference.fit @ density[place[domain.facets[rows, 0]]]
            amperes = everyones(domain, np.einsum("fpi,fpi->fp", at_points, vectors))
            field += terminal(amperes * (leaving / amperes.sum()))
        # The mesh's measures are those of the whole part, so this is a mean. B is a pseudovector.
        images = self._images * np.linalg.det(self._images)[:, None, None]
        field = (field.reshape(len(images), -1, 3) @ images.swapaxes(1, 2)).mean(axis=0)
        return np.column_stack([domain.with_ghosts(part) for part in field.T])


class Ampere:
    """In an axisymmetric model, B = μ₀ I(r, z)/(2πr) round the axis, which is the third component here.

    I(r, z) is the least-squares fit to the current that crosses each edge between the nodes. Every rank solves for
    all of them, with factors that are made once.
    """

    def __init__(self, domain: Domain) -> None:
        self.domain, pieces = domain, domain.reference.linear_cells()
        self._edges = np.unique(np.sort(np.stack([pieces, np.roll(pieces, 1, axis=1)], -1).reshape(-1, 2)), axis=0)
        parts = domain.comm.allgather(domain.coordinates[domain.dofs])
        places, mine = np.concatenate(parts), sum(map(len, parts[: domain.comm.rank]))
        # The two faces of a contact are one here.
        rounded = np.rint(places.reshape(-1, 2) / (1e-9 * np.abs(places).max())).astype(np.int64)
        _, first, node = np.unique(rounded[:, 0] * 2**32 + rounded[:, 1], return_index=True, return_inverse=True)
        node, self._points = node.reshape(places.shape[:2]), places.reshape(-1, 2)[first]
        self._node = np.zeros(len(domain.coordinates), np.intp)
        self._node[domain.dofs] = node[mine : mine + len(domain.dofs)]
        ends = node[:, self._edges].reshape(-1, 2)
        (self._r, next_r), (z, next_z) = self._points[ends].T
        self._middle, self._across, self._along = (self._r + next_r) / 2, next_r - self._r, next_z - z
        self._difference = scipy.sparse.csr_array(
            (np.tile([-1.0, 1.0], len(ends)), ends.ravel(), np.arange(0, ends.size + 1, 2)), (len(ends), len(first))
        )
        size, length = everyones(domain, domain.measure.sum(axis=1)), np.hypot(self._across, self._along)
        self._weights = size.repeat(len(self._edges)) / np.square(length * (self._middle + 1e-3 * length))
        laplacian = self._difference.T @ scipy.sparse.diags_array(self._weights) @ self._difference
        count, self._body = scipy.sparse.csgraph.connected_components(laplacian)
        r = self._points[:, 0]
        innermost = [np.flatnonzero(self._body == body)[r[self._body == body].argmin()] for body in range(count)]
        self._innermost, self._free = sorted(innermost, key=lambda node: r[node]), r > 1e-9 * r.max()
        self._free[innermost] = False
        self._factors = scipy.sparse.linalg.splu(laplacian.tocsr()[self._free][:, self._free].tocsc(), "MMD_AT_PLUS_A")

    def __call__(self, density: Array) -> Array:
        domain, reference = self.domain, self.domain.reference
        halfway = reference.tabulate(reference.nodes[self._edges].mean(axis=1)) @ reference.fit
        radial, axial = everyones(domain, halfway @ density).reshape(-1, 2).T
        crossing = 2 * np.pi * self._middle * (axial * self._across - radial * self._along)
        enclosed, (r, z) = np.zeros(len(self._points)), self._points.T
        enclosed[self._free] = self._factors.solve((self._difference.T @ (self._weights * crossing))[self._free])
        # A body that stands apart encloses the current of those inside it.
        for count, start in enumerate(self._innermost[1:], 1):
            inside = np.flatnonzero(np.isin(self._body, self._body[self._innermost[:count]]) & (r < r[start]))
            if inside.size and z[inside].min() <= z[start] <= z[inside].max():
                nearest = inside[np.hypot(r[inside] - r[start], z[inside] - z[start]).argmin()]
                enclosed[self._body == self._body[start]] += enclosed[nearest]
        around = (PER_AMPERE * enclosed / np.maximum(r, 1e-30))[self._node]
        return np.outer(domain.with_ghosts(around[: domain.owned]), [0.0, 0.0, 1.0])


def own_field_of(domain: Domain) -> OwnField | None:
    """None if the mesh does not tell where all of the current flows: in a planar model, or under some symmetries."""
    if domain.dimension == 3:
        return None if (images := sector_images(domain)) is None else BiotSavart(domain, images)
    return Ampere(domain) if domain.element.model == "axisymmetric" and domain.depth == 1 else None
