"""The lead as ordinary differential equations on stretches, and the conditions that join the stretches.

Each stretch is mapped onto 0 <= x <= 1, and has three unknowns:

    T   the metal's temperature, with kA T' = Q, the heat conducted toward the cold end;
    E   Q less the enthalpy that the gas carries the other way, with E' = wall loss - Joule heat;
    H   the gas's enthalpy above the inlet's, with m H' = f h P (T - T_gas).

The exchange drops out of E, so the heat that the metal loses is the heat that the gas gains on any mesh.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array
from leadfem.errors import InputError
from leadfem.model.conductors import Medium
from leadfem.model.problem import Problem
from leadfem.model.stream import TRICKLE, Passage
from leadfem.model.tables import LocalState, local_state
from leadfem.results.solution import Columns

# Past this many transfer units the gas is at the metal's temperature, to about one part in as many.
PERFECT_EXCHANGE = 1e6
BASE, TOP = 0, 1


class Local(NamedTuple):
    """A stretch's solution at some points, in SI."""

    temperature: Array
    heat_flow: Array
    enthalpy: Array  # of the gas, above the inlet's


@dataclass(eq=False)
class Interval:
    """A segment, or its part on one side of a liquid level. Its unknowns are ln T, E/`watts` and H/`joules`."""

    problem: Problem
    segment: int
    start: float
    end: float
    passage: Passage | None
    walls: dict[int, float]  # the perimeter of each patch along it
    follows: bool = False  # whether the gas is at the metal's temperature
    watts: float = 1.0
    joules: float = 1.0

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def medium(self) -> Medium:
        return self.problem.zones[self.segment].medium

    @property
    def imposer(self) -> int | None:
        """The patch that imposes a temperature all along it. E then has no meaning, and is zero."""
        return next((patch for patch in self.walls if self.problem.dirichlet[patch] is not None), None)

    @property
    def area(self) -> float:
        return self.problem.case.segments[self.segment].area

    def conductances(self, at: LocalState) -> tuple[Array, Array]:
        """k A of the solid, and of the fluid beside it."""
        solid, stream = self.area * self.medium.conductivity(at).value, self.problem.stream
        if stream and self.passage and (area := stream.conducting_area(self.passage)):
            return solid, area * stream.conductivity(at).value
        return solid, 0 * solid

    def carrying(self, flow: float) -> float:
        """The watts that the metal loses for each J/kg that the gas gains."""
        return self.passage.yield_ * min(flow, self.passage.cap) if self.passage else 0.0

    def gas_enthalpy(self, temperature: Array) -> Array:
        stream = self.problem.stream
        return stream.coolant.fluid.enthalpy(temperature) - stream.inlet_enthalpy if stream else 0 * temperature

    def local(self, y: Array, flow: float) -> Local:
        temperature = np.exp(y[0].clip(-10.0, 15.0))
        enthalpy = self.gas_enthalpy(temperature) if self.follows else y[2] * self.joules
        conducted = y[1] * self.watts + self.carrying(flow) * enthalpy
        return Local(temperature, conducted if self.imposer is None else 0 * conducted, enthalpy)

    def wall_losses(self, temperature: Array) -> dict[int, Array]:
        """W/m, by patch."""
        fluxes = self.problem.fluxes
        return {i: perimeter * flux(temperature).value for i, perimeter in self.walls.items() if (flux := fluxes[i])}

    def slopes(self, y: Array, flow: float) -> Array:
        """dy/dx. Where the gas follows the metal, the third unknown keeps the enthalpy that it arrived with."""
        here, slopes, stream = self.local(y, flow), np.zeros_like(y), self.problem.stream
        if self.imposer is None:
            at = local_state(here.temperature)
            slopes[0] = here.heat_flow / (sum(self.conductances(at)) * here.temperature)
            slopes[1] = (
                sum(self.wall_losses(here.temperature).values()) - self.area * self.medium.joule(at).value
            ) / self.watts
        if stream and self.passage and not self.follows:
            capped = max(min(flow, self.passage.cap), TRICKLE)
            gas, _, conductance, *_ = stream.exchange(
                self.passage, here.enthalpy + stream.inlet_enthalpy, capped, np.zeros(1)
            )
            slopes[2] = conductance * (here.temperature - gas) / (capped * self.joules)
        return slopes * self.length

    def sample(self, profile: Columns, column: str, x: Array) -> Array:
        # A profile repeats z where it jumps, so stay just inside.
        return np.interp(self.start + self.length * x.clip(1e-10, 1 - 1e-10), profile["z_m"], profile[column])

    def adopt(self, profile: Columns, flow: float, x: Array) -> Array:
        """Take its scales from a profile, and return that profile as unknowns."""
        stream, temperature = self.problem.stream, self.sample(profile, "temperature_K", x)
        if self.imposer is not None:
            temperature[:] = self.problem.mean(self.imposer, self.problem.dirichlet[self.imposer])
        enthalpy = self.gas_enthalpy(self.sample(profile, "gas_temperature_K", x)) if stream else 0 * x
        if stream and self.passage:
            capped = max(min(flow, self.passage.cap), TRICKLE)
            _, by_enthalpy, conductance, *_ = stream.exchange(
                self.passage, enthalpy + stream.inlet_enthalpy, capped, np.zeros(1)
            )
            units = np.min(conductance * by_enthalpy) * self.length / capped
            self.follows = self.passage.cooling.ideal or bool(units > PERFECT_EXCHANGE)
        carried = self.carrying(flow) * (self.gas_enthalpy(temperature) if self.follows else enthalpy)
        net = (self.sample(profile, "heat_flow_W", x) - carried) * (self.imposer is None)
        at = local_state(temperature)
        least = 1e-2 * np.min(self.area * self.medium.conductivity(at).value * temperature) / self.length
        self.watts = float(max(np.abs(net).max(), self.area * self.medium.joule(at).value.mean() * self.length, least))
        if stream:
            warmer = temperature + stream.coolant.inlet_temperature
            self.joules = float(max(self.gas_enthalpy(warmer).max(), np.abs(enthalpy).max()))
        if self.follows or not self.passage:
            enthalpy[:] = enthalpy[0]
        return np.array([np.log(temperature), net / self.watts, enthalpy / self.joules])


