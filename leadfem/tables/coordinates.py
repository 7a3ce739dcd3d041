"""Tables with several coordinates: which columns those are, and whether their rows fill a region."""

import math
import re

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.errors import InputError
from leadfem.tables.columns import Column, R, X, Y, Z
from leadfem.tables.values import Table

MAX_SCATTERED = 100_000  # rows that are on no grid, and must be triangulated

_BESIDE_NAME = re.compile("coordinate|coord|location|position|pos|axis|axial|global")
_SAME = 1e-7  # of a coordinate's range: values this close are one line of a grid


def coordinate_columns(table: Table) -> dict[Column, int]:
    """The columns that are headed x, y, z or r."""
    indices: dict[Column, int] = {}
    for index in table.sheet.numeric:
        heading = table.heading(index)
        name = heading.name("m")
        name = _BESIDE_NAME.sub("", name) or name
        name = "r" if name in ("rho", "ρ", "radial") and heading.unit("m") else name
        for axis in (X, Y, Z, R):
            better = axis not in indices or name == axis.names[0]
            if better and name in axis.names and not heading.has_other_unit("m"):
                indices[axis] = index
    return indices


def grid_lines(points: Array) -> tuple[list[Array], Indices]:
    """The distinct values of each coordinate, and the number of each point's value among them."""
    lines, places = [], []
    for values in points.T:
        distinct = np.unique(values)
        lines.append(distinct[np.diff(distinct, prepend=-np.inf) > _SAME * np.ptp(distinct)])
        places.append(lines[-1].searchsorted(values, side="right") - 1)
    return lines, np.column_stack(places)


def is_grid(points: Array) -> bool:
    """Whether the points are every combination of their coordinates' values, once each."""
    lines, places = grid_lines(points)
    shape = [len(line) for line in lines]
    if math.prod(shape) != len(points) or min(shape) < 2:
        return False
    return bool(np.bincount(np.ravel_multi_index(tuple(places.T), shape)).max() == 1)


def field_rows(rows: Array, names: list[str]) -> Array:
    """Rows of coordinates and a value, with each point once. Refuses points that do not fill a region."""
    points, listed = rows[:, :-1], f"{', '.join(names[:-1])} and {names[-1]}"
    if is_grid(points):
        return rows
    sizes = np.ptp(points, axis=0)
    if not sizes.all():
        raise InputError(f"{names[sizes.argmin()]} is the same in every row: leave that column out")
    _, first, place = np.unique(grid_lines(points)[1], axis=0, return_index=True, return_inverse=True)
    place = place.ravel()
    means = np.bincount(place, rows[:, -1]) / np.bincount(place)
    if np.mean(np.abs(rows[:, -1] - means[place]) > 0.01 * np.ptp(rows[:, -1])) > 0.3:
        raise InputError(f"many rows have the same {listed} but different values: is there another coordinate?")
    merged = np.column_stack([points[first], means])
    if is_grid(merged[:, :-1]):
        return merged
    shares = (points - points.mean(axis=0)) / sizes
    flat = np.linalg.svd(shares, compute_uv=False)[-1] < 1e-3 * math.sqrt(len(rows)) or len(first) <= len(names)
    # Along a path each coordinate turns back once at most. A few rows must not turn at all to be taken for one.
    travel = np.abs(np.diff(shares, axis=0)).sum(axis=0).max()
    if flat or (travel <= 2 if len(rows) > 8 else travel < 1.001 and np.diff(shares, axis=0).all()):
        raise InputError(
            f"the rows lie along one line or plane, so they are no field over {listed}: "
            "choose the table's variable and its values with `columns`"
        )
    if len(merged) > MAX_SCATTERED:
        raise InputError(f"a table over {listed} that is not a full grid may have up to {MAX_SCATTERED} rows")
    return merged
