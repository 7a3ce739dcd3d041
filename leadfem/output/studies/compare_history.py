"""A transient beside histories in time; and, for any data, what might explain the gap."""

from typing import TYPE_CHECKING, Any

import numpy as np

from leadfem.output.studies.view import Charts, Data, TextTable, View, amount, figure_amount, label
from leadfem.output.units import number, percent, si_unit
from leadfem.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CHARTS = 6


def with_explanation(answer: str, data: Data) -> str:
    return " ".join(filter(None, [answer, data.get("explanation")]))


def causes_table(data: Data) -> TextTable:
    rows = [[c["input"], number(c["factor"], 4), percent(max(c["closes"], 0.0))] for c in data.get("causes", ())]
    return TextTable(["If this input", "were multiplied by", "it would close"], rows)


def difference_tables(data: Data, unit: str, places: dict[str, str]) -> list[TextTable]:
    """What became of each column of the data. `places` has further headings, each with its key."""
    rows = [
        [
            column["heading"],
            label(key),
            figure_amount(key, column["max_difference"], 3),
            percent(column["relative_difference"]),
            *(amount(column[place], unit, 4) for place in places.values()),
        ]
        for key, column in data["columns"].items()
    ]
    compared = TextTable(["Column", "Compared with", "Largest difference", "Share", *places], rows, text=2)
    passed = TextTable(["Passed over", "Why"], list(map(list, data["passed_over"].items())), text=2)
    return [*_read_table(data), compared, *[passed] * bool(data["passed_over"])]


def _read_table(data: Data) -> list[TextTable]:
    """The file's columns, as they were understood. Findings that an earlier version stored do not have them."""
    rows = [
        [
            column["heading"],
            column["unit"] or "SI",
            *(figure_amount(column["key"], column[end]) for end in ("min", "max")),
        ]
        for column in data.get("read", ())
    ]
    if data.get("counted_from"):
        rows[0][1] += f", from {data['counted_from']}"
    return [TextTable(["Read from the file", "In", "From", "To"], rows, text=2)] if rows else []


def _worst_first(data: Data) -> list[tuple[str, Data]]:
    return sorted(data["columns"].items(), key=lambda item: -item[1]["relative_difference"])


def view(data: Data) -> View:
    key, worst = _worst_first(data)[0]
    answer = (
        f"{worst['heading']} differs most from the data, by {figure_amount(key, worst['max_difference'], 3)} "
        f"({percent(worst['relative_difference'])}) at {amount(worst['max_difference_time_s'], 's', 4)}."
    )
    moments = {"At": "max_difference_time_s", "They part at": "parts_at_time_s"}
    tables = [*difference_tables(data, "s", moments), causes_table(data)]
    points = [
        [key, *row] for key, column in data["columns"].items() for row in zip(*column["along"].values(), strict=True)
    ]
    return View("Comparison", with_explanation(answer, data), tables, csv=[["key", *worst["along"]], *points])


def charts(data: Data, solution: Solution) -> Charts:
    return [
        (_chart(key, column, solution), f"{column['heading']} beside the data, and the difference at each time.")
        for key, column in _worst_first(data)[:MOST_CHARTS]
    ]


def _chart(key: str, column: Data, solution: Solution) -> "Figure":
    from leadfem.output import plots

    assert solution.history
    times, measured, calculated = map(np.array, column["along"].values())
    dots: dict[str, Any] = {"color": plots.RED, "markersize": 4 if len(times) < 100 else 1.5}
    with plots.plot(2, height_ratios=[2, 1]) as (figure, (top, bottom)):
        per = plots.scale_for_key(bottom.xaxis, "time_s", solution.history["time_s"])
        size = plots.scale_for_key(top.yaxis, key, [measured, calculated])
        top.plot(solution.history["time_s"] / per, solution.history[key] / size, label="calculated")
        top.plot(times / per, measured / size, "o", label="data", **dots)
        plots.legend(top)
        difference = calculated - measured
        difference /= plots.scale(bottom.yaxis, "Calculated − data", si_unit(key), difference)
        bottom.axhline(0, color=plots.GREY, linewidth=0.8)
        bottom.plot(times / per, difference, "o", **dots)
    return figure