@dataclass(eq=False)
class Junction:
    """A point with one temperature, where stretches end."""

    ends: list[tuple[int, int]]  # a stretch, and BASE or TOP
    patches: list[int] = field(default_factory=list)
    across: tuple[tuple[int, int], float] | None = None  # the end beyond a joint, and that joint's K/W
    imposer: int | None = None


class Meeting(NamedTuple):
    """What happens at the junctions."""

    mismatch: list[float]  # zero at a solution
    heat: Array  # leaving there, by patch


def _stretches(problem: Problem) -> Iterator[Interval]:
    passages = {passage.zones[0]: passage for passage in problem.stream.passages} if problem.stream else {}
    for index, segment in enumerate(problem.case.segments):
        walls = {i: p for i, p in enumerate(problem.patches) if p.segment == index and p.side == "wall"}
        margin = 1e-9 * segment.length
        levels = {
            z for p in walls.values() for z in (p.low, p.high) if segment.start + margin < z < segment.end - margin
        }
        for low, high in pairwise([segment.start, *sorted(levels), segment.end]):
            perimeters = {
                i: p.area / (min(p.high, segment.end) - max(p.low, segment.start))
                for i, p in walls.items()
                if p.low < (low + high) / 2 < p.high
            }
            yield Interval(problem, index, low, high, passages.get(index), perimeters)


def _junctions(problem: Problem, stretches: list[Interval]) -> list[Junction]:
    resistances = {i.position: float(i.thermal_resistance(1.0)) for i in problem.interfaces if i.thermal_resistance}
    junctions = [Junction([(0, BASE)]), Junction([(len(stretches) - 1, TOP)])]
    for i, (lower, upper) in enumerate(pairwise(stretches)):
        below, above = (i, TOP), (i + 1, BASE)
        if upper.segment != lower.segment and (resistance := resistances.get(upper.segment)):
            junctions += [Junction([below], across=(above, resistance)), Junction([above], across=(below, resistance))]
        else:
            junctions.append(Junction([below, above]))
    for index, patch in enumerate(problem.patches):
        indices = [i for i, stretch in enumerate(stretches) if stretch.segment == patch.segment]
        if patch.side != "wall":
            end = (indices[0], BASE) if patch.side == "base" else (indices[-1], TOP)
            next(junction for junction in junctions if end in junction.ends).patches.append(index)
    for junction in junctions:
        walls = [wall for i, _ in junction.ends if (wall := stretches[i].imposer) is not None]
        junction.imposer = min((i for i in junction.patches + walls if problem.dirichlet[i] is not None), default=None)
        for wall in walls:
            assert junction.imposer is not None
            if problem.dirichlet[wall] != problem.dirichlet[junction.imposer]:
                name, other = problem.patches[wall].name, problem.patches[junction.imposer].name
                cause = f"it touches '{other}' at another temperature, so the heat between them has no finite value"
                raise InputError(f"{cause}; give one of them an h or a link", f"segments.{name}.temperature")
    return junctions


