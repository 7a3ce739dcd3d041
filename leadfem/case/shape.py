"""The radii of a segment along z."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from leadfem.arrays import Array
from leadfem.properties.functions import Function, Value, Where, value_of

Size = tuple[Literal["diameter", "area", "thickness"], Value]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_ANGLES = (np.arange(8) + 0.5) * math.pi / 4


def gauss_points(low: float, high: float, pieces: int = 32) -> tuple[Array, Array]:
    """Gauss points between two heights, and their weights."""
    half = (high - low) / (2 * pieces)
    return (low + half * (2 * np.arange(pieces)[:, None] + 1 + _NODES)).ravel(), np.tile(half * _WEIGHTS, pieces)


def ring_places(r: Array, z: Array, weights: Array, all_round: bool) -> tuple[Where, Array]:
    """Points on rings: `all_round` them, or one on each."""
    angles = _ANGLES if all_round else np.zeros(1)
    x, y = (np.outer(r, part(angles)).ravel() for part in (np.cos, np.sin))
    return {"x": x, "y": y, "r": r.repeat(angles.size), "z": z.repeat(angles.size)}, weights.repeat(angles.size)


@dataclass(frozen=True)
class Shape:
    """The bore's diameter, and then the size of each ring round it, outward. Any of them may be a function of z."""

    sizes: tuple[Size, ...]

    @cached_property
    def tapered(self) -> bool:
        return any(isinstance(size, Function) for _, size in self.sizes)

    def _radii(self, z: Array | float) -> Array:
        radii, radius = [], np.zeros(np.shape(z))
        for kind, size in self.sizes:
            value = value_of(size, {"z": z})
            if kind == "area":
                radius = np.sqrt(np.maximum(radius**2 + value / math.pi, 0.0))
            else:
                radius = radius + value if kind == "thickness" else 0 * radius + value / 2
            radii.append(radius)
        return np.array(radii)

    @cached_property
    def _straight(self) -> Array:
        return self._radii(0.0)

    def radii(self, z: Array | float) -> Array:
        """The radii of the bore and of the outside of each ring, along a new first axis."""
        if self.tapered:
            return self._radii(z)
        return self._straight if np.ndim(z) == 0 else np.multiply.outer(self._straight, np.ones_like(z))

    def areas(self, z: Array | float) -> Array:
        squares = math.pi * np.square(self.radii(z))
        return squares[1:] - squares[:-1]

    def perimeter(self, bore: bool, z: Array | float) -> Array:
        """A wall's area for each metre of z."""
        line = 0 if bore else -1
        slope = (self.radii(z + 1e-7)[line] - self.radii(z - 1e-7)[line]) / 2e-7 if self.tapered else 0.0
        return 2 * math.pi * self.radii(z)[line] * np.hypot(1.0, np.nan_to_num(slope))

    def wall_area(self, bore: bool, low: float, high: float) -> float:
        if not self.tapered:
            return 2 * math.pi * float(self._straight[0 if bore else -1]) * (high - low)
        z, weights = gauss_points(low, high, 256)
        return float(self.perimeter(bore, z) @ weights)
