"""Quantities as typed, in SI.

A unit is split into symbols here, and pint is asked only what one symbol means. So no user's text reaches pint's
expression evaluator, and its answers can be kept on disk: a warm run never imports it.
"""

import contextlib
import json
import math
import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from leadfem.atomic import replacing
from leadfem.cache import cache_directory, provenance
from leadfem.errors import InputError
from leadfem.tables.numerals import plain, split_number, to_decimal
from leadfem.words import shown

MAX_LENGTH = 100
MAX_POWER = 12

_BASE = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K", "[substance]": "mol"}
_NAMED = ("W", "V", "Pa", "T", "J", "ohm", "ohm m", "K/W", "W/K", "W/m^2", "W/(m K)", "W/(m^2 K)", "J/kg", "J/(kg K)")
_TOKEN = re.compile(
    r" *(?:([^\W\d_]{1,24}|%|[()/])(?: *(?:\^|\*\*) *)?(?(1)(?<![(/])(\(-?\d+\)|[-+]?\d+))?|[*·⋅•×._-])"
)
_GLUED = re.compile(r"(.?ohm)([cm]?m)|([cm]?m|k?g)(K|deg[CF])|([mk]?[WJ])([cm]?m|k?g|ohm)")
# Symbols in the wrong case that can mean only one thing. Not mW or mΩ: those could be MW or MΩ.
_CASES = {
    symbol.lower(): symbol for symbol in re.split(" ", "m cm mm um g kg s A kA K W kW J kJ Pa kPa mbar mK cmK kgK")
}
_SPELLINGS = {
    "amps": "A",
    "kamps": "kA",
    "mins": "min",
    "bara": "bar",
    "psia": "psi",
    "mbara": "mbar",
    "mil": "thou",
    "mils": "thou",
    **dict.fromkeys(("millis", "msecs"), "ms"),
    **dict.fromkeys(("secs", "sekunden", "secondes"), "s"),
    **dict.fromkeys(("hr", "hrs", "stunden", "heures"), "hour"),
    "micros": "us",
    **dict.fromkeys(("min", "minuten"), "min"),  # Min is no mega-inch
    "inches": "inch",
}
# pint has the gauss and the oersted in Gaussian units, and a cycle as 2π. Here each is a multiple of an SI symbol.
# An oersted stands for the flux density that it makes in a vacuum, as magnetometers use it.
_MULTIPLES = (
    (re.compile(r"(k|m|u|(?i:kilo|milli|micro))?(?:Gs?|Oe|(?i:gauss|oersteds?))"), Decimal("1e-4"), "T"),
    (re.compile(r"(?i)(k|kilo|mega)?(?:cycles?|cyc|revs?|revolutions?|turns?)"), Decimal(1), ""),
    (re.compile(r"(?i)(k)?[rc]pm"), 1 / Decimal(60), "Hz"),
    (re.compile(r"(?i)(k)?[rc]ps"), Decimal(1), "Hz"),
)
_PREFIXES = {"": 0, "k": 3, "kilo": 3, "mega": 6, "m": -3, "milli": -3, "u": -6, "micro": -6}
_ANGLE = re.compile(r"(?i)(?:[km]|kilo|milli)?(?:rad|radian|deg|degree)s?")
_TURN = Decimal(2 * math.pi)


@dataclass(frozen=True)
class Unit:
    """SI = number × scale + offset. Decimal arithmetic makes "1300 mm" and "1.3 m" the same float."""

    scale: Decimal = Decimal(1)
    dimension: tuple[int, ...] = (0,) * len(_BASE)
    offset: Decimal = Decimal(0)
    name: str = field(default="", compare=False)  # as it was typed

    def to_si(self, number: Decimal) -> float:
        return float(number * self.scale + self.offset)


def parse_quantity(text: str | float, unit: str | None, *, difference: bool = False) -> float:
    """The value in `unit`, an SI unit such as "m^2" ("" for a pure number, None for any). A bare number is SI.

    With `difference`, "2 °C" is 2 K.
    """
    value = _parse(text, unit, difference) if isinstance(text, str) else float(text)
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is not a finite number")
    return value