class Equations:
    """All the stretches as one system on the unit interval. The flow is its one parameter."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.stretches = list(_stretches(problem))
        self.junctions = _junctions(problem, self.stretches)
        self._flow_scale = 1.0

    def adopt(self, profile: Columns, flow: float, x: Array) -> tuple[Array, Array]:
        """The unknowns and the parameters that stand for a nearby solution, which also sets the scales."""
        self._flow_scale = max(flow, 1e-9)
        parameters = np.array([flow / self._flow_scale])
        return np.concatenate([s.adopt(profile, self.flow(parameters), x) for s in self.stretches]), parameters

    def flow(self, parameters: Array) -> float:
        stream = self.problem.stream
        return stream.flow(float(parameters[0]) * self._flow_scale) if stream else 0.0

    def split(self, y: Array) -> Iterator[tuple[Interval, Array]]:
        return zip(self.stretches, y.reshape(len(self.stretches), 3, -1), strict=True)

    def slopes(self, y: Array, parameters: Array) -> Array:
        flow = self.flow(parameters)
        return np.concatenate([stretch.slopes(values, flow) for stretch, values in self.split(y)])

    def jacobian(self, y: Array, parameters: Array) -> tuple[Array, Array]:
        """The Jacobian by differences. No stretch's slopes depend on another's unknowns, so all are nudged at once."""
        slopes, nudge, first = self.slopes(y, parameters), 1e-8, np.arange(len(y)) // 3 * 3
        by_unknowns = np.zeros((len(y), *y.shape))
        for unknown in range(3):
            nudged = y.copy()
            nudged[unknown::3] += nudge
            by_unknowns[np.arange(len(y)), first + unknown] = (self.slopes(nudged, parameters) - slopes) / nudge
        return by_unknowns, (self.slopes(y, parameters + nudge) - slopes)[:, None] / nudge

    def meet(self, base: Array, top: Array, parameters: Array) -> Meeting:
        problem, flow = self.problem, self.flow(parameters)
        mismatch, heat = list[float](), np.zeros(len(problem.patches))
        temperature, entering, arriving = {}, {}, 0.0
        for i, (stretch, y) in enumerate(self.split(np.column_stack([base, top]))):
            here = stretch.local(y, flow)
            mismatch.append(y[2, BASE] - arriving / stretch.joules)
            # Gas that follows the metal takes its step from the junction below.
            step = stretch.carrying(flow) * (here.enthalpy[BASE] - y[2, BASE] * stretch.joules)
            entering[i, BASE], entering[i, TOP] = here.heat_flow[BASE] - step, -here.heat_flow[TOP]
            temperature[i, BASE], temperature[i, TOP] = here.temperature
            arriving = here.enthalpy[TOP]
        for junction in self.junctions:
            at_junction = temperature[junction.ends[0]]
            surplus = sum(entering[end] for end in junction.ends)
            if junction.across:
                surplus += (temperature[junction.across[0]] - at_junction) / junction.across[1]
            for patch in junction.patches:
                if flux := problem.fluxes[patch]:
                    heat[patch] = flux(np.array([at_junction])).value[0] * problem.patches[patch].area
                    surplus -= heat[patch]
            if junction.imposer is None:
                mismatch.append(surplus / max(self.stretches[i].watts for i, _ in junction.ends))
                mismatch += [np.log(temperature[end] / at_junction) for end in junction.ends[1:]]
                continue
            heat[junction.imposer] += surplus
            for i, end in junction.ends:
                idle = end == TOP and self.stretches[i].imposer is not None
                imposed = problem.mean(junction.imposer, problem.dirichlet[junction.imposer])
                mismatch.append(top[3 * i + 1] if idle else np.log(temperature[i, end] / imposed))
        if problem.stream and problem.stream.self_cooled:
            flow = problem.boil_off(heat)[0]
        return Meeting([*mismatch, parameters[0] - flow / self._flow_scale], heat)
