"""Functions made from users' tables and formulas. All are hashable by value, so solvers can cache on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leadfem.arrays import Array
from leadfem.case.scatter import Knots, knots, rising
from leadfem.properties.cubic import hermite, monotone_slopes
from leadfem.properties.functions import Function, Where

Points = tuple[tuple[float, float], ...]  # by rising x, which may repeat
Exponents = tuple[float, float]


@dataclass(frozen=True)
class Table:
    points: Points

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.points)

    @cached_property
    def columns(self) -> Array:
        return np.array(self.points).T


class LinearTable(Table):
    """Straight between the points, with repeats averaged. Beyond them it goes on along its first and last piece."""

    @cached_property
    def _knots(self) -> tuple[Array, Array, float, float]:
        xs, index, counts = np.unique(self.columns[0], return_inverse=True, return_counts=True)
        xs, ys = self._smoothed(xs, np.bincount(index, self.columns[1]) / counts)
        return xs, ys, _end_slope(xs, ys), _end_slope(xs[::-1], ys[::-1])

    def _smoothed(self, xs: Array, ys: Array) -> tuple[Array, Array]:
        return xs, ys

    def __call__(self, x: Array) -> Array:
        xs, ys, below, above = self._knots
        return np.interp(x, xs, ys) + below * np.minimum(x - xs[0], 0) + above * np.maximum(x - xs[-1], 0)


class LoadCurve(LinearTable):
    """A cooler's capacity. Scatter that makes it fall as the cooler warms is smoothed, so that a load has one T."""

    def _smoothed(self, xs: Array, ys: Array) -> tuple[Array, Array]:
        return rising(xs, ys)


def _end_slope(xs: Array, ys: Array) -> float:
    """The first piece's slope or, if that is so short that it shows scatter, that of a chord to a row well clear."""
    run, rise = xs[1:] - xs[0], ys[1:] - ys[0]
    clear = np.abs(run) > 0.03 * xs[0]
    chord = (rise / run)[np.argmax(clear) if clear.any() else -1]
    first = rise[0] / run[0]
    return float(first if abs(first - chord) <= 0.1 * abs(chord) or ys[0] == 0 else chord)


@dataclass(frozen=True)
class SmoothTable(Table):
    """A monotone cubic through positive values, or within their scatter; in log-log unless the table starts at x = 0.

    Beyond its ends it is a power law, with the end's own exponent kept within what is physical for the property.
    """

    below: Exponents = (0.0, 0.0)
    above: Exponents = (0.0, 0.0)

    __hash__ = Table.__hash__

    @cached_property
    def _knots(self) -> Knots:
        x, y = self.columns
        if x[0] > 0:
            return knots(np.log(x), np.log(y))
        u, v = np.log(x[x > 0]), np.log(y[x > 0])
        if u[0] < u[-1]:
            u, v, _ = knots(u, v)
        else:
            u, v = u[:1], v.mean(keepdims=True)
        u, v = np.r_[0.0, np.exp(u)], np.r_[y[x == 0].mean(), np.exp(v)]
        return u, v, monotone_slopes(u, v)

    def __call__(self, x: Array) -> Array:
        first, last = self.points[0][0], self.points[-1][0]
        u, v, slopes = self._knots
        inside = np.clip(x, first, last)
        if first == 0:
            y, exponent = hermite(u, v, slopes, inside), slopes[-1] * last / v[-1]
        else:
            y, exponent = np.exp(hermite(u, v, slopes, np.log(inside))), slopes[-1]
            y = y * np.clip(x / first, 1e-12, 1) ** np.clip(slopes[0], *self.below)
        return y * np.maximum(x / last, 1) ** np.clip(exponent, *self.above)


@dataclass(frozen=True)
class Polyline(Table):
    """A function of place or time: straight between its points, and level beyond. Two at one x make a jump."""

    variable: str
    file: str = ""  # that the points were read from
    origin: str = ""  # the moment in that file that is t = 0

    __hash__ = Table.__hash__

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {self.variable: (self.points[0][0], self.points[-1][0])}

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        xs, ys = self.columns
        return np.where(np.diff(xs, prepend=-np.inf) > 0, xs, np.nextafter(xs, np.inf) + 1e-300), ys.copy()

    def __call__(self, x: Array, where: Where) -> Array:
        return np.interp(where.get(self.variable, 0.0), *self._knots) + np.zeros_like(x)


def scaled(function: Function, factor: float) -> Function:
    return replace(function, evaluate=Scaled(function, factor))


@dataclass(frozen=True)
class Scaled:
    function: Function
    factor: float

    def __call__(self, x: Array) -> Array:
        return self.factor * self.function(x)


@dataclass(frozen=True)
class CriticalCurve:
    """A critical current density that is never negative, and zero from the critical temperature up."""

    function: Function
    critical_temperature: float
    stretch: float = 1.0  # of the function's temperature axis

    def __call__(self, T: Array) -> Array:
        return np.where(self.critical_temperature > T, np.fmax(self.function(T / self.stretch), 0.0), 0.0)
