"""Where a formula of one variable bends, jumps, swings or peaks: what a grid in time or along z must not step over."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array, Mask
from leadfem.case.formula import COMPARISONS, Formula

# The values of a formula's names, given a column of its variable's. Each row may be tried at several places.
Inputs = Callable[[Array], Mapping[str, Array | float]]

_PERIODIC = ("sin", "cos", "tan")
_PROBES = 64
_FAINT = 1e-3  # of a formula's size: a swing this small needs no steps of its own
_FINER, _FEW = 4, 50
_FINEST = 1e-9  # of the span
_UNEVEN = 1.618  # so that points between even ones do not fall in step with a wave
_STANDING = 0.7  # what a swing is taken as, while the rest of the formula is looked at


class TooFine(Exception):
    def __init__(self, count: float) -> None:
        self.count = count


class Landmarks(NamedTuple):
    bends: Array  # corners and jumps; each is the last value before the change
    nodes: Array  # further points, between which the formula is nearly straight
    undefined: float | None  # a point at which it is not a number, unless that is a point alone


class _Curve:
    def __init__(self, formula: Formula, inputs: Inputs, low: float, high: float) -> None:
        self.formula, self.inputs, self.span = formula, inputs, high - low
        self.grid = np.linspace(low, high, _PROBES + 1)
        self.operations = {i: step[0] for i, step in enumerate(formula.steps) if isinstance(step, tuple)}

    def at(self, x: Array, fixed: Mapping[int, float], until: int | None = None) -> list[Array]:
        """The value, or the arguments and the value of one operation, by (x, place)."""
        traced = self.formula.trace(self.inputs(x[:, None]), fixed, until)
        return [np.asarray(values) + np.zeros((len(x), 1)) for values in traced]

    def _side(self, x: Array, fixed: Mapping[int, float], index: int) -> Mask:
        *arguments, value = self.at(x, fixed, index)
        name = self.operations[index]
        if name in ("min", "max", "abs"):
            return arguments[0] > (0.0 if name == "abs" else arguments[1])
        return value > 0

    def find_changes(self, fixed: Mapping[int, float], everything: bool) -> Array:
        """Returns where an operation switches. The grid gains those places and, with `everything`, all zeros.

        A narrow pulse is centred on a zero of some part of its formula, so the grid then meets it.
        """
        bends = [np.zeros(0)]
        for index, name in self.operations.items():
            switches = name in COMPARISONS or name in ("min", "max", "abs")
            if index in fixed or not (switches or (everything and name in "+-")):
                continue
            side = self._side(self.grid, fixed, index)
            changing = np.flatnonzero((side[1:] != side[:-1]).any(axis=1))
            low, high = self.grid[changing], self.grid[changing + 1]
            for _ in range(80 if changing.size else 0):
                middle = (low + high) / 2
                before = (self._side(middle, fixed, index) == side[changing]).all(axis=1)
                low, high = np.where(before, middle, low), np.where(before, high, middle)
            self.grid = np.union1d(self.grid, [low, high])
            bends += [low] * switches
        return np.concatenate(bends)

    def straighten(self, fixed: Mapping[int, float], tolerance: float, floor: float, most: int) -> Array:
        """Halves the grid's intervals until the formula is straight in each. Returns the ends of those it halved.

        `tolerance` is a share of its range, which counts as no less than `floor` times its size.
        """
        nodes, low, high = [np.zeros(0)], self.grid[:-1], self.grid[1:]
        values = np.nan_to_num(self.at(self.grid, fixed)[-1], posinf=0.0, neginf=0.0)
        allowed = tolerance * max(np.ptp(values, axis=0).max(), floor * np.abs(values).max())
        while low.size:
            middle = (low + high) / 2
            first, between, last = (self.at(x, fixed)[-1] for x in (low, middle, high))
            with np.errstate(invalid="ignore"):
                bent = (np.abs(between - (first + last) / 2) > allowed).any(axis=1) & (high - low > _FINEST * self.span)
            nodes += [low[bent], middle[bent], high[bent]]
            low, high = np.append(low[bent], middle[bent]), np.append(middle[bent], high[bent])
            if low.size > most:
                raise TooFine(low.size)
        self.grid = np.union1d(self.grid, np.concatenate(nodes))
        return np.concatenate(nodes)

    def periods(self, standing: Mapping[int, float]) -> Array:
        """For each interval of the grid, how many periods the quickest swing that shows in the formula makes."""
        periods = np.zeros(len(self.grid) - 1)
        for index in standing:
            values = np.nan_to_num([self.at(self.grid, {**standing, index: v})[-1] for v in (-1.0, 0.0, 1.0)])
            shows = (np.ptp(values, axis=0) > _FAINT * np.abs(values).max()).any(axis=1)
            turns = np.nan_to_num(np.abs(np.diff(self.at(self.grid, {}, index)[0], axis=0))).max(axis=1) / (2 * math.pi)
            periods = np.maximum(periods, turns * (shows[1:] | shows[:-1]) * (np.diff(self.grid) > 1e-14 * self.span))
        return periods


def landmarks(formula: Formula, inputs: Inputs, low: float, high: float, per_period: int, most: int) -> Landmarks:
    """Raises `TooFine` where that would take over `most` points."""
    curve, tolerance = _Curve(formula, inputs, low, high), (2 * math.pi / per_period) ** 2 / 10
    standing = {index: _STANDING for index, name in curve.operations.items() if name in _PERIODIC}
    bends = curve.find_changes(standing, True)
    nodes = [curve.straighten(standing, tolerance / _FINER**2, 10 * _FAINT, most)]
    if standing:
        periods = np.append(0.0, np.cumsum(curve.periods(standing)))
        # Over many periods the errors of even steps cancel. A few can afford shorter ones.
        counts = periods * per_period * min(max(_FEW // max(periods[-1], 1.0), 1), _FINER)
        if counts[-1] > most:
            raise TooFine(counts[-1])
        nodes.append(np.interp(np.arange(1, counts[-1]), counts, curve.grid))
        curve.grid = np.union1d(curve.grid, nodes[-1])
        bends = curve.find_changes({}, False)
        nodes.append(curve.straighten({}, tolerance, 2.0, most))
    middles = (curve.grid[1:] + curve.grid[:-1])[np.diff(curve.grid) > _FINEST * curve.span] / 2
    undefined = middles[np.isnan(curve.at(middles, {})[-1]).any(axis=1)]
    return Landmarks(
        np.unique(bends), np.unique(np.concatenate(nodes)), float(undefined[0]) if undefined.size else None
    )


def rough_course(formula: Formula, inputs: Inputs, low: float, high: float) -> Callable[[Inputs], Array]:
    """A function that gives the formula's values for other inputs, by (x, place), at points that meet every pulse."""
    curve = _Curve(formula, inputs, low, high)
    curve.find_changes({index: _STANDING for index, name in curve.operations.items() if name in _PERIODIC}, True)
    grid = np.union1d(curve.grid, (curve.grid[1:] + _UNEVEN * curve.grid[:-1]) / (1 + _UNEVEN))
    return lambda other: np.nan_to_num(_Curve(formula, other, low, high).at(grid, {})[-1], posinf=0.0, neginf=0.0)


def bends(formula: Formula, variable: str, low: float, high: float) -> Array:
    """The corners and jumps that lie at one value of `variable`, whatever the formula's other names are."""
    curve = _Curve(formula, lambda x: dict.fromkeys(formula.names, math.nan) | {variable: x}, low, high)
    return np.unique(curve.find_changes({}, True))
