"""A superconductor's hysteresis loss in the field of its own alternating current."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Layer
from leadfem.model.dual import Dual
from leadfem.model.skin import MU0
from leadfem.properties.stacks import Bundle

SOURCE = "hysteresis loss in the critical state: Norris, J. Phys. D 3, 489 (1970)"


def _ellipse(x: Array) -> tuple[Array, Array]:
    """Norris's loss in a cycle, over μ0 Ic²/π, at a peak of x Ic; and its slope."""
    log, small = np.log1p(-x), x < 1e-2
    loss = np.where(small, x**3 * (1 / 6 + x * (1 / 12 + x / 20)), (1 - x) * log + x * (1 - x / 2))
    return loss, np.where(small, x**2 * (1 / 2 + x * (1 / 3 + x / 4)), -log - x)


def _strip(x: Array) -> tuple[Array, Array]:
    """A strip's loss, from that of the ellipse at x and at -x."""
    small, below, above = x < 3e-2, np.log1p(-x), np.log1p(x)
    loss = np.where(small, x**4 * (1 / 6 + x**2 / 15), (1 - x) * below + (1 + x) * above - x**2)
    return loss, np.where(small, x**3 * (2 / 3 + x**2 * 2 / 5), above - below - 2 * x)


@dataclass(frozen=True)
class Hysteresis:
    """The loss of `count` like conductors, each in its own field alone. A round wire is a tube with no bore."""

    count: int = 1
    section: Literal["tube", "ellipse", "strip"] = "tube"

    def resistance(self, frequency: float, load: Dual, fill: Array | float) -> Dual:
        """The resistance in ohm/m. `load` is the peak over I_c, and `fill` a tube's section over its outline's.

        Flux enters a tube as it would a wire of the same critical current density. Past the critical current the
        heat of the excess is far greater, and this fades with the critical current.
        """
        fill = fill if self.section == "tube" else 1.0
        over = load.value > 1
        x = np.clip(fill * np.minimum(load.value, 1.0), 1e-30, 1 - 1e-12)
        loss, slope = (_strip if self.section == "strip" else _ellipse)(x)
        below = Dual(loss / x**2, np.where(over, 0.0, (slope - 2 * loss / x) / x**2 * fill * load.slope))
        return below * load.reciprocal().where(over, 1.0) * (2 * frequency * MU0 / (math.pi * self.count))


def hysteresis_of(layer: Layer) -> Hysteresis:
    """A stack of several tapes counts as an ellipse."""
    if not isinstance(layer.strips, Bundle):
        return Hysteresis()
    return Hysteresis(layer.strips.stacks.count, "strip" if layer.strips.stacks.tapes == 1 else "ellipse")
