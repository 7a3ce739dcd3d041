"""Copper and brass."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leadfem.arrays import Array
from leadfem.properties.conduction import lock
from leadfem.properties.curves import Bound, curve, debye, extended, joined, log_polynomial, power, smoothstep, through
from leadfem.properties.functions import Function, Where
from leadfem.properties.material import Material
from leadfem.properties.materials.common import JANAF, LINEAR, NIST, REPRESENTATIVE, metal_heat

MONOGRAPH = "NIST Monograph 177 (Simon, Drexler and Reed, 1992)"
_DENSITY = 8960.0
_ICE_POINT_RESISTIVITY = 1.553e-8
_INTERACTION = 0.4531  # the weight of the deviation from Matthiessen's rule
_VALID = (1.0, 1300.0)

_COLD_HEAT = log_polynomial(-1.91844, -0.15973, 8.61013, -18.996, 21.9661, -12.7328, 3.54322, -0.3797)
_WARM_HEAT = through(
    {200: 22.631, 250: 23.782, 300: 24.462, 400: 25.318, 600: 26.481, 800: 27.494, 1000: 28.662, 1300: 32.143},
    scale=1 / 0.063546,
)
_HEAT_CAPACITY = Function(
    extended(joined(_COLD_HEAT, _WARM_HEAT, 200.0, 300.0), 4.0, 1300.0, metal_heat(3.8), power(0.0)),
    f"{NIST} (5 % from 15 K up), passing from 200 to 300 K into the {JANAF}",
    (4.0, 1300.0),
    0.1,
)

# Kohler's rule: the relative rise in resistivity, of B rho(273 K) / rho(T). The polynomial turns up again below 1
# and runs away above 1e4; in its place stand the quadratic law of weak fields and the linear law of strong ones.
_KOHLER_LIMIT = 1e4
_KOHLER = extended(log_polynomial(-2.662, 0.3168, 0.6229, -0.1839, 0.01827), 1.0, _KOHLER_LIMIT, power(2.0), LINEAR)


def _ideal_resistivity(T: Array | float) -> Array:
    return 1.171e-17 * T**4.49 / (1 + 1.171e-17 * 3.841e10 * T ** (4.49 - 1.14) * np.exp(-((50 / T) ** 6.428)))


@curve
def _resistivity(T: Array, rrr: float) -> Array:
    residual, ideal = _ICE_POINT_RESISTIVITY / rrr, _ideal_resistivity(T)
    return residual + ideal + _INTERACTION * ideal * residual / (ideal + residual)


@curve
def _conductivity(T: Array, rrr: float) -> Array:
    beta = 0.634 / rrr
    residual = beta / T
    ideal = 1.754e-8 * T**2.763 / (1 + 1.754e-8 * 1102 * T ** (2.763 - 0.165) * np.exp(-((70 / T) ** 1.756)))
    return 1 / (residual + ideal + 0.838 / (beta / 0.0003) ** 0.1661 * ideal * residual / (ideal + residual))


@curve
def _in_field(T: Array, zero_field: Bound, rrr: float, field: float, exponent: int) -> Array:
    """The field multiplies the resistivity and, at a fixed Lorenz number, divides the conductivity."""
    return zero_field(T) * (1 + _KOHLER(field * _ICE_POINT_RESISTIVITY / _resistivity(rrr)(T))) ** exponent


class _Lookup:
    """A curve from a fine table in log x, as a field law is asked at every point of a mesh."""

    _COUNT = 16384

    def __init__(self, shape: Bound, low: float, high: float) -> None:
        self._low, self._high, self._per_log = low, high, self._COUNT / np.log(high / low)
        self._values = shape(np.geomspace(low, high, self._COUNT + 1))
        self._rises = np.append(np.diff(self._values), 0.0)

    def __call__(self, x: Array) -> Array:
        position = np.log(np.fmin(np.fmax(x, self._low), self._high) / self._low) * self._per_log
        index = position.astype(np.intp)
        return self._values.take(index) + self._rises.take(index) * (position - index)


_lookup = lru_cache(maxsize=32)(_Lookup)


@dataclass(frozen=True)
class _InLocalField:
    zero_field: Bound
    rrr: float
    exponent: int

    def __call__(self, T: Array, where: Where) -> Array:
        plain, resistivity = (_lookup(each, 1e-2, 1e5)(T) for each in (self.zero_field, _resistivity(self.rrr)))
        factor = 1 + _lookup(_KOHLER, 1e-3, 1e7)(where.get("B", 0.0) * (_ICE_POINT_RESISTIVITY / resistivity))
        return plain * factor if self.exponent > 0 else plain / factor


def _field_law(zero_field: Bound, rrr: float, exponent: int) -> Function:
    return Function(
        _InLocalField(zero_field, rrr, exponent),
        f"{MONOGRAPH}, with its Kohler curve for the field",
        _VALID,
        variables=frozenset("B"),
        ranges=(("B", 0.0, _KOHLER_LIMIT / rrr),),
    )


@curve
def _matthiessen(T: Array, rrr: float) -> Array:
    return _ideal_resistivity(273.0) / (rrr - 1) + _ideal_resistivity(T)


def _fit_parameter(rrr: float) -> float:
    """What NIST's fit takes for the RRR. It is the true ratio only in pure copper: 2.9 would give a ratio of 4.2.

    Under 10, where the fit's range ends, it is the value that gives the stated ratio; the two are joined from 9.5 up.
    """
    linear = 2 + _INTERACTION - rrr  # s + 0.4531 s/(1 + s) = rrr - 1, with s the ideal resistivity over the residual
    share = (math.sqrt(linear**2 + 4 * (rrr - 1)) - linear) / 2
    exact = share * _ICE_POINT_RESISTIVITY / float(_ideal_resistivity(273.0))
    return rrr if rrr >= 10 else exact + float(smoothstep(np.array(rrr), 9.5, 10.0)) * (rrr - exact)


def copper(rrr: float = 50.0, field: float = 0.0) -> Material:
    description, rrr = f"oxygen-free copper, RRR {rrr:g}", _fit_parameter(rrr)
    conductivity, resistivity, source = _conductivity(rrr), _resistivity(rrr), MONOGRAPH
    laws = ("conductivity", _field_law(conductivity, rrr, -1)), ("resistivity", _field_law(resistivity, rrr, 1))
    if field:
        conductivity, resistivity = _in_field(conductivity, rrr, field, -1), _in_field(resistivity, rrr, field, 1)
        source += ", with its Kohler curve for the field"
        description += f", in a transverse field of {field:g} T"
    warnings = []
    if rrr * field > _KOHLER_LIMIT:
        warnings.append(
            f"copper's magnetoresistance is extended linearly above RRR × field = {_KOHLER_LIMIT:g} T, "
            f"and here that is {rrr * field:g} T"
        )
    return Material(
        "copper",
        Function(conductivity, source, _VALID),
        Function(resistivity, source, _VALID),
        _HEAT_CAPACITY,
        _DENSITY,
        description=description,
        warnings=tuple(warnings),
        field_laws=() if field else laws,
    )


def copper_lock(rrr: float = 50.0) -> Material:
    resistivity = Function(_matthiessen(rrr), f"Matthiessen's rule on the ideal resistivity of {MONOGRAPH}", _VALID)
    description = f"copper as CURLEAD models it, for low RRR and phosphorus copper; RRR {rrr:g}"
    return Material("copper-lock", lock(resistivity), resistivity, _HEAT_CAPACITY, _DENSITY, description=description)


def brass() -> Material:
    cold = log_polynomial(0.021035, -1.01835, 4.54083, -5.03374, 3.20536, -1.12933, 0.174057, -0.0038151)
    # The electrons' share by Wiedemann-Franz with a small one for the lattice, meeting the handbook's 111 at 293 K.
    warm = through({110: 50.64, 150: 64.5, 200: 81, 293: 111, 400: 130, 600: 152}, above=0.2)
    return Material(
        "brass",
        Function(
            extended(cold, 5.0, 110.0, power(1.15), warm),
            f"{NIST} from 5 to 110 K (1.5 %); {REPRESENTATIVE} outside that",
            (4.0, 600.0),
        ),
        Function(
            through({4: 42.2, 10: 42.2, 30: 42.6, 77: 46.6, 200: 59.3, 295: 68.7, 600: 99.5}, scale=1e-9, above=0.7),
            REPRESENTATIVE,
            (1.0, 600.0),
        ),
        Function(debye(290.0, 0.06408, 0.011, 0.045), f"{REPRESENTATIVE}: Debye's model", (4.0, 600.0)),
        8530.0,
        description=f"cartridge brass C26000 (70 Cu, 30 Zn); {REPRESENTATIVE} but for its conductivity up to 110 K",
    )
