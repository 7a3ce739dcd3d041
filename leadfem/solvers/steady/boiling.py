"""Moves a front between nucleate and film boiling to where it rests.

On a mesh, such a front catches at every node, so Newton's method cycles and continuation meets a fold in each cell.
This is the monotone iteration of sub-solutions: each flux is given a slope that no chord to a hotter temperature
exceeds, so a lead that starts too cold warms, and stays under the coldest steady state.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array
from leadfem.model.boundary import Flux
from leadfem.model.dual import Dual
from leadfem.model.problem import Problem
from leadfem.network.blocks import State
from leadfem.network.network import Network
from leadfem.network.newton import FORCING, Unsolvable
from leadfem.properties.functions import NOWHERE, Where

_log = logging.getLogger(__name__)

_MOST_STEPS, _MOST_TURNS = 1000, 5  # past a true fold, the steps go to and fro
_FIRST_REST = 4e-3  # the relative step at which Newton's method is first offered the state


@dataclass(frozen=True, eq=False)
class _Chord:
    """A flux with, for its slope, that of the chord to its peak; and none where it falls."""

    flux: Flux
    crisis: float
    peak: float

    def __call__(self, temperature: Array, where: Where = NOWHERE) -> Dual:
        value, slope = self.flux(temperature, where)
        below = self.crisis - temperature
        return Dual(value, np.maximum(slope, (self.peak - value).clip(0.0) * (below > 1e-6) / below.clip(1e-6)))


def crises(problem: Problem) -> list[float]:
    """For each patch, the temperature past which it sheds less heat."""
    return [flux.crisis(problem.typical_place(i)) if flux else math.inf for i, flux in enumerate(problem.boundaries)]


def warms_monotonically(network: Network) -> bool:
    """Whether the lead boils, and has nothing that answers more heat with more cooling."""
    answers = network.bodies or any(controller.drives_lead for controller in network.controllers)
    return not answers and min(crises(network.problem), default=math.inf) < math.inf


def _with_chords(problem: Problem) -> Problem:
    def chord(patch: int, flux: Flux) -> Flux:
        crisis = limits[patch]
        if crisis == math.inf:
            return flux
        return _Chord(flux, crisis, float(flux(np.array([crisis]), problem.typical_place(patch)).value[0]))

    limits = crises(problem)
    return problem.with_fluxes(chord)


def resting_states(network: Network, state: State, ceiling: float) -> Iterator[State]:
    """Ever closer to the steady state above `state`. They end if the lead passes `ceiling`, or does not settle."""
    problem, rest, turns, last = network.at(state), _FIRST_REST, 0, 0 * network.temperatures(state)
    chords = _with_chords(problem)
    for _ in range(_MOST_STEPS):
        network.use(chords)
        try:
            residual = network.residual(state := state.copy(), None, rest)
            network.linearise()
            change = network.solve_linear(-residual, FORCING)
        except Unsolvable:
            break
        network.counts["newton_iterations"] += 1
        size = network.largest(network.layout.limit(state, change))
        _log.debug("moving the boiling front: a relative change of %.1e", size)
        state, warming = state + change, network.temperatures(change)
        turns, last = turns + (network.total(np.array([warming @ last]))[0] < 0 and size > rest), warming
        if turns > _MOST_TURNS or not (math.isfinite(size) and network.largest(network.temperatures(state)) <= ceiling):
            break
        if size < rest:
            network.use(problem)
            yield state
            rest = size / 3
    network.use(problem)
