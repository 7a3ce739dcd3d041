"""An alternating current, as its heat over a cycle: the skin and proximity effects, and a superconductor's hysteresis.

The period is far shorter than any thermal time, so each point has one temperature through the cycle.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Lead, Neighbour
from leadfem.case.shape import Shape
from leadfem.model.conductors import Medium, Section, Sharing, Solid
from leadfem.model.dual import Dual
from leadfem.model.hysteresis import Hysteresis
from leadfem.model.properties import Computed, Property, total
from leadfem.model.proximity import eddy_heats
from leadfem.model.skin import ring_network, squared_densities
from leadfem.model.stations import StationSharing
from leadfem.model.tables import LocalState, Table

_NUDGE = 1e-6  # of the temperature, for a slope by central differences
_LOSSLESS = 1e-25  # ohm m: so that two perfect conductors still share the current
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_SINES = np.sin((1 + _NODES) * math.pi / 4)  # over a quarter of a cycle


def _with_slope(nudged: Array, step: Array) -> Dual:
    here, below, above = nudged
    return Dual(here, (above - below) / (2 * step))


class CycleSharing(Sharing):
    """`current` is the peak of a sine, which the margin is judged by. The heat is the mean over its cycle."""

    def _normal_share(self, at: LocalState) -> Dual:
        """Weighted by i² over the cycle. For a sharp onset that has a closed form."""
        if self.section.n_value is not None:
            moments = (Sharing(self.section, self.size, self.current * sine)._normal_share(at) for sine in _SINES)
            return total([excess * weight for excess, weight in zip(moments, _WEIGHTS * _SINES**2, strict=True)])
        carried = 1.0 - super()._normal_share(at)
        x = carried.value.clip(0.0, 1.0)
        root = np.sqrt(1 - x * x)
        return Dual((np.arccos(x) - x * root) * (2 / math.pi), -root * carried.slope * (4 / math.pi))


class _StationCycleSharing(CycleSharing, StationSharing):
    """The same for a superconductor of the user's geometry."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AlternatingMedium(Medium):
    """Where it is `lumped`, as in 1D, its resistivity holds the skin effect. Elsewhere the mesh resolves that.

    The critical state, and not a skin, says where a superconductor's current flows. So as a superconductor or a shunt
    takes a ring's resistivity to zero, the ring's skin depth grows without bound.
    """

    frequency: float
    shape: Shape  # the radii of the section's rings
    lumped: bool = True
    hysteresis: tuple[Hysteresis, ...] = ()  # by ring
    neighbours: tuple[Neighbour, ...] = ()

    @cached_property
    def direct(self) -> Medium:
        """The same zone with a direct current of the rms value."""
        sharing = self.sharing
        return Medium(self.solid, Sharing(sharing.section, sharing.size, sharing.current / math.sqrt(2)), self.ring)

    @cached_property
    def _rings(self) -> list[Medium]:
        count = len(self.sharing.section.materials)
        return [Medium(self.solid, self.sharing, ring if count > 1 else None) for ring in range(count)]

    @property
    def ohmic(self) -> Medium:
        """What the current's path follows: the zone without its hysteresis."""
        return self._rings[self.ring or 0]

    def _normal_resistivity(self, ring: int, at: LocalState) -> Dual:
        section = self.sharing.section
        return section.own_resistivity(ring, section.axis)(at)

    def inductive_share(self, at: LocalState) -> Array:
        """The factor on μ0 that does that: the square of the resistivity over that of the normal state."""
        normal = self._normal_resistivity(self.ring or 0, at).value
        return (self.ohmic.resistivity(at).value / np.maximum(normal, 1e-30)).clip(0.0, 1.0) ** 2

    def _heating_resistivity(self, ring: int, at: LocalState) -> Dual:
        ohmic, section = self._rings[ring].resistivity(at), self.sharing.section
        if not section.materials[ring].critical_current_density:
            return ohmic
        inner, outer = self._radii(at)[ring : ring + 2]
        critical = self.sharing.critical_current(at)
        load = (critical.reciprocal() * self.sharing.current).where(critical.value > 1e-30, 1e30)
        per_metre = self.hysteresis[ring].resistance(self.frequency, load, 1 - (inner / outer) ** 2)
        return ohmic + per_metre * (self.sharing.carrying_area(at.where) * section.fractions(at.where)[ring])

    def _radii(self, at: LocalState) -> Array:
        return self.shape.radii(at.where["z"] + 0 * at.temperature if self.shape.tapered else 0.0)

    def _nudged(self, at: LocalState) -> tuple[list[Array], list[Array], Array]:
        """Each ring's resistivity, and that which sets its skin depth: at T, a step below and a step above it."""
        step = _NUDGE * np.maximum(np.abs(at.temperature), 1e-3)
        steps = np.multiply.outer([0.0, -1.0, 1.0], step)

        def nudged(resistivity: Dual) -> Array:
            return np.maximum(resistivity.value + resistivity.slope * steps, _LOSSLESS)

        resistivities = [nudged(ring.resistivity(at)) for ring in self._rings]
        of_skin: list[Array] = [
            nudged(self._normal_resistivity(ring, at)) ** 2 / rho for ring, rho in enumerate(resistivities)
        ]
        return resistivities, of_skin, step

    def _squared_densities(self, at: LocalState) -> list[Dual]:
        """∫|J|² dA of the lead's own current in each ring of a long conductor, per ampere squared."""
        radii, (resistivities, of_skin, step) = self._radii(at), self._nudged(at)
        networks = [ring_network(radii[ring], radii[ring + 1], rho, self.frequency) for ring, rho in enumerate(of_skin)]
        return [_with_slope(squares, step) for squares in squared_densities(networks, resistivities)]

    def _squared_eddies(self, at: LocalState) -> list[Dual]:
        """The same of the eddy currents that the neighbours induce."""
        _, of_skin, step = self._nudged(at)
        heats = eddy_heats(self.neighbours, self._radii(at), of_skin, self.frequency)
        return [_with_slope(heat / rho, step) for heat, rho in zip(heats, of_skin, strict=True)]

    def _mean_over_ring(self, integrals: list[Dual], at: LocalState) -> Dual:
        ring = self.ring or 0
        inner, outer = self._radii(at)[ring : ring + 2]
        return integrals[ring] * (1 / (math.pi * (outer**2 - inner**2)))

    def mean_square_density(self, at: LocalState) -> Dual:
        """The mean of |J|² over the zone's own ring, per ampere squared, were the conductor long."""
        return self._mean_over_ring(self._squared_densities(at), at)

    def mean_square_eddies(self, at: LocalState) -> Dual:
        """The same of the neighbours' eddy currents."""
        if not self.neighbours:
            return Dual(np.zeros_like(at.temperature), np.zeros_like(at.temperature))
        return self._mean_over_ring(self._squared_eddies(at), at)

    def _lumped_resistivity(self, at: LocalState) -> Dual:
        squares = self._squared_densities(at)
        if self.neighbours:
            squares = [square + eddies for square, eddies in zip(squares, self._squared_eddies(at), strict=True)]
        heats = [self._heating_resistivity(ring, at) * square for ring, square in enumerate(squares)]
        return total(heats) * self.sharing.area(at.where)

    @cached_property
    def resistivity(self) -> Property:
        sharing = self.sharing
        if not self.lumped:
            return Computed(lambda at: self._heating_resistivity(self.ring or 0, at), sharing.uniform)
        if not any(material.carries_current for material in sharing.section.materials):
            return sharing.resistivity
        if sharing.uniform and sharing.section.critical_density is None:
            return _table(self.solid, sharing.section, sharing.size, self.shape, self.frequency, self.neighbours)
        return Computed(self._lumped_resistivity, sharing.uniform)

    def joule(self, at: LocalState) -> Dual:
        """The Joule heat of the mean current density."""
        density = self.direct.current_density(at) * self.direct.sharing.current
        return self.resistivity(at) * density * density


@lru_cache(maxsize=32)
def _table(
    solid: Solid, section: Section, area: float, shape: Shape, frequency: float, neighbours: tuple[Neighbour, ...]
) -> Table:
    """With no superconductor, it serves every current."""
    sharing = CycleSharing(section, area, 0.0)
    medium = AlternatingMedium(solid, sharing, frequency=frequency, shape=shape, neighbours=neighbours)
    return Computed(medium._lumped_resistivity, True).table


def alternating(
    medium: Medium, case: Lead, shape: Shape, lumped: bool, hysteresis: tuple[Hysteresis, ...]
) -> AlternatingMedium:
    """`medium`, whose current is the rms value."""
    direct = medium.sharing
    peak = direct.section, direct.size, math.sqrt(2) * direct.current
    sharing = (
        _StationCycleSharing(*peak, direct.stations) if isinstance(direct, StationSharing) else CycleSharing(*peak)
    )
    return AlternatingMedium(
        medium.solid,
        sharing,
        medium.ring,
        frequency=case.frequency,
        shape=shape,
        lumped=lumped,
        hysteresis=hysteresis,
        neighbours=case.field.neighbours if case.field else (),
    )
