"""The figures and the warnings of `[[enclosures]]`."""

from collections.abc import Iterator

from leadfem.model.problem import Problem
from leadfem.model.readings import Readings
from leadfem.results.omissions import Omission
from leadfem.results.solution import Summary

_MUCH = 0.05  # a share of a surface's view that could move any figure


def radiated_heats(readings: Readings) -> list[float]:
    """What each surface of each enclosure loses."""
    return [float(heat) for each in readings.enclosures for heat in each.radiated]


def add_enclosure_figures(figures: Summary, problem: Problem, readings: Readings) -> None:
    """At a held surface, `heat_W` stays what its holder takes, which covers the radiation already."""
    for enclosure, reading in zip(problem.case.enclosures, readings.enclosures, strict=True):
        held = {p.name for p, fixed in zip(problem.patches, problem.dirichlet, strict=True) if fixed is not None}
        figures.setdefault("enclosures", {})[str(enclosure.number)] = {"ambient_heat_W": reading.to_ambient}
        for name, heat in zip(enclosure.surfaces, reading.radiated.tolist(), strict=True):
            figures["boundaries"][name]["radiated_W"] = heat
            figures["boundaries"][name]["heat_W"] += heat * (name not in held)


def enclosure_warnings(problem: Problem, readings: Readings) -> Iterator[str]:
    for enclosure, reading in zip(problem.case.enclosures, readings.enclosures, strict=True):
        if reading.blocked > 0.01:
            yield Omission(
                f"up to {reading.blocked:.0%} of a surface's view in enclosure {enclosure.number} falls on walls that "
                f"it does not list, which count as black at its ambient of {enclosure.ambient:.4g} K",
                *(("*",) if reading.blocked > _MUCH else ("*.radiated_W", "enclosures.*")),
            )
