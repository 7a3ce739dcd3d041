"""A valve, which sets a stream's flow so that a figure of the result holds its value."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from leadfem.case.model import COOLANT, Hold
from leadfem.errors import InputError
from leadfem.model.problem import Problem, usual_flow
from leadfem.model.readings import Readings
from leadfem.model.stream import Stream
from leadfem.network.components import Controller
from leadfem.results.figures import measure
from leadfem.results.keys import lookup

# In an instant no flow can move a temperature, and a valve that had to would slam from one stop to the other. So it
# puts up with this relative error rather than change by all of its first flow within one stage of a time step.
_DRAG = 3e-4
_STRIDE = 1.65  # the most that one step may multiply or divide the flow by


def held_figure(hold: Hold, problem: Problem, readings: Readings) -> float:
    with suppress(InputError):
        return lookup(measure(problem, readings, magnetic=False), hold.key)
    try:
        return lookup(measure(problem, readings), hold.key)
    except InputError as error:
        held = (each.path for each in problem.case.coolants if getattr(each.mass_flow, "key", None) == hold.key)
        raise error.at(f"{next(held, COOLANT)}.mass_flow.hold") from None


class Valve(Controller):
    """Its unknown is the flow at the stream's inlet, in kg/s."""

    def __init__(self, stream: Stream, hold: Hold) -> None:
        self.name, self._coolant, self._hold = stream.blocks[1], stream.coolant, hold
        self.least, self.most = hold.least or 0.0, hold.most
        self.drag = _DRAG * hold.sense / hold.first if hold.first else 0.0

    @classmethod
    def all_of(cls, problem: Problem) -> Iterator[Self]:
        return (cls(each, hold) for each in problem.streams if isinstance(hold := each.coolant.mass_flow, Hold))

    def guess(self, problem: Problem) -> float:
        return usual_flow(problem.case, self._coolant)

    def error(self, problem: Problem, readings: Readings, value: float) -> float:
        return (held_figure(self._hold, problem, readings) - self._hold.at) / (abs(self._hold.at) or 1.0)

    def scale(self, value: float, heat: float) -> float:
        """The flow plus a transient's first one, so that the valve can close and open again."""
        return value + self._hold.first or 1e-9

    def step_bounds(self, value: float, settled: bool) -> tuple[float, float]:
        size = value + self._hold.first
        rise = size * (_STRIDE - 1) if size else math.inf
        return max(self.least - value, size / _STRIDE - size), min(self.most - value, rise)
