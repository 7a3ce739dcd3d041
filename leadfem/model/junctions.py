"""The mass balance of a stream, as fluid is stored, added, let out or drawn back.

The stream is cut into pieces, with a junction before each piece and one at the outlet. A junction holds nothing: what
leaves it has the mean enthalpy of what enters it. Fluid drawn back from the outlet is at the wall's temperature.
"""

from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.kernel import compiled
from leadfem.model.readings import FluidBalance
from leadfem.model.stream import FluidStorage, Stream


class Inflow(NamedTuple):
    """The watts that bring fluid from each junction to the enthalpy of the piece that it enters.

    Its slopes are by the enthalpies on either side of the junction, and by the flow that arrives at it. Beyond the
    outlet, the wall's temperature stands for the enthalpy.
    """

    heat: Array
    by_before: Array
    by_after: Array
    by_flow: Array


def content(stream: Stream, enthalpy: Array, volume: Array) -> Array:
    """kg and J, by (kind, point)."""
    fluid = stream.coolant.fluid
    mass = volume * fluid.density(fluid.temperature(enthalpy)[0])[0]
    return np.array([mass, mass * enthalpy])


def taken_up(stream: Stream, enthalpy: Array, volume: Array, storage: FluidStorage) -> Array:
    """Four rows, per second: the mass that the fluid takes up, and its slope by the enthalpy; then the same of the rise
    of its enthalpy, less what the mass that it gains brings.
    """
    fluid, (mass, energy), rate = stream.coolant.fluid, storage.base, storage.rate
    temperature, by_enthalpy = fluid.temperature(enthalpy)
    density, slope = fluid.density(temperature)
    gained, by_mass = volume * density - mass, volume * slope * by_enthalpy
    return rate * np.array([gained, by_mass, mass * enthalpy - energy, mass])


def _column(index: int) -> property:
    return property(lambda junctions: junctions.rows[:, index])


class Junctions:
    """Arrays are by junction. Flows are positive from the inlet toward the outlet. kernel/stream.c does the mixing."""

    arriving, onward = _column(0), _column(1)  # the flows on its two sides
    follows = _column(2)  # the slope of the onward flow by the arriving one
    added, added_enthalpy, enthalpy = _column(4), _column(5), _column(6)
    entering = property(lambda self: Inflow(*self.rows.T[7:11]))  # into the piece after it
    returning = property(lambda self: Inflow(*self.rows.T[11:]))  # into the piece before it, in a flow that turns back

    def __init__(
        self, stream: Stream, firsts: Indices, flow: float, stored: Array | None, ends: Array, wall: float
    ) -> None:
        """`firsts` is the first piece of each passage, `flow` the inlet's, and `wall` the temperature at the outlet.

        Each piece takes up `stored` kg/s, and has the enthalpies `ends` where the stream enters and leaves it.
        """
        fluid, self._stream, self._firsts = stream.coolant.fluid, stream, firsts
        outside = stream.inlet_enthalpy if stored is None else float(fluid.enthalpy(wall))
        self.rows = np.empty((ends.shape[1] + 1, 15))
        compiled.junctions(stream.inlets, firsts, stored, ends, (flow, stream.inlet_enthalpy, outside), self.rows)
        if stored is not None:
            self.returning.by_after[-1] /= fluid.temperature(np.array([outside]))[1][0]

    @property
    def vented(self) -> Array:
        """What each passage's cap lets out before it."""
        return (self.arriving + self.added - self.onward)[self._firsts]

    def balance(self, held: Array, gain: float) -> FluidBalance:
        """The balance of a stream whose `content` is `held`, and which gains that many watts from the walls."""
        firsts, enthalpy = self._firsts, self.enthalpy
        flows = np.concatenate([self.arriving[:1], self.added[firsts], -self.vented, -self.onward[-1:]])
        inlet = [self._stream.inlet_enthalpy]
        carried = np.concatenate([inlet, self.added_enthalpy[firsts], enthalpy[firsts], enthalpy[-1:]])
        return FluidBalance(
            held.sum(axis=1), np.array([flows.sum(), flows @ carried + gain]), float(np.abs(flows).max())
        )
