"""The cells between the nodes of a 1D lead, and its properties in the form that the kernel takes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Lead
from leadfem.case.shape import Shape
from leadfem.fv.grid import Stretches, nodes_between, stretches_of
from leadfem.kernel import compiled
from leadfem.model.properties import Property
from leadfem.model.tables import local_state
from leadfem.properties.functions import Where

CELLS = 512  # in each segment, at refine = 1
_SHARES = 0.5 + np.polynomial.legendre.leggauss(4)[0][:, None] / 2


def halves(cells: Array) -> Array:
    """Each node's share of what the cells hold."""
    shares = np.append(cells, 0.0)
    shares[1:] += cells
    return shares / 2


def extremes(z: Array, temperature: Array) -> tuple[float, float]:
    """The lowest and the highest. A smooth peak between two nodes is that of a parabola, so it moves without jumps."""
    lowest, highest = compiled.extremes(temperature)
    if highest > max(temperature.item(0), temperature.item(-1)) and 1 < (i := int(temperature.argmax())) < z.size - 2:
        z, slopes = z[i - 2 : i + 3], np.diff(temperature[i - 2 : i + 3]) / np.diff(z[i - 2 : i + 3])
        bends = (np.diff(slopes) / (z[2:] - z[:-2])).tolist()
        if max(bends) < min(bends) / 2:
            highest -= float(slopes[1] + bends[1] * (z[2] - z[1])) ** 2 / (4 * bends[1])
    return lowest, highest


def in_cells(of: Property, temperature: Array, where: Where) -> Array:
    """Its table; or its values and slopes at each cell's Gauss points, on a straight line between the nodes."""
    if of.uniform:
        return of.table.flat
    temperature, z = (each[:-1] + _SHARES * np.diff(each) for each in (temperature, np.asarray(where["z"])))
    return np.array([np.broadcast_to(part, z.shape) for part in of(local_state(temperature, {**where, "z": z}))])


@dataclass(frozen=True, eq=False)
class Span:
    """The nodes of one segment. Neighbours share a node, unless a joint's thermal resistance parts them."""

    nodes: slice
    points: slice  # in arrays that list a shared node once for each segment
    z: Array
    dz: Array
    length: Array  # that each node owns
    volume: Array  # that each node owns
    cells: Array  # their areas over their lengths, and their volumes

    @cached_property
    def shares(self) -> Array:
        """The share of the length that each node owns."""
        return self.length / (self.z[-1] - self.z[0])


@dataclass(frozen=True, eq=False)
class LineGrid:
    spans: tuple[Span, ...]
    z: Array
    inward: Array  # each node a hair inside its own segment
    volume: Array  # that each node owns


def line_grid(case: Lead, refine: float) -> LineGrid:
    """Leads of one shape share it."""
    parted = {joint.position for joint in case.joints if joint.thermal_resistance}
    segments = [
        (
            stretches_of(case, segment, refine, CELLS),
            segment.shape if segment.taper else segment.area,
            i > 0 and i in parted,
        )
        for i, segment in enumerate(case.segments)
    ]
    return _line_grid(tuple(segments))


@lru_cache(maxsize=8)
def _line_grid(segments: tuple[tuple[Stretches, Shape | float, bool], ...]) -> LineGrid:
    spans, node, point = [], 0, 0
    for stretches, size, parted in segments:
        z, node = nodes_between(stretches), node + parted
        dz = np.diff(z)
        area = size.areas(z[:-1] + dz / 2).sum(axis=0) if isinstance(size, Shape) else size
        nodes, points, cells = slice(node, node + z.size), slice(point, point + z.size), [area / dz, area * dz]
        spans.append(Span(nodes, points, z, dz, halves(dz), halves(area * dz), np.array(cells)))
        node, point = node + z.size - 1, point + z.size
    z, inward, volume = np.zeros((3, node + 1))
    for span in spans:
        z[span.nodes], inward[span.nodes] = span.z, span.z + 1e-10 * (span.z.mean() - span.z)
        volume[span.nodes] += span.volume
    return LineGrid(tuple(spans), z, inward, volume)
