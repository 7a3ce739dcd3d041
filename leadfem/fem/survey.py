"""Measures what the physics needs to know of the user's own geometry."""

from functools import cache

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Lead
from leadfem.errors import InputError
from leadfem.fem.heat.equations import HeatEquations
from leadfem.model.stations import Stations
from leadfem.properties.functions import Where


def _joined(spans: Array, gap: float) -> Array:
    """Rows of (low, high), with those that overlap made one."""
    low, high = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(high)
    first = low > np.append(-np.inf, reach[:-1] + gap)[: len(low)]
    return np.column_stack([low[first], reach[np.roll(first, -1)]])


class MeshSurvey:
    def __init__(self, equations: HeatEquations) -> None:
        self._equations, self._domain = equations, equations.domain
        self.area, self.stretches = cache(self._area), cache(self._stretches)
        self.surface_points, self.region_points = cache(self._surface_points), cache(self._region_points)
        self.case = Lead()

    def _surface_points(self, surface: str, low: float, high: float) -> tuple[Where, Array]:
        domain, rows = self._domain, self._domain.surfaces.get(surface, slice(0, 0))
        inside = (low < domain.facet_z[rows]) & (domain.facet_z[rows] <= high)
        curvature = domain.curvature(rows)
        mine = [
            values[inside] for values in (domain.facet_points[rows], domain.facet_measure[rows], *curvature.values())
        ]
        points, measure, *bends = (np.concatenate(parts) for parts in zip(*domain.comm.allgather(mine), strict=True))
        order = np.lexsort(points.round(12).T)  # the same on any number of ranks
        curvature = {name: values[order] for name, values in zip(curvature, bends, strict=True)}
        return {**domain.where(points[order], 0.0), **curvature}, measure[order]

    def _region_points(self, region: str) -> Where:
        domain = self._domain
        local = domain.coordinates[np.unique(domain.dofs[domain.regions[region]])]
        local = local[np.lexsort(local.round(12).T)]
        extremes = [pick(local, axis=0) for pick in (np.argmin, np.argmax)] if len(local) else []
        picked = local[np.unique(np.concatenate([np.arange(0, len(local), len(local) // 500 + 1), *extremes]))]
        return domain.where(np.concatenate(domain.comm.allgather(picked)), 0.0)

    def ridges(self, surface: str) -> float:
        return self._domain.ridges[surface]

    def _area(self, surface: str, low: float, high: float) -> float:
        domain, rows = self._domain, self._domain.surfaces.get(surface, slice(0, 0))
        inside = (low < domain.facet_z[rows]) & (domain.facet_z[rows] <= high)
        return float(domain.total(domain.facet_measure[rows][inside].sum()))

    def _stretches(self, region: str, wall: str | None) -> list[tuple[float, float]]:
        domain = self._domain
        dofs = domain.facet_dofs[domain.surfaces[wall]] if wall else domain.dofs[domain.regions[region]]
        z, rounding = domain.coordinates[dofs, -1], 1e-7 * self._equations.length
        local = _joined(np.column_stack([z.min(axis=1), z.max(axis=1)]), rounding)
        spans = _joined(np.concatenate(domain.comm.allgather(local)), rounding)
        if not (ranges := [(low, high) for low, high in spans.tolist() if high - low > rounding]):
            raise InputError("the gas flows along z, and the cooled wall has no height", f"regions.{region}.cooling")
        return ranges

    def stations(self, region: str) -> Stations | None:
        return self._equations.mesh_field().stations(self.case, region) if self.case.field else None
