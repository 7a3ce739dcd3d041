"""The surface of a 1D or axisymmetric result, revolved about z."""

from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.case.shape import Shape
from leadfem.results.solution import Fields

# Round leads lack the quarter in which x and y are both positive, so that the inside shows.
_SWEEP = np.radians(np.linspace(90, 360, 55))


class Faces(NamedTuple):
    points: Array
    corners: Indices  # of each face; seen from outside, they run anticlockwise
    values: Array  # at the points


def revolved(fields: Fields, values: Array, shapes: dict[str, Shape]) -> list[Faces]:
    """The section's outline swept about the axis, and the section itself at both ends of the sweep."""
    line = fields.cell_type == "interval"
    points, faces, values = _section_of_line(fields, values, shapes) if line else (fields.points, fields.cells, values)
    first, second = (points[faces[:, k], :2] - points[faces[:, 0], :2] for k in (1, 2))
    faces = np.where((first[:, :1] * second[:, 1:] < first[:, 1:] * second[:, :1]), faces[:, ::-1], faces)

    def turned(points: Array, angles: Array) -> Array:
        r, z = points[:, 0], points[:, 1]
        x, y = np.outer(np.cos(angles), r), np.outer(np.sin(angles), r)
        return np.column_stack([x.ravel(), y.ravel(), np.tile(z, len(angles))])

    edges = np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])
    # An edge inside the section belongs to two cells. Points are matched by place, as ranks do not share them.
    _, place = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    ends = np.sort(place[edges], axis=1)
    _, index, uses = np.unique(ends[:, 0] * len(points) + ends[:, 1], return_index=True, return_counts=True)
    outline = edges[index[uses == 1]]
    outline = outline[points[outline, 0].max(axis=1) > 0].ravel()

    ring = len(outline)
    start = (np.arange(len(_SWEEP) - 1)[:, None] * ring + np.arange(0, ring, 2)).reshape(-1, 1)
    quads = start + np.array([0, ring, ring + 1, 1])
    return [
        Faces(turned(points[outline], _SWEEP), quads, np.tile(values[outline], len(_SWEEP))),
        Faces(turned(points, _SWEEP[:1]), faces, values),
        Faces(turned(points, _SWEEP[-1:]), faces[:, ::-1], values),
    ]


def _section_of_line(fields: Fields, values: Array, shapes: dict[str, Shape]) -> Faces:
    """Give each 1D cell its segment's width, as a rectangle in the plane (r, z)."""
    nodes, r = fields.cells[:, [0, 0, 1, 1]], np.empty((len(fields.cells), 4))
    r[:] = np.array([0, 1, 1, 0]) * np.ptp(fields.points[:, 2]) / 20
    for index, name in enumerate(fields.region_names):
        if name in shapes:
            inside = fields.region == index
            inner, *_, outer = shapes[name].radii(fields.points[nodes[inside], 2])
            r[inside] = np.where([0, 1, 1, 0], outer, inner)
    nodes = nodes.ravel()
    points = np.column_stack([r.ravel(), fields.points[nodes, 2]])
    return Faces(points, np.arange(len(nodes)).reshape(-1, 4), values[nodes])