@lru_cache(maxsize=4096)
def _parse(text: str, unit: str | None, difference: bool) -> float:
    if len(text) > MAX_LENGTH:
        raise InputError(f"{shown(text)} is longer than the limit of {MAX_LENGTH} characters for a quantity")
    numeral, typed = split_number(text)
    if not numeral:
        raise InputError(f"{shown(text)} is not a number{f' with a unit, such as 1.5 {unit}' if unit else ''}")
    number = to_decimal(numeral)
    if not typed:
        return float(number)
    conversion = convert(typed, unit)
    return float(number * conversion.scale) if difference else conversion.to_si(number)


@lru_cache(maxsize=1024)
def convert(typed: str, unit: str | None) -> Unit:
    """How to turn numbers in the unit `typed` into `unit`."""
    if unit == "K" and typed in ("C", "F"):  # neither coulombs nor farads
        typed = "°" + typed
    if unit is None:
        return parse_unit(typed)
    wanted = parse_unit(unit)
    for spelling in (typed, re.sub("[A-Za-z]+", lambda word: _CASES.get(word[0].lower(), word[0]), typed)):
        with contextlib.suppress(InputError):
            parsed = parse_unit(spelling)
            if parsed.dimension == wanted.dimension:
                scale = parsed.scale / wanted.scale * _per_turn(spelling, unit)
                return Unit(scale, parsed.dimension, parsed.offset, typed)
    needs = f"a unit that converts to {unit}" if unit else "a pure number"
    try:
        parse_unit(typed)
    except InputError as error:
        raise InputError(f"{error.cause}: this needs {needs}") from None
    raise InputError(f"wrong unit {shown(typed)}: this needs {needs}")


def _per_turn(typed: str, unit: str) -> Decimal:
    """A radian and a cycle are both pure numbers, but a frequency counts cycles and an angle radians."""
    symbols = [symbol for symbol, _ in _factors(typed)]
    if unit == "Hz" and any(map(_ANGLE.fullmatch, symbols)):
        return 1 / _TURN
    return _TURN if unit == "rad" and any(map(_MULTIPLES[1][0].fullmatch, symbols)) else Decimal(1)


def is_unit(text: str) -> bool:
    try:
        return bool(text and parse_unit(text))
    except InputError:
        return False


@lru_cache(maxsize=1024)
def si_unit(text: str) -> str | None:
    """The SI unit of a quantity as typed ("m" for "5 mm"), or None if it has no unit."""
    typed = split_number(text)[1]
    if not typed:
        return None
    dimension = parse_unit(typed).dimension
    powers = [(symbol, power) for symbol, power in zip(_BASE.values(), dimension, strict=True) if power]
    if len(powers) > 1:
        for name in (*_NAMED, "kg/s", "kg/m^3", "A/m^2", "A/m", "A/s"):
            if parse_unit(name).dimension == dimension:
                return name
    return " ".join(symbol if power == 1 else f"{symbol}^{power}" for symbol, power in powers)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    factors = _factors(text)
    scale, dimension, offset = Decimal(1), Unit().dimension, Decimal(0)
    for symbol, power in factors:
        unit = _symbol(symbol)
        if unit is None:
            raise InputError(f"unknown unit {shown(text)}")
        scale *= unit.scale**power
        dimension = tuple(have + power * more for have, more in zip(dimension, unit.dimension, strict=True))
        if len(factors) == 1 and power == 1:  # anywhere else, °C is a step of one kelvin
            offset = unit.offset
    return Unit(scale, dimension, offset)


