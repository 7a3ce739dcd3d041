"""Tapes as they are bought and built: a material's `critical_current`, and a layer's `stacks`."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from leadfem.case.containers import Group, Items
from leadfem.case.curves import scaled
from leadfem.case.functions import FUNCTION
from leadfem.case.kinds import POSITIVE, Bounds, Count, Flag, Json, Kind, Quantity, Text, find_file
from leadfem.case.scope import Scope
from leadfem.case.stacks import by_stack
from leadfem.errors import InputError, under
from leadfem.properties.functions import FIELD, Function
from leadfem.properties.material import Material
from leadfem.properties.stacks import Bundle, Stacks
from leadfem.properties.tapes import Tape, tape_of
from leadfem.tables.tapes import inline_rows, read_tape_table
from leadfem.words import shown

_OPTIONS = ("columns", "units", "sheet", "decimal")  # they are used up when the table is read
_RECORD = ("source", "read_from", "read_columns", "read_units", "per_width")  # they describe one table, and go with it


class _Rows(Kind):
    def read(self, raw: Any, scope: Scope) -> Any:
        return tuple(map(tuple, raw))

    def json_schema(self) -> Json:
        row = {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 4}
        return {"anyOf": [{"type": "string"}, {"type": "array", "items": row}]}


class _MeasuredTape(Group):
    """The document has its rows inline."""

    def store(self, raw: Any, directory: Path) -> Any:
        stored = super().store(raw, directory)
        options = {key: stored.pop(key) for key in _OPTIONS if key in stored}
        table = stored.get("table")
        if options and not isinstance(table, str):
            raise InputError("only applies to a table that is read from a file", next(iter(options)))
        try:
            if not isinstance(table, str):
                return stored if table is None else stored | {"table": inline_rows(table)}
            path = find_file(Text("").read(table, Scope()), directory)
            tape = read_tape_table(path, **options)
        except InputError as error:
            named = isinstance(table, str) and Path(table).name not in error.cause
            raise InputError(f"{table}: " * named + error.cause, error.key or "table") from None
        record = {"read_from": path.name, "read_columns": tape.columns, "read_units": tape.units}
        return stored | {"table": tape.rows, "per_width": tape.per_width} | record

    def read(self, raw: Any, scope: Scope) -> Any:
        return {
            key: tuple(entry) if isinstance(entry, list) else entry for key, entry in super().read(raw, scope).items()
        }

    def put(self, raw: Any, path: str, value: Any, directory: Path) -> Any:
        changed = super().put(raw, path, value, directory)
        if path.partition(".")[0] not in ("table", *_OPTIONS) or changed is None:
            return changed
        return self.store({key: entry for key, entry in changed.items() if key not in _RECORD}, directory)


def _size(help: str, **options: Any) -> Quantity:
    return Quantity(help, "m", POSITIVE, **options)


_HEADING = FUNCTION.keys["sheet"]
CRITICAL_CURRENT = _MeasuredTape(
    "of one tape, as it was measured",
    {
        "table": _Rows("a file name, or rows of T, B, any angle and the critical current, in SI", required=True),
        "width": _size("the width of the tape that was measured", required=True),
        "thickness": _size("its whole thickness", required=True),
        "scale": Quantity("a factor on every current", "", POSITIVE, default=1.0),
        "columns": Items("the columns of T, B, any angle and the current", _HEADING, length=(3, 4)),
        "units": Items("the units of those columns, in place of the header's", Text(""), length=(3, 4)),
        **{key: FUNCTION.keys[key] for key in ("sheet", "decimal", "source", "read_from", "read_units")},
        "read_columns": Items("the columns that it was read from", Text(""), length=(3, 4)),
        "per_width": Flag("whether an inline table's currents are per metre of width"),
    },
)

_MANY = Bounds("between 1 and 1000", 1, 1000)
STACKS = Group(
    "stacks of tapes that stand evenly round what lies under them, flat side down",
    {
        "count": Count("how many stacks", "", _MANY, required=True),
        "tapes": Count("in each stack", "", _MANY, default=1),
        "width": _size("of a tape; by default that of a measured one"),
        "thickness": _size("of a tape; by default that of a measured one"),
        "resistance": by_stack("in series with each stack: its joints at both ends together", "ohm", 0.0),
        "scale": by_stack("a factor on each stack's critical current; 0 is a broken one", "", 1.0),
    },
)


def measured(stated: Json, critical: float | None, fallback: float | None) -> Tape:
    """`fallback` is the critical temperature where neither the case nor the table tells one."""
    factor = stated.get("scale", 1.0) * (stated["width"] if stated.get("per_width") else 1.0)
    rows = tuple((*row[:3], row[3] * factor) for row in stated["table"])
    source = stated.get("source") or (f"the table {name}" if (name := stated.get("read_from")) else "the case file")
    tape = tape_of(Tape(rows, stated["width"], stated["thickness"], source, critical, fallback))
    try:
        assert tape.critical_temperature
    except InputError as error:
        raise under("critical_current.table", error) from None
    return tape


def stack_sizes(stated: Json, material: Material) -> float:
    """Fills in the tapes' size, and gives their whole section."""
    if (law := material.critical_current_density) is None:
        raise InputError(f"are of superconducting tapes, and {shown(material.name)} has no critical current")
    if stray := sorted(law.variables - FIELD):
        raise InputError(f"need one J_c throughout, but that of {shown(material.name)} depends on {stray[0]}")
    for key in ("width", "thickness"):
        if key not in stated and material.tape is None:
            raise InputError(f"is missing: give it, as {shown(material.name)} is not a measured tape", key)
        stated.setdefault(key, getattr(material.tape, key, None))
    return stated["count"] * stated.setdefault("tapes", 1) * stated["width"] * stated["thickness"]


def stacked(stated: Json, material: Material, radius: float, scale: float) -> tuple[Material, Bundle]:
    """The layer's material, with the stacks' mean `scale` in its J_c; and its tapes, which stand on this radius."""
    stacks = Stacks(stated["count"], stated["tapes"], stated["width"], stated["thickness"], radius)
    if stacks.count > stacks.most:
        raise InputError(
            f"{stacks.count} stacks of {stacks.width * 1e3:.4g} mm do not fit round a diameter of "
            f"{radius * 2e3:.4g} mm: it has room for {stacks.most}, and they need {stacks.least_radius * 2e3:.4g} mm",
            "count",
        )
    if material.tape and material.tape.thickness != stacks.thickness:
        # More metal on a measured tape adds nothing to its critical current.
        material = _with_density_times(material, material.tape.thickness / stacks.thickness)
    assert material.critical_current_density and material.critical_temperature
    bends = tuple(material.tape.table.temperatures.tolist()) if material.tape else ()
    bundle = Bundle(stacks, material.critical_current_density, material.critical_temperature, bends)
    return material if scale == 1 else _with_density_times(material, scale), bundle


@lru_cache(maxsize=64)
def _with_density_times(material: Material, factor: float) -> Material:
    density: Function | None = material.critical_current_density
    return replace(material, critical_current_density=density and density.mapped(scaled, factor))
