"""Shortcuts for the numbers that sweeps and ramps change most. Each writes straight into a lead's frozen parts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from leadfem.case.checks import check_probes
from leadfem.case.kinds import Bounds, Json
from leadfem.case.model import Lead
from leadfem.case.slots import Keys, entry_at, slot_of
from leadfem.errors import InputError

T = TypeVar("T")
Writer = Callable[[Lead, float], Lead | None]  # None for a value that needs the lead's checks

_NOTHING = 1e-6  # A: a lead with less has no current to check


class Shortcut(NamedTuple):
    keys: Keys
    bounds: Bounds
    write: Writer

    def written(self, lead: Lead, number: float) -> Lead | None:
        return self.write(lead, number) if self.bounds.low <= number <= self.bounds.high else None


def with_fields(part: T, **fields: Any) -> T:
    """`dataclasses.replace` at a tenth of the cost, for a frozen dataclass that caches and checks nothing."""
    changed = object.__new__(type(part))
    vars(changed).update(vars(part), **fields)
    return changed


def _write_current(lead: Lead, current: float) -> Lead | None:
    if min(abs(current), lead.current) < _NOTHING:
        return None
    return with_fields(lead, current=abs(current), polarity=1.0 if current > 0 else -1.0)


def _write_flow(stream: str, lead: Lead, flow: float) -> Lead | None:
    if not flow:  # the lead may then have nothing to fix its temperature
        return None
    coolants = [with_fields(each, mass_flow=flow) if each.name == stream else each for each in lead.coolants]
    return with_fields(lead, coolant=coolants.pop(0) if lead.coolant else None, streams=tuple(coolants))


def _write_length(index: int, lead: Lead, length: float) -> Lead | None:
    segments, moved = list(lead.segments[:index]), {}
    end = lead.segments[index].start
    for segment, size in zip(
        lead.segments[index:], [length, *(s.length for s in lead.segments[index + 1 :])], strict=True
    ):
        start, end = end, end + size
        if size < 2e-9 * end:
            return None
        segments.append(replace(segment, start=start, end=end))
        moved[segment.end] = end
    coolants = [with_fields(each, enters=moved.get(each.enters, each.enters)) for each in lead.coolants]
    lead = with_fields(
        lead, segments=tuple(segments), coolant=coolants.pop(0) if lead.coolant else None, streams=tuple(coolants)
    )
    try:
        check_probes(lead)
    except InputError:
        return None
    return lead


def shortcuts_of(lead: Lead, document: Json) -> dict[str, Shortcut]:
    """The shortcuts by path, for the values that the document states as plain numbers. No table depends on them."""
    writers: dict[str, Writer] = {"current": _write_current}
    for coolant in lead.coolants:
        if isinstance(coolant.mass_flow, float):
            writers[f"{coolant.path}.mass_flow"] = partial(_write_flow, coolant.name)
    if "z" not in lead.variables and not any(segment.taper for segment in lead.segments):
        writers |= {f"segments.{s.name}.length": partial(_write_length, i) for i, s in enumerate(lead.segments)}
    slots = {path: slot_of(document, path) for path in writers}
    return {
        path: Shortcut(keys, quantity.bounds, writers[path])
        for path, (keys, kind) in slots.items()
        if isinstance(entry_at(document, keys), str | float | int) and (quantity := kind.as_quantity())
    }