def _factors(typed: str) -> list[tuple[str, int]]:
    """Symbols and their powers. As engineers mean it, all that follows a slash divides: W/m K is W/(m K)."""
    unreadable = InputError(f"cannot read the unit {shown(typed)}")
    text = _respell(typed)
    if len(text) > MAX_LENGTH:
        raise unreadable
    factors: list[tuple[str, int]] = []
    opened: list[tuple[int, int]] = []  # for each open bracket: its first factor, and the sign outside it
    sign, position = 1, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match or (match[1] == ")" and not opened) or match[0].endswith(("^", "**")):
            raise unreadable
        token, power, position = match[1], int((match[2] or "1").strip("()")), match.end()
        if token == "/":
            sign = -1
        elif token == "(":
            opened.append((len(factors), sign))
            sign = 1
        elif token == ")":
            first, sign = opened.pop()
            factors[first:] = [(symbol, inner * sign * power) for symbol, inner in factors[first:]]
        elif token:
            factors.append((token, sign * power))
    if opened or text.endswith("/") or (text and not factors):
        raise unreadable
    if any(abs(power) > MAX_POWER for _, power in factors):
        raise InputError(f"the unit {shown(typed)} has a power above the limit of {MAX_POWER}")
    return [part for factor in factors for part in _unglue(*factor)]


def _respell(typed: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", plain(typed)))
    text = re.sub(r"(?:°|\b[Dd]eg(?:rees?)?\.?) ?([CFK])\b", lambda m: "K" if m[1] == "K" else f"deg{m[1]}", text)
    text = re.sub("Ω|(?i:ohms?)", "ohm", text).replace("μ", "u").replace(" per ", "/")
    text = re.sub(r"^([kM]?)c/s(?:ec)?$", r"\1Hz", text)
    return re.sub(r"^1 ?(?=/)", "", text)


def _unglue(symbol: str, power: int) -> list[tuple[str, int]]:
    """Symbols typed with nothing between them: Ωcm, J/kgK, Wm-1. In W/mK the m is a metre, in 5 mK a prefix."""
    match = _GLUED.fullmatch(symbol)
    if not match or (symbol == "mK" and power > 0):
        return [(symbol, power)]
    first, second = filter(None, match.groups())
    return [(first, power if match[3] else 1), (second, power)]


@lru_cache(maxsize=1024)
def _symbol(symbol: str) -> Unit | None:
    for pattern, size, base in _MULTIPLES:
        if match := pattern.fullmatch(symbol):
            return Unit(size.scaleb(_PREFIXES[(match[1] or "").lower()]), parse_unit(base).dimension)
    path = cache_directory(f"units/{_provenance()}") / f"{symbol.encode().hex()}.json"
    with contextlib.suppress(OSError, ValueError, TypeError, ArithmeticError):
        return _from_record(json.loads(path.read_text()))
    record = _ask_pint(symbol)
    with contextlib.suppress(OSError), replacing(path) as draft:
        draft.write_text(json.dumps(record))
    return _from_record(record)


@cache
def _provenance() -> str:
    return provenance(["pint"], Path(__file__).read_bytes())


def _from_record(record: Any) -> Unit | None:
    if record is None:
        return None
    scale, offset, *dimension = record
    if len(dimension) != len(_BASE):
        raise ValueError("a damaged record")
    return Unit(Decimal(scale), tuple(dimension), Decimal(offset))


def _ask_pint(symbol: str) -> list[Any] | None:
    """The symbol's scale, offset and dimension; None if it is unknown, logarithmic or not made of SI units."""
    import pint

    spellings = [_SPELLINGS.get(symbol.lower(), symbol)]
    if symbol.startswith("K"):  # KA, Kg
        spellings.append("k" + symbol[1:])
    if len(symbol) > 2 and not re.match("M(?![ie])", symbol):  # Bar, Minutes; but mega and milli differ only in case
        spellings.append(symbol.lower())
    for spelling in spellings:
        try:
            name = _registry().get_name(spelling)
            zero, one, two = (_registry().Quantity(x, name).to_base_units() for x in (0.0, 1000.0, 2000.0))
        except (pint.PintError, ArithmeticError, ValueError):
            continue
        powers = dict(one.dimensionality)
        step = one.magnitude - zero.magnitude
        linear = math.isfinite(step) and math.isclose(two.magnitude - one.magnitude, step)
        if linear and powers.keys() <= _BASE.keys() and all(power == int(power) for power in powers.values()):
            return [f"{step / 1000:.14g}", f"{zero.magnitude:.14g}", *(int(powers.get(base, 0)) for base in _BASE)]
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
