"""The way that a stream takes through a lead's zones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from leadfem.case.model import Coolant, Exchanger, Lead
from leadfem.errors import InputError
from leadfem.model.stream import Passage
from leadfem.model.zones import Zone

# The ranges of z that a region of the user's geometry covers, or else one of its surfaces.
Stretches = Callable[[str, str | None], list[tuple[float, float]]]


def _spans(case: Lead, zone: Zone, exchanger: Exchanger, stretches: Stretches | None) -> list[tuple[float, float]]:
    if stretches:
        return stretches(zone.name, exchanger.wall_of(zone.name))
    return [(s.start, s.end) for s in case.segments if s.name == zone.owner]


def _on_any_wall(exchanger: Exchanger) -> Exchanger:
    """One channel may wet the outside of a rod and the bore of its jacket."""
    if exchanger.cooling.acts_on == "volume":
        return exchanger
    return replace(exchanger, cooling=replace(exchanger.cooling, acts_on="outer"), surface=None)


def walls_of(passage: Passage, zones: Sequence[Zone]) -> tuple[str | None, ...]:
    """The surface of the user's geometry that a passage wets on each of its zones."""
    cooled, stream = [zones[i] for i in passage.zones], passage.exchanger.stream
    return tuple(each.wall_of(zone.name) for zone in cooled for each in zone.exchangers if each.stream == stream)


def passages_of(case: Lead, coolant: Coolant, zones: Sequence[Zone], stretches: Stretches | None) -> list[Passage]:
    """A stream's passages, in the order of the flow. Cooled zones that lie side by side are one passage."""
    cooled = {i: each for i, zone in enumerate(zones) for each in zone.exchangers if each.stream == coolant.name}
    spans = sorted((span, i) for i, each in cooled.items() for span in _spans(case, zones[i], each, stretches))
    passages: list[Passage] = []
    for (start, end), i in spans:
        owner, exchanger = zones[i].owner, cooled[i]
        if not passages or start >= passages[-1].end - 1e-6 * (end - start):
            taper = next((s.shape for s in case.segments if s.name == owner and exchanger.on_taper), None)
            passages.append(Passage(owner, (i,), start, end, exchanger, taper=taper))
        elif _on_any_wall(exchanger) == _on_any_wall((last := passages[-1]).exchanger):
            passages[-1] = replace(last, zones=tuple(sorted({*last.zones, i})), end=max(last.end, end))
        else:
            cause = f"it lies beside '{last.name}' in z, so their one stream needs the same cooling in both"
            raise InputError(cause, f"regions.{zones[i].name}.cooling")
    ordered, cap = list[Passage](), math.inf
    for passage in passages[:: coolant.sign]:
        limit = passage.cooling.mass_flow
        cap = min(cap, math.inf if limit is None else limit)
        if passage.exchanger.added_flow and any(earlier.name == passage.name for earlier in ordered):
            passage = replace(passage, exchanger=replace(passage.exchanger, added_flow=0.0))  # a region's next stretch
        ordered.append(replace(passage, cap=cap) if cap < math.inf else passage)
    return ordered
