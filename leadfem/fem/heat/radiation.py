"""Grey, diffuse surfaces that radiate to each other, by radiosity. Every rank holds all facets of an enclosure."""

from collections.abc import Callable

import numpy as np
import scipy.sparse.linalg

from leadfem.arrays import Array, Indices
from leadfem.case.model import Enclosure
from leadfem.errors import InputError
from leadfem.fem.domain import Domain
from leadfem.geometry.cells import CELLS
from leadfem.geometry.view_factors import ViewFactors, view_factors
from leadfem.model.boundary import STEFAN_BOLTZMANN
from leadfem.model.dual import Dual
from leadfem.model.enclosures import EnclosureReading
from leadfem.network.newton import Unsolvable
from leadfem.properties.functions import Where, value_of

_LEAK = 1e-3  # of a surface's view: what may slip past the flat pieces of a closed enclosure
_NUDGE = 1e-6


def _gmres(product: Callable[[Array], Array], right: Array, tolerance: float) -> Array:
    operator = scipy.sparse.linalg.LinearOperator((len(right),) * 2, product, dtype=float)
    return scipy.sparse.linalg.gmres(operator, right, rtol=tolerance, restart=150, maxiter=2)[0]


class EnclosureFacets:
    """The facets of some surfaces, in an order that does not depend on the ranks, with their view factors."""

    def __init__(self, domain: Domain, surfaces: tuple[str, ...]) -> None:
        self.domain, self.rows = domain, [domain.surfaces.get(name, slice(0, 0)) for name in surfaces]
        shape, numbers = CELLS[domain.cell_type], domain.cell_facets
        if not shape.simplex and domain.dimension == 3:
            raise InputError("need a mesh of tetrahedra, not hexahedra", "enclosures")
        skin = np.argwhere(np.isin(numbers, domain.skin))
        listed = np.concatenate([domain.facets[rows] for rows in self.rows])
        if domain.maximum(float(not np.isin(numbers[*listed.T], domain.skin).all())):
            raise InputError("one of its surfaces lies inside the solid, where nothing radiates", "enclosures")
        facets = np.concatenate([listed, skin[~np.isin(numbers[*skin.T], numbers[*listed.T])]])
        counts = [len(domain.facets[rows]) for rows in self.rows]
        surface = np.repeat(np.arange(len(surfaces) + 1), [*counts, len(facets) - len(listed)])
        of_cell = domain.nodes(facets[:, 0])
        nodes = np.take_along_axis(of_cell, np.array(shape.facet_nodes(domain.element.order))[facets[:, 1], :, None], 1)
        corners = len(shape.facets[0])
        outward = nodes[:, :corners].mean(axis=1) - of_cell[:, : shape.vertices].mean(axis=1)
        areas = np.zeros(len(facets))
        areas[: len(listed)] = np.concatenate([domain.facet_measure[rows].sum(axis=1) for rows in self.rows])
        name = np.array(domain.mesh.topology.original_cell_index)[facets[:, 0]] * 8 + facets[:, 1]

        everyones = domain.comm.allgather((surface, name, nodes, outward, areas))
        surface, name, nodes, outward, areas = (np.concatenate(arrays) for arrays in zip(*everyones, strict=True))
        order, first = np.lexsort((name, surface)), sum(len(share[0]) for share in everyones[: domain.comm.rank])
        count = int((surface < len(surfaces)).sum())
        if absent := [name for i, name in enumerate(surfaces) if i not in surface]:
            raise InputError(f"the geometry has no surface '{absent[0]}'", "enclosures")
        self.index = np.split(np.argsort(order)[first : first + len(listed)], np.cumsum(counts)[:-1])
        self.surface, self.areas = surface[order[:count]], areas[order[:count]]
        if (self.areas <= 0).any():
            raise InputError("one of its surfaces lies on the axis, where it has no area", "enclosures")
        # The rays differ between the solves that an error estimate compares, so that it sees their scatter.
        seed = domain.element.degree + 2 * domain.generation
        self.view: ViewFactors = view_factors(nodes[order], outward[order], self.areas, self.surface, seed, domain.comm)

    def mean(self, values: list[Array]) -> Array:
        """Each facet's mean of values at this rank's points on each surface."""
        sums = np.zeros(len(self.areas))
        for rows, index, value in zip(self.rows, self.index, values, strict=True):
            sums[index] = (value * self.domain.facet_measure[rows]).sum(axis=1)
        return self.domain.total(sums) / self.areas

    def by_surface(self, amounts: Array) -> Array:
        """Areas of view, as shares of each surface's."""
        return np.bincount(self.surface, amounts) / np.bincount(self.surface, self.areas).clip(1e-300)


