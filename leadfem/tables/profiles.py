"""A file of T(z), with what it holds beside the temperature: heat flow, voltage, and the gas."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadfem.arrays import Array
from leadfem.errors import InputError
from leadfem.tables.columns import Column, Z, candidates, choose, choose_value
from leadfem.tables.coordinates import coordinate_columns, is_grid
from leadfem.tables.headings import Heading
from leadfem.tables.logs import time_columns
from leadfem.tables.numerals import LARGEST
from leadfem.tables.rows import lines_passed_over
from leadfem.tables.values import Series, Table, open_table
from leadfem.words import shown, squeeze

OVERHANG = 2e-3  # of a lead's length; a reading this far past an end is taken as rounded, and put at that end

POSITION = Column(
    "m", ("z", "position", "x", "distance", "height", "length", "pos", "location", "depth", "l", "s"), preferred=("z",)
)
MEASURED = Column(
    "K",
    ("temperature", "t", "temp", "measured"),
    least=1 / LARGEST,
    preferred=("conductor temperature", "temperature", "T"),
)

_GAS = "gas_temperature_K"
_GAS_WORDS = {"gas", "coolant", "fluid", "vapour", "vapor", "helium", "he", "nitrogen", "tg", "tgas"}

# By their names in profile.csv. A unit alone does not tell: watts may be a heater's.
_KNOWN = {
    "temperature_K": Column("K", ("temperature",)),  # beside the conductor's
    "heat_flow_W": Column("W", ("Q", "heat flow", "heat", "heat flow rate", "heat rate", "heat current", "qdot")),
    "voltage_V": Column("V", ("V", "voltage", "U", "potential", "phi", "φ", "voltage drop")),
    _GAS: Column("K", ("T", "temperature", "temp", "tg", "tgas")),
    "pressure_Pa": Column("Pa", ("p", "pressure", "gas pressure")),
    "h_W_m2_K": Column("W/(m^2 K)", ("h", "htc", "heat transfer coefficient", "film coefficient")),
    "reynolds": Column("", ("Re", "reynolds", "reynolds number")),
}


@dataclass(frozen=True, eq=False)
class Profile:
    position: Series  # z against itself, for its heading and its unit
    temperature: Series  # by rising z, which readings may share
    others: dict[str, Series]  # by their names in profile.csv
    passed_over: dict[str, str]  # a heading, and why
    notices: list[str]


def open_data(path: Path) -> Table:
    """A file of measurements, which may be a profile or a history."""
    try:
        return open_table(path, ("K", "m", "s"), ("z", "time"))
    except InputError as error:
        raise error.at(file=str(path)) from None


def is_history(table: Table) -> bool:
    """Whether a table has times, and no positions that vary."""
    times = time_columns(table)
    places = [*coordinate_columns(table).values()]
    places += [i for i in table.sheet.numeric if table.heading(i).name("m") in POSITION.names]
    if not any(i in table.sheet.stamped or table.varies(i) for i in times) and places:
        return False
    return bool(times) and not any(table.varies(i) for i in places if i not in times and not table.heading(i).is_count)


def read_profile(path: Path, length: float | None = None) -> Profile:
    """With the lead's `length`, a point outside it is refused. A further column that cannot be read is passed over."""
    table = open_data(path)
    try:
        return _profile(table, path.name, length)
    except InputError as error:  # a study has no `columns` to state
        cause = re.sub("(choose two with|state) `columns`( and `units`)?", "head the two z and T", error.cause)
        raise InputError(cause, error.key, str(path)) from None


def _profile(table: Table, name: str, length: float | None) -> Profile:
    z, T = _columns(table)
    if _is_gas(table.heading(T)):
        raise InputError(f"{shown(table.label(T))} is the temperature of the gas, and no column gives that of the lead")
    read = table.read((POSITION, MEASURED), (z, T))
    places, temperatures = read.values.T
    _check_one_line(table, z, places)
    if length is not None:
        for at in np.flatnonzero(np.abs(places - places.clip(0.0, length)) > OVERHANG * length)[:1]:
            raise InputError(
                f"line {read.lines[at]}: z = {places[at]:g} m is outside the lead, which is {length:g} m long; "
                "if z is not in metres, give its unit in the header, as in z (mm)"
            )
        places = places.clip(0.0, length)
    if places[0] > places[-1]:  # so that the two sides of a joint stay in order
        places, temperatures = places[::-1], temperatures[::-1]
    order = np.argsort(places, kind="stable")
    return Profile(
        Series(table.label(z), places[order], places[order], read.units[0]),
        Series(table.label(T), places[order], temperatures[order], read.units[1]),
        *_other_columns(table, z, T),
        [f"in {name}, {notice}" for notice in lines_passed_over(read.missing, "no temperature is given")],
    )


def _columns(table: Table) -> list[int]:
    """The columns of z and T. A line that was cut through a model runs along the one coordinate that varies."""
    if is_history(table):
        times = shown(table.label(time_columns(table)[0]))
        raise InputError(f"the column {times} holds times, so this is a history; a profile needs a column of z")
    coordinates = coordinate_columns(table)
    varying = [i for i in coordinates.values() if table.varies(i)]
    among = [i for i in table.sheet.numeric if i not in time_columns(table)]
    if len(coordinates) > 1 and varying and coordinates.get(Z) not in varying:
        if len(varying) > 1:
            names = " and ".join(shown(table.label(i)) for i in varying)
            raise InputError(f"{names} both vary: head the one that runs along the lead z")
        return [varying[0], choose_value(MEASURED, table.header, [i for i in among if i not in coordinates.values()])]
    return choose((POSITION, MEASURED), table.header, table.sheet, among if len(among) > 1 else table.sheet.numeric)


def _check_one_line(table: Table, z: int, places: Array) -> None:
    """Profiles at several moments would be compared as if they were of one."""
    for other in time_columns(table) if len(places) == len(table.sheet.rows) else ():
        if other != z and is_grid(np.column_stack([places, table.distinct(other)])):
            raise InputError(f"the table has a profile at each {shown(table.label(other))}: keep one of them")


def _other_columns(table: Table, z: int, T: int) -> tuple[dict[str, Series], dict[str, str]]:
    rest = [i for i in table.sheet.numeric if i not in (z, T)]
    reasons = dict.fromkeys(rest, "its heading names nothing that is computed along the lead")
    others = {}
    for key, column in _KNOWN.items():
        matches = [i for i in rest if table.header and _could_be(key, table.header, i)]
        if len(matches) > 1:
            reasons |= dict.fromkeys(matches, f"more than one column could be {key}")
        elif matches:
            index = matches[0]
            try:
                stated = table.headed(index, f"({column.unit})") if table.heading(index).text == key else table
                read = stated.read((POSITION, column), (z, index), gaps=True)
                others[key] = Series(table.label(index), read.values[:, 0], read.values[:, 1], read.units[1])
                del reasons[index]
            except InputError as error:
                reasons[index] = error.cause
    return others, {table.label(i): reason for i, reason in reasons.items()}


def _is_gas(heading: Heading) -> bool:
    return not _GAS_WORDS.isdisjoint(heading.words)


def _could_be(key: str, header: list[Heading], index: int) -> bool:
    heading, column = header[index], _KNOWN[key]
    if key == _GAS:
        return _is_gas(heading) and bool(candidates(column, header, [index])) and not heading.has_other_unit("K")
    return heading.text == key or heading.name(column.unit) in map(squeeze, column.names)
