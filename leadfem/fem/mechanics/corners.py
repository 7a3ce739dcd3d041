"""Where elastic stress has no limit, found from the angles of the cells round each edge (in 2D, each vertex).

That is at a sharp inner corner, where a bond between unlike materials bends or reaches the skin, and at the rim of a
support. The stress found there only tells how fine the mesh is.
"""

import math
from dataclasses import dataclass

import basix
import numpy as np

from leadfem.arrays import Array, Indices, Mask
from leadfem.fem.element import lagrange
from leadfem.fem.mechanics.body import Body
from leadfem.geometry.topology import row_labels
from leadfem.parallel import on_root

# Beyond a straight angle, by the order of the geometry. Flat facets make a round hole look kinked.
_KINK = {1: math.radians(40), 2: math.radians(20)}
_ALONG = np.linspace(0, 1, 17)[:, None]
_PARABOLA = np.hstack([(1 - _ALONG) * (1 - 2 * _ALONG), 4 * _ALONG * (1 - _ALONG), _ALONG * (2 * _ALONG - 1)])


@dataclass(frozen=True, eq=False)
class Corners:
    points: Array  # along all of them
    radius: float  # within which stress is not reported
    clear: Mask  # this rank's nodes beyond it


def _edges(body: Body) -> tuple[Indices, Array, Array]:
    """By (cell, edge): the nodes at its ends, the cell's inner angle there, and its ends and middle."""
    domain, dimension = body.domain, body.domain.dimension
    kind = basix.CellType[domain.cell_type]
    vertices, topology = basix.geometry(kind), basix.topology(kind)
    geometry, normals = lagrange(domain.cell_type, domain.element.order), basix.cell.facet_outward_normals(kind)
    ends, nodes = np.array([(edge[0], edge[-1]) for edge in topology[dimension - 2]]), domain.nodes(domain.cells)
    angles, places = [], []
    for first, last in ends:
        shape = geometry.basix_element.tabulate(1, np.linspace(vertices[first], vertices[last], 3))[..., 0]
        sides = [first in facet and last in facet for facet in topology[dimension - 1]]
        a, b = np.linalg.solve(shape[1:, 1] @ nodes, normals[sides].T[None]).transpose(2, 0, 1)
        cosine = (a * b).sum(axis=1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)
        angles.append(np.pi - np.arccos(cosine.clip(-1, 1)))
        places.append(shape[0] @ nodes)
    return np.sort(body.numbers[domain.dofs[:, ends]], axis=2), np.stack(angles, axis=1), np.stack(places, axis=1)


def _facets(body: Body) -> tuple[Indices, Array]:
    """By (cell, facet): its nodes, and its area."""
    domain, reference = body.domain, body.domain.reference
    areas, nodes = [], domain.nodes(domain.cells)
    for shape, tangents in zip(reference.facet_shape, reference.facet_tangents, strict=True):
        x = shape @ nodes[:, None]
        a, *b = np.einsum("ad,cdpi->acpi", tangents, x[:, 1:])
        size = np.linalg.norm(np.cross(a, b[0]), axis=-1) if b else 2 * np.pi * x[:, 0, :, 0] * np.hypot(*a.T).T
        areas.append(size @ reference.facet_weights)
    return np.sort(body.numbers[domain.dofs[:, reference.facet_dofs]], axis=2), np.stack(areas, axis=1)


def _survey(
    body: Body, ends: Indices, angles: Array, places: Array, facets: Indices, areas: Array, material: Indices
) -> tuple[Array, float]:
    """Points on the singular edges, and the area of the skin. The arrays are by the cells of the whole mesh."""
    label = row_labels(facets.reshape(-1, facets.shape[2])).reshape(areas.shape)
    _, facet, sides = np.unique(label, return_inverse=True, return_counts=True)
    outside = sides[facet] == 1
    free = outside.copy()
    for support in body.supports:
        free &= ~np.isin(facets, support.nodes).all(axis=2)
    topology = basix.topology(basix.CellType[body.domain.cell_type])
    borders = np.array([[set(edge) <= set(facet) for edge in topology[-3]] for facet in topology[-2]])
    edges = ends.reshape(-1, 2), angles.ravel(), places.reshape(-1, *places.shape[2:])
    bordering = (outside @ borders).ravel(), (free @ borders).ravel()
    return _singular(body, material.repeat(ends.shape[1]), *edges, *bordering), float(areas[outside].sum())


def _singular(
    body: Body, material: Indices, ends: Indices, angle: Array, places: Array, outside: Mask, free: Mask
) -> Array:
    """The arrays have a row for each edge of each cell. It may border the skin, and a part of it that is not held."""
    _, first, edge = np.unique(row_labels(ends), return_index=True, return_inverse=True)
    ends, places, kink = ends[first], places[first], _KINK[body.domain.element.order]
    filled = np.array([np.bincount(edge, angle * (material == label)) for label in np.unique(material)])
    total, bond = filled.sum(axis=0), (filled > 0).sum(axis=0) > 1
    skin, bare = np.bincount(edge, outside) > 0, np.bincount(edge, free) > 0
    singular = np.where(
        skin, bond | (total > np.pi + kink), bond & (np.abs(filled - np.pi) * (filled > 0) > kink).any(0)
    )
    for support in body.supports:
        on = np.isin(ends, support.nodes).all(axis=1) & skin
        rim = on & bare
        if support.normal is None:
            singular |= rim
        else:  # it acts as a mirror, so what meets it squarely goes straight on
            square = np.abs(filled - np.pi / 2) * (filled > 0) < kink / 2
            singular[on & square.all(axis=0)] = False
            singular |= rim & (total > (np.pi + kink) / 2)
    if body.domain.dimension == 2:
        return places[singular & (places[:, 0, 0] > 1e-9 * places[..., 0].max()), 0]
    return (_PARABOLA @ places[singular]).reshape(-1, 3)


def find_corners(body: Body, material: Indices) -> Corners:
    """`material` is by cell."""
    from scipy.spatial import KDTree

    domain = body.domain
    shares = domain.comm.gather((*_edges(body), *_facets(body), material))
    points, skin = on_root(domain.comm, lambda: _survey(body, *map(np.concatenate, zip(*shares, strict=True))))
    if not len(points):
        return Corners(points, 0.0, np.ones(len(domain.coordinates), dtype=bool))
    distance = KDTree(points).query(domain.coordinates)[0]
    radius = float(2 * domain.total(domain.measure.sum()) / skin)  # a plate's thickness, or a rod's radius
    farthest = float(domain.maximum(distance.max(initial=0.0)))
    while radius > farthest / 2 > 0:  # in a part that is all corners
        radius /= 2
    return Corners(points, radius, distance >= min(radius, farthest))
