"""Grid lines between two breaks, placed by one smooth mapping so that refinement scales every cell alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leadfem.arrays import Array


@dataclass(frozen=True)
class Grading:
    """Cells per unit length on [0, 1]: 1/(first + rate x) + 1/(last + rate (1 - x)) + uniform.

    So cells start at about `first` and `last`, and each is up to exp(rate) times its neighbour. A `band`
    (low, high, size) adds 1/(size + rate d), at the distance d from that range.
    """

    first: float = math.inf
    last: float = math.inf
    rate: float = 1.0
    uniform: float = 1.0
    band: tuple[float, float, float] | None = None

    def cells_below(self, x: Array | float) -> Array:
        rising = np.log1p(self.rate * x / self.first)
        falling = np.log1p(self.rate * x / (self.last + self.rate * (1 - x)))
        return (rising + falling) / self.rate + self.uniform * x + self._in_band(x) - self._in_band(0.0)

    def _in_band(self, x: Array | float) -> Array | float:
        if self.band is None:
            return 0.0
        low, high, size = self.band
        inside = np.clip(x, low, high)
        return inside / size + np.sign(x - inside) * np.log1p(self.rate * np.abs(x - inside) / size) / self.rate

    def count(self, multiple: int) -> int:
        """The cells that it asks for, as a multiple that can be halved."""
        return multiple * max(1, math.ceil(float(self.cells_below(1.0)) / multiple - 0.25))


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    cells: int
    grading: Grading = Grading()


def refined(count: int, refine: float) -> int:
    """About `count * refine`; for any `refine` of 1 or more, exactly twice what `refine / 2` gives."""
    fraction, exponent = math.frexp(refine)
    return math.ceil(math.ldexp(max(1, round(count * fraction)), exponent))


def shared(count: int, lengths: Sequence[float]) -> list[int]:
    """`count` cells shared as evenly by length as whole numbers allow, with at least one each."""
    total = sum(lengths)
    spare = max(0, count - len(lengths))
    counts = [max(1, int(spare * length / total)) for length in lengths]
    while sum(counts) < count:
        counts[max(range(len(lengths)), key=lambda i: lengths[i] / (counts[i] + 0.5))] += 1
    return counts


def grid_lines(stretches: Sequence[Stretch]) -> Array:
    """The rising coordinates that bound the cells; each break is there exactly."""
    parts = [s.start + (s.end - s.start) * _unit_lines(s.grading, s.cells) for s in stretches]
    return np.concatenate([*parts, [stretches[-1].end]])


@lru_cache(maxsize=64)
def _unit_lines(grading: Grading, cells: int) -> Array:
    """Where each cell starts on [0, 1], by bisection to the last bit."""
    target = np.arange(cells) / cells * grading.cells_below(1.0)
    x = np.zeros(cells)
    for bit in range(1, 53):
        trial = x + 0.5**bit
        x = np.where(grading.cells_below(trial) <= target, trial, x)
    return x