class Radiosity:
    """One enclosure at given temperatures. Emission follows them within a facet; irradiation is uniform over it."""

    def __init__(
        self, enclosure: Enclosure, facets: EnclosureFacets, temperature: Array, where: Callable[[slice], Where]
    ) -> None:
        self.facets, domain, view = facets, facets.domain, facets.view
        self._exchange, behind = view.exchange, view.opening / facets.areas
        if enclosure.ambient is None and (share := facets.by_surface(view.opening)).max() > _LEAK:
            raise InputError(
                f"it is open: {share.max():.1%} of the view from '{enclosure.surfaces[share.argmax()]}' falls on none "
                "of its surfaces; list the other walls, or give the ambient temperature behind the opening",
                f"enclosures.{enclosure.number}.ambient",
            )
        # Rays that slip out of a closed enclosure go back to where they came from.
        self._returned = behind * (enclosure.ambient is None)
        outside = behind * STEFAN_BOLTZMANN * (enclosure.ambient or 0.0) ** 4
        self.temperatures = [domain.on_facets(temperature, rows).clip(1e-3) for rows in facets.rows]
        self._emissivities, slopes = [], []
        for law, rows, wall in zip(enclosure.emissivities, facets.rows, self.temperatures, strict=True):
            at, above = (np.clip(value_of(law, where(rows), t) + 0 * t, 0, 1) for t in (wall, wall * (1 + _NUDGE)))
            self._emissivities.append(at)
            slopes.append((above - at) / (wall * _NUDGE))
        black = [STEFAN_BOLTZMANN * wall**4 for wall in self.temperatures]
        self._reflectance = 1 - facets.mean(self._emissivities)
        emitted = facets.mean([e * power for e, power in zip(self._emissivities, black, strict=True)])
        leaving = _gmres(self._unreflected, emitted + self._reflectance * outside, 1e-13)
        arriving = self._irradiation(leaving) + outside
        self._to_ambient = float(facets.areas @ (leaving - arriving))
        self.fluxes = [
            Dual(e * (net := power - arriving[index, None]), 4 * e * power / wall + slope * net)
            for e, slope, power, wall, index in zip(
                self._emissivities, slopes, black, self.temperatures, facets.index, strict=True
            )
        ]

    @property
    def reading(self) -> EnclosureReading:
        facets = self.facets
        radiated = np.bincount(facets.surface, facets.areas * facets.mean([flux.value for flux in self.fluxes]))
        return EnclosureReading(radiated, self._to_ambient, float(facets.by_surface(facets.view.blocked).max()))

    def _irradiation(self, radiosity: Array) -> Array:
        return self._exchange @ radiosity / self.facets.areas + self._returned * radiosity

    def _unreflected(self, radiosity: Array) -> Array:
        return radiosity - self._reflectance * self._irradiation(radiosity)

    def more_emitted(self, warming: Array) -> Array:
        """How much more each facet emits, for a change of the temperatures with ghosts."""
        pairs = zip(self.fluxes, self.facets.rows, strict=True)
        return self.facets.mean([flux.slope * self.facets.domain.on_facets(warming, rows) for flux, rows in pairs])

    def more_absorbed(self, emitted: Array) -> Array:
        """How much more each owned unknown absorbs, for more emission from each facet."""
        domain, arriving = self.facets.domain, self._irradiation(_gmres(self._unreflected, emitted, 1e-10))
        absorbed = np.zeros_like(domain.field.x.array)
        for rows, index, emissivity in zip(self.facets.rows, self.facets.index, self._emissivities, strict=True):
            amounts = emissivity * arriving[index, None] * domain.facet_measure[rows]
            np.add.at(
                absorbed, domain.facet_cell_dofs[rows], np.einsum("fp,fpn->fn", amounts, domain.facet_basis[rows])
            )
        return domain.summed(absorbed)


class Irradiated:
    """The part of the Jacobian that no sparse matrix holds: what each facet absorbs of the others' emission."""

    def __init__(self, enclosures: list[Radiosity], domain: Domain, dirichlet: Indices) -> None:
        self._enclosures, self._domain, self._free = enclosures, domain, np.ones(domain.owned)
        self._dirichlet, self._free[dirichlet] = dirichlet, 0.0
        self._ends = np.cumsum([len(each.facets.areas) for each in enclosures])[:-1]

    def _emitted(self, change: Array) -> Array:
        warming = self._domain.with_ghosts(change[: self._domain.owned])
        return np.concatenate([each.more_emitted(warming) for each in self._enclosures])

    def _by_unknown(self, emitted: Array) -> Array:
        parts = zip(self._enclosures, np.split(emitted, self._ends), strict=True)
        return np.sum([enclosure.more_absorbed(part) for enclosure, part in parts], axis=0)

    def _absorbed(self, emitted: Array, size: int) -> Array:
        return np.pad(self._free * self._by_unknown(emitted), (0, size - len(self._free)))

    def reactions(self, change: Array) -> Array:
        """What this part adds to the heat that enters at each Dirichlet node."""
        return -self._by_unknown(self._emitted(change))[self._dirichlet]

    def multiply(self, change: Array) -> Array:
        return -self._absorbed(self._emitted(change), len(change))

    def solve(self, rest: Callable[[Array], Array], right: Array, tolerance: float) -> Array:
        """`rest` solves without this part. GMRES finds the change of the emission, which settles all else."""
        first = self._emitted(rest(right))
        if not np.isfinite(first).all():
            raise Unsolvable
        emitted = _gmres(lambda more: more - self._emitted(rest(self._absorbed(more, len(right)))), first, tolerance)
        return rest(right + self._absorbed(emitted, len(right)))
