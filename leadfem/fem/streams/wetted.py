"""Where a passage of the gas meets the mesh, and the coordinate along which the gas passes those points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.fem.domain import Domain
from leadfem.fem.heat.layers import annulus_areas
from leadfem.fem.streams.slabs import Slabs, cut_into_slabs
from leadfem.model.passages import walls_of
from leadfem.model.problem import Problem
from leadfem.model.stream import Passage

_FLAT = 1e-7  # of the passage's length


@dataclass(frozen=True, eq=False)
class Wetted:
    """Cells or facets that the gas cools. Arrays are by (entity, point)."""

    on_facets: bool
    rows: slice
    slab: Indices
    fraction: Array  # of the way through it
    weight: Array  # of the exchange, for each unit of the mesh's measure; zero outside the passage

    def measure(self, domain: Domain) -> Array:
        return (domain.facet_measure if self.on_facets else domain.measure)[self.rows] * self.weight


def _places(domain: Domain, problem: Problem, passage: Passage) -> list[tuple[bool, slice]]:
    names, wall = [problem.zones[zone].name for zone in passage.zones], passage.cooling.acts_on
    if wall == "volume":
        return [(False, domain.regions[name]) for name in names]
    if domain.dimension == 1:
        return [(False, domain.annuli[name][0 if wall == "inner" else -1]) for name in names]
    walls = [f"{passage.name}.{wall}"] if problem.case.segments else filter(None, walls_of(passage, problem.zones))
    return [(True, domain.surfaces.get(name, slice(0, 0))) for name in dict.fromkeys(walls)]


def _inside(z: Array, passage: Passage) -> Array:
    """A region with gaps in z has a passage for each stretch."""
    middle, length = (passage.start + passage.end) / 2, passage.end - passage.start
    return 1.0 * (np.abs(z.mean(axis=1, keepdims=True) - middle) <= 0.5001 * length)


def _area_below(domain: Domain, passage: Passage, walls: list[slice]) -> tuple[Callable[[Array, float], Array], Array]:
    """The wetted area under each z, with a share of any flat face there; and the heights of those faces.

    The gas passes a wall in order of that area, in which a fin's face takes its due length.
    """
    rows = np.concatenate([np.arange(wall.start, wall.stop) for wall in walls])
    z = domain.coordinates[domain.facet_dofs[rows], -1]
    local = np.column_stack([z.min(axis=1), z.max(axis=1), domain.facet_measure[rows].sum(axis=1)])
    low, high, area = np.concatenate(domain.comm.allgather(local[_inside(z, passage)[:, 0] > 0])).T
    near = _FLAT * (passage.end - passage.start)
    flat = high - low <= near
    knots, ends = np.unique([low[~flat], high[~flat]], return_inverse=True)
    density = area[~flat] / (high - low)[~flat]
    rises = np.cumsum(np.bincount(ends.ravel(), np.append(density, -density)))[:-1].clip(0.0) * np.diff(knots)
    order = np.argsort(low[flat])
    faces, below = low[flat][order], np.append(0.0, np.cumsum(area[flat][order]))

    def area_below(z: Array, share: float) -> Array:
        under, through = (below[faces.searchsorted(z + sign * 2 * near)] for sign in (-1, 1))
        return np.interp(z, knots, np.append(0.0, np.cumsum(rises))) + under + share * (through - under)

    return area_below, faces[np.diff(faces, prepend=-np.inf) > 4 * near]


def _wall_grid(domain: Domain, passage: Passage, walls: list[slice], most: int) -> tuple[Array, Slabs, list[Array]]:
    area_below, faces = _area_below(domain, passage, walls)
    ends, near = np.array([passage.start, passage.end]), 4 * _FLAT * (passage.end - passage.start)
    breaks = [*ends, *faces[(faces > ends[0] + near) & (faces < ends[1] - near)]]
    z = cut_into_slabs(domain, breaks, most).between(*ends).edges
    # Each flat face is a slab of no height; and one that holds no point joins the next.
    heights, edges = np.repeat(z, 2), np.column_stack([area_below(z, 0.0), area_below(z, 1.0)]).ravel()
    along = [area_below(domain.facet_z[wall], 0.5) for wall in walls]
    counts = np.zeros(len(edges) - 1)
    for wall, coordinate in zip(walls, along, strict=True):
        inside = _inside(domain.facet_z[wall], passage)[:, 0] > 0
        counts += np.bincount(Slabs(edges, 0).locate(coordinate[inside].ravel())[0], minlength=len(counts))
    kept = np.concatenate([[0], np.flatnonzero(domain.total(counts))[:-1] + 1, [-1]])
    return heights[kept], Slabs(edges[kept], domain.element.degree), along


def wetted_points(
    domain: Domain, problem: Problem, passage: Passage, sign: int, slabs: Slabs, first: int, most: int
) -> tuple[Array, list[Wetted]]:
    """The z of the edges of a passage's slabs, and its points. Slabs are numbered from `first`, along `sign` z."""
    places = _places(domain, problem, passage)
    heights = [(domain.facet_z if on_facets else domain.z)[rows] for on_facets, rows in places]
    if places[0][0] and problem.case.regions:
        edges, grid, along = _wall_grid(domain, passage, [rows for _, rows in places], most)
    else:
        grid = slabs.between(passage.start, passage.end)
        edges, along = grid.edges, heights
    tapers = [
        s.shape for s in problem.case.segments if s.name == passage.name and s.shape.tapered and domain.dimension > 1
    ]
    wetted = []
    for (on_facets, rows), z, coordinate in zip(places, heights, along, strict=True):
        weight = _inside(z, passage)
        if domain.layering and passage.cooling.acts_on == "volume":  # its annuli share the exchange by their areas
            whole = problem.case.segments[passage.zones[0]].shape.areas(z).sum(axis=0)
            weight = weight * annulus_areas(domain, problem, passage.zones[0]) / whole
        for shape in tapers:  # every metre of the lead counts alike, however wide it is
            weight = weight / (
                shape.perimeter(passage.cooling.acts_on == "inner", z) if on_facets else shape.areas(z).sum(axis=0)
            )
        slab, fraction = grid.locate(coordinate)
        if sign < 0:
            slab, fraction = len(grid) - 1 - slab, 1 - fraction
        wetted.append(Wetted(on_facets, rows, (slab + first).astype(np.int32), fraction.clip(0.0, 1.0), weight))
    return edges[::sign], wetted
