"""The current density that the heat equation sees: uniform in each layer, or bent by the potential."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from leadfem.arrays import Array
from leadfem.fem.domain import Domain
from leadfem.fem.electric.potential import EXACT, Potential
from leadfem.fem.settings import is_small
from leadfem.model.problem import Problem
from leadfem.model.tables import LocalState, local_state
from leadfem.model.zones import Zone
from leadfem.properties.functions import Where

_ROUGH = 1e-2  # of the field, in the energy norm, while the temperatures are still far off
_FOR_DIFFERENCES = 1e-11  # likewise, where two states a little apart are subtracted
MOST_CROWDING = 100.0


class CurrentDistribution:
    """The potential is not among Newton's unknowns: it is solved again as the temperatures move.

    In between, the ratio of the real current to the uniform one is held still. That hardly changes with temperature,
    so the Joule heat has its true slope even where layers trade the current.
    """

    def __init__(self, domain: Domain, length: float, counts: Counter[str]) -> None:
        self.domain, self.length = domain, length
        self._potential = cache(partial(Potential, domain, length, counts))
        self._temperature: Array | None = None  # at which the potential was solved
        self._uniform: Array | None = None  # and the uniform density then, in layered zones
        self._made_for: object = None
        self._accuracy = math.inf
        self.at_front = False  # some conductor is near or past its switch

    def load(self, problem: Problem) -> None:
        case, domain = problem.case, self.domain
        self._problem, self._amperes = problem, case.polarity * case.current
        has_path = {"cold_end", "warm_end"} <= set(domain.surfaces) and domain.carries_current
        asked = case.regions or case.solver.current_density == "solved"
        self.solved = bool((case.current or problem.thermoelectric) and domain.dimension > 1 and asked and has_path)
        if self.solved:
            self.potential = self._potential(problem.anisotropic and domain.dimension > 1, problem.thermoelectric)

    def isotropic_potential(self) -> Potential:
        """Lends its potential for another use, after which this one solves again."""
        self.forget()
        return self._potential(False, False)

    def forget(self) -> None:
        """Something that the resistivities depend on has changed."""
        self._made_for = None

    @property
    def exact(self) -> bool:
        return self._accuracy <= EXACT

    def follow(self, temperature: Array, where: Callable[[slice], Where], tolerance: float | None) -> None:
        """Solve again if the case has changed, or the temperatures (with ghosts) have by more than a solve can bear.

        While Newton's method converges to a `tolerance`, the potential need be no more exact than they are. With a
        tolerance of zero it follows every change, closely enough for a difference.
        """
        domain, problem = self.domain, self._problem
        zones, case = {zone.name: zone for zone in problem.zones}, problem.case
        sections = [zone.medium.sharing.section for zone in problem.zones]
        nonlinear = any(section.critical_density for section in sections)
        made_for = sections, problem.interfaces, nonlinear and case.current, case.time, self._made_of()
        # But for a front, the current's path changes far less than the temperatures, and the heat less again.
        bearable = 1e-3 if tolerance is None else tolerance and max(1e-6, (100 if self.at_front else 1e3) * tolerance)
        moved = math.inf
        if self._temperature is not None:
            moved = float(domain.maximum(np.abs(temperature / self._temperature - 1).max(initial=0.0)))
        finest = _FOR_DIFFERENCES if tolerance == 0 else EXACT
        if made_for == self._made_for and moved <= bearable and (self._accuracy <= finest or math.isinf(bearable)):
            return
        self._made_for, self._temperature = made_for, temperature
        # A potential that was exact stays close: only the first few solves can save anything.
        rough = bool(tolerance) and not is_small(domain)
        self._accuracy = max(min(_ROUGH, 1e-3 * moved, self._accuracy / 30), EXACT) if rough else finest

        def state(rows: slice) -> LocalState:
            return local_state(domain.in_cells(temperature, rows), where(rows))

        self._solve(temperature, state)
        switches = {name: zone.switch for name, zone in zones.items() if zone.switch < math.inf}
        past = [(temperature[domain.dofs[domain.regions[name]]] > 0.98 * t).any() for name, t in switches.items()]
        self.at_front = bool(domain.maximum(float(any(past))))

    def _made_of(self) -> object:
        return self.potential

    def _solve(self, temperature: Array, state: Callable[[slice], LocalState]) -> None:
        domain, problem = self.domain, self._problem
        zones = {zone.name: zone for zone in problem.zones}

        def resistivities(name: str, rows: slice) -> list[Array]:
            medium, at = zones[name].medium, state(rows)
            if medium.ring is not None:
                self._uniform = np.zeros_like(domain.z) if self._uniform is None else self._uniform
                self._uniform[rows] = medium.current_density(at).value
            return [rho(at).value for rho in (medium.resistivities if problem.anisotropic else [medium.resistivity])]

        def seebeck_field(name: str, rows: slice) -> Array:
            seebeck = zones[name].medium.seebeck
            return domain.gradient(temperature)(rows) * (seebeck(state(rows)).value[..., None] if seebeck else 0.0)

        self.potential.solve(resistivities, problem.interfaces, temperature, self._accuracy, seebeck_field)

    def fill(self, density: Array, zone: Zone, rows: slice, at: LocalState) -> Array | None:
        """Puts J into `density`, by (cell, point, axis). Returns d(ln J²)/dT, where layers trade the current."""
        medium, growth = zone.medium, None
        if not self.solved:
            density[..., :-1] = 0.0
            if medium.ring is None:
                density[..., -1] = -self._amperes / medium.sharing.area(at.where) * bool(self._problem.case.segments)
                return None
            uniform, slope = medium.current_density(at)
            density[..., -1] = -self._amperes * uniform
            return 2 * slope / np.maximum(uniform, 1e-100)
        real = self.potential.per_ampere.density[rows]
        if medium.ring is None:
            np.multiply(real, self._amperes, out=density)
        else:
            assert self._uniform is not None
            (uniform, slope), before = medium.current_density(at), np.square(self._uniform[rows])
            squared = np.einsum("cpi,cpi->cp", real, real) + 1e-100
            crowding = np.minimum(squared / np.maximum(before, 1e-100), MOST_CROWDING)
            now = np.maximum(squared - crowding * before, 0.0) + crowding * np.square(uniform)
            np.multiply(real, (self._amperes * np.sqrt(now / squared))[..., None], out=density)
            growth = 2 * crowding * uniform * slope / np.maximum(now, 1e-100)
        if self.potential.circling:
            density += self.potential.circling.density[rows]
        return growth

    def magnitude(self, zone: Zone, rows: slice, at: LocalState) -> Array:
        """The magnitude of the current density per ampere, which has a meaning with no current too."""
        if self.solved:
            return np.linalg.norm(self.potential.per_ampere.density[rows], axis=2)
        carries = self.domain.current_carrying[rows, None] if self.domain.carries_current else 1.0
        conducts = any(material.carries_current for material in zone.materials)
        return zone.medium.current_density(at).value * carries * conducts

    def volts(self) -> Array:
        """The potential at the owned unknowns, but for the drops at built-in joints."""
        circling = self.potential.circling
        return self._amperes * self.potential.per_ampere.volts + (circling.volts if circling else 0.0)

    def squared_across(self, index: int) -> Array | float:
        """The Joule heat at each point of an interface, over its resistance."""
        interface = self._problem.interfaces[index]
        if not self.solved or interface.resistance is None:
            return 0.0
        potential = self.potential
        amperes = self._amperes * potential.per_ampere.across[index]
        amperes = amperes + potential.circling.across[index] if potential.circling else amperes
        return np.square(amperes) / np.maximum(potential.points(interface).weights(interface, "resistance"), 1e-100)
