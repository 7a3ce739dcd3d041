"""Dual numbers: arithmetic that carries each value's derivative by temperature along with it."""

from collections.abc import Iterator

import numpy as np

from leadfem.arrays import Array, Mask


class Dual:
    """It unpacks as (value, slope)."""

    __slots__ = ("slope", "value")
    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    def __init__(self, value: Array, slope: Array) -> None:
        self.value, self.slope = value, slope

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, self.slope))

    def __add__(self, other: "Dual | Array | float") -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __mul__(self, other: "Dual | Array | float") -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)
        return Dual(self.value * other, self.slope * other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Dual | Array | float") -> "Dual":
        return self + other * -1.0

    def __rsub__(self, other: Array | float) -> "Dual":
        return Dual(other - self.value, -self.slope)

    def reciprocal(self) -> "Dual":
        """It is huge, but finite, where the value is zero."""
        inverse = 1 / np.maximum(self.value, 1e-100)
        return Dual(inverse, -self.slope * inverse * inverse)

    def clip(self, low: float, high: float) -> "Dual":
        return Dual(self.value.clip(low, high), self.slope * ((low < self.value) & (self.value < high)))

    def where(self, condition: Mask, other: "Dual | float") -> "Dual":
        """This where `condition` holds, and elsewhere the other."""
        value, slope = other if isinstance(other, Dual) else (other, 0.0)
        return Dual(np.where(condition, self.value, value), np.where(condition, self.slope, slope))
