"""The film between one exchanger and one fluid."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from leadfem.arrays import Array
from leadfem.properties.cooling import Cooling
from leadfem.properties.fluids import Fluid, GasState

TRICKLE = 1e-12  # kg/s: the correlations see no less, so that they stay finite when the flow stops
_DEVELOPED = 3.8  # the Nusselt number of fluid at rest, where a correlation has none
_NUDGE = 1e-6


class Film:
    def __init__(self, fluid: Fluid, cooling: Cooling, length: float, stored_at: float | None) -> None:
        """`stored_at` is a temperature of the fluid, if that stays in its channel when the flow stops."""
        self.fluid, self.cooling, self.length = fluid, cooling, length
        self._wetted = cooling.efficiency * (cooling.perimeter or 1.0)
        self._stalled_size = 0.0  # the length in Nu, if the correlation gives next to no exchange at rest
        self._latest: tuple[float, Callable[[Array, Array], None]] | None = None
        if stored_at is not None and cooling.h is None and (channel := cooling.channel):
            state = fluid.state(np.array([stored_at]))
            if cooling.film_coefficient(state, TRICKLE, length)[0] * channel.size < 0.1 * state.conductivity[0]:
                self._stalled_size = channel.size

    def coefficient(self, state: GasState, flow: Array | float) -> Array:
        """Fluid that stays in its channel goes on conducting, although some correlations fall to zero with the flow."""
        h = self.cooling.film_coefficient(state, flow, self.length)
        return np.maximum(h, _DEVELOPED * state.conductivity / self._stalled_size) if self._stalled_size else h

    def conductances(self, temperature: Array, by_enthalpy: Array, flow: Array | float, by_flow: bool) -> list[Array]:
        """f h P, with its slopes by the enthalpy and the flow. These are differences, so a correlation needs none."""
        speed, zero = np.maximum(np.abs(flow), TRICKLE), np.zeros_like(temperature)
        temperatures = [temperature, temperature + _NUDGE] + [temperature] * by_flow
        factors = [1, 1, 1 + _NUDGE][: len(temperatures)]
        flows = np.multiply.outer(factors, speed + zero).ravel() if by_flow or speed.ndim else speed
        h = self._wetted * self.coefficient(self.fluid.state(np.concatenate(temperatures)), flows)
        h = h.reshape(len(temperatures), -1)
        slope = (h[2] - h[0]) * (np.sign(flow) / (speed * _NUDGE)) if by_flow else zero
        return [h[0], (h[1] - h[0]) * (by_enthalpy / _NUDGE), slope]

    def along_isobar(self, flow: float) -> Callable[[Array, Array], None]:
        """f h P at one flow, as `Fluid.tabulated` gives it."""
        if self._latest is None or self._latest[0] != flow:
            speed = max(abs(flow), TRICKLE)
            with np.errstate(all="ignore"):  # a user's formula need hold only where the lead uses it
                self._latest = flow, self.fluid.tabulated(lambda state: self._wetted * self.coefficient(state, speed))
        return self._latest[1]


film_of = lru_cache(maxsize=32)(Film)
