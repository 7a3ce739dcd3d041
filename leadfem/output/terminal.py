"""The short table that a run prints."""

from dataclasses import replace

from leadfem.output.headline import (
    NOT_COMPUTED,
    checks,
    circumstances,
    last_figures,
    main_figures,
    meaning,
    with_errors,
)
from leadfem.output.ranking import ranking
from leadfem.output.units import Shown
from leadfem.results.solution import Summary

_MOST_DETAILS, _MOST_INPUTS = 8, 3


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _aligned(shown: Shown, digits: int) -> str:
    return " " * (digits - len(shown.value)) + str(replace(shown, mesh=""))


def summary_table(summary: Summary) -> str:
    """The main figures in engineers' units with their error bars, then the checks and the warnings."""
    details = [
        *(f"probes.{name}.temperature_K" for name in summary.get("probes", {})),
        *(f"joints.{name}.temperature_K" for name in summary.get("joints", {})),
        *(f"joints.{name}.heat_W" for name, joint in summary.get("joints", {}).items() if joint.get("heat_W")),
        *(
            f"boundaries.{name}.heat_W"
            for name, boundary in summary.get("boundaries", {}).items()
            if name not in ("cold_end", "warm_end") and boundary.get("heat_W")
        ),
    ]
    moment = last_figures(summary) + with_errors(summary, details[:_MOST_DETAILS])
    blocks = {"": main_figures(summary), "At the end": moment} if "peaks" in summary else {"": moment}
    figures = [shown for block in blocks.values() for _, shown in block if shown != NOT_COMPUTED]
    digits = max((len(shown.value) for shown in figures), default=0)
    rows = {
        heading: [(name, _aligned(shown, digits), shown) for name, shown in block] for heading, block in blocks.items()
    }
    names = [name for block in blocks.values() for name, _ in block] + [name for name, _ in checks(summary)]
    width = max(map(len, names), default=0)
    column = max((len(text) for block in rows.values() for _, text, _ in block), default=0)
    lines = [text for text in (summary.get("title"), circumstances(summary)) if text]
    for heading, block in rows.items():
        lines += ["", heading] if heading else [""]
        for name, text, shown in block:
            mesh = f"  mesh ± {shown.mesh} {shown.unit}" if shown.mesh else ""
            lines.append(f"  {name:<{width}}  {text:<{column}}{mesh}".rstrip())
    if len(details) > _MOST_DETAILS:
        lines.append(f"  and {len(details) - _MOST_DETAILS} more in summary.json")
    lines += [f"  {name:<{width}}  {text}" for name, text in checks(summary)]
    if summary.get("error_estimates"):
        lines.append(f"  {meaning(summary)}")
    if ranked := ranking(summary)[:_MOST_INPUTS]:
        lines += [
            "",
            "Measure first:",
            *(f"  {each.path} ({each.deviation}) moves the {each.effect}" for each in ranked),
        ]
    if summary.get("warnings"):
        lines += ["", *(f"Warning: {warning}" for warning in summary["warnings"])]
    return "\n".join(map(printable, lines))
