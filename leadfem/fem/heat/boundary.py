"""Where a problem's patches lie on a mesh."""

from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.fem.domain import Domain
from leadfem.fem.heat.layers import annulus_shares
from leadfem.model.patches import Patch
from leadfem.model.problem import Problem


@dataclass(frozen=True, eq=False)
class BoundaryQuadrature:
    """A patch's points: on facets or, for the side of a 1D lead, in cells."""

    on_facets: bool
    rows: slice
    share: Array  # of the patch's area, at each point; over all ranks it adds up to one
    density: Array  # that share over the mesh's own measure
    dofs: Indices

    def temperature(self, domain: Domain, field: Array) -> Array:
        return domain.on_facets(field, self.rows) if self.on_facets else domain.in_cells(field, self.rows)


def facet_conductivity(domain: Domain, problem: Problem) -> Array:
    """k at 77 K behind each facet. Heat that is given to a section goes where it is conducted, not into insulation."""
    by_name = {zone.name: zone.sharing_conductivity for zone in problem.zones}
    return np.array([by_name[name] for name in domain.region_names])[domain.facet_region]


def place(domain: Domain, problem: Problem, patch: Patch) -> BoundaryQuadrature:
    surface, on_facets = patch.surface, domain.dimension > 1 or patch.side != "wall"
    if domain.dimension == 1:
        name = problem.case.segments[patch.segment].name
        surface = f"{name}.{patch.side}" if on_facets else name
    if on_facets:
        rows = domain.surfaces.get(surface, slice(0, 0))
        z, measure, dofs = domain.facet_z[rows], domain.facet_measure[rows], domain.facet_dofs[rows]
    else:
        rows = domain.annuli[surface][0 if patch.in_bore else -1]
        z, measure, dofs = domain.z[rows], domain.measure[rows], domain.dofs[rows]
    inside = (patch.low < z) & (z <= patch.high)
    density = inside * (facet_conductivity(domain, problem)[rows, None] if patch.spans_layers else 1.0)
    if on_facets and domain.layering:
        density = inside * annulus_shares(domain, problem, patch)[domain.facet_annulus[rows], None]
        inside = density > 0
    if not on_facets:
        density = density * problem.case.segments[patch.segment].shape.perimeter(patch.geometry.in_bore, z)
    # Scaling to the exact area also takes out what a curved mesh loses of it.
    density = density / (domain.total((density * measure).sum()) or 1.0)
    return BoundaryQuadrature(on_facets, rows, density * measure, density, dofs[inside.mean(axis=1) >= 0.5])
