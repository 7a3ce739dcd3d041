"""The look of every plot. No display is needed, and users' text is never read as mathematics.

with plot(rows=2) as (figure, (top, bottom)):
    x = scale(bottom.xaxis, "Current", "A", currents)
    y = scale_for_key(top.yaxis, "cold_end_heat_W", heats)
    top.plot(currents / x, heats / y, label=name)
    legend(top)
save(figure, folder.path("sweep.png"))  # and `page.image(figure)` for a report
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, MaxNLocator, NullFormatter, ScalarFormatter
from numpy.typing import ArrayLike

from leadfem.output.units import label, si_unit, unit_for

INK, GREY, RULE = "#1d2733", "#66717e", "#dde2e7"
RED, BLUE, GREEN, AMBER = "#b8432f", "#1f66a8", "#2e8466", "#c98a1b"
COLOURS = (BLUE, RED, GREEN, AMBER, "#7655a3", "#3aa0b5", "#a5577e", GREY)
WIDTH = 8.4  # inches: a report's column
DPI = 150

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # the browser has glyphs for scripts that matplotlib's font lacks
    "svg.hashsalt": "leadfem",
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or each drawing measures every label, to place a title
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@contextmanager
def styled() -> Iterator[None]:
    # From the defaults, since a user's matplotlibrc may send all text through LaTeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


@contextmanager
def plot(
    rows: int = 1, columns: int = 1, *, height: float | None = None, width: float = WIDTH, **subplots: Any
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure and its axes, row by row, to draw on inside the block. Rows share x unless `sharex=False`."""
    with styled():
        figure = Figure(figsize=(width, height or 1.5 + 1.8 * rows), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False, **{"sharex": "col", **subplots})
        yield figure, list(axes.flat)
        for axis in (axis for each in figure.axes for axis in (each.xaxis, each.yaxis) if axis.get_scale() == "log"):
            _plain_logarithms(axis)
        figure.align_ylabels()


def _plain_logarithms(axis: Axis) -> None:
    """matplotlib's own labels for these are mathematics."""
    low, high = sorted(axis.get_view_interval())
    labelled = "123456789" if high < 5 * low else "125" if high < 50 * low else ""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    some = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in labelled else "")
    axis.set_minor_formatter(some if labelled else NullFormatter())


def scale(axis: Axis, name: str, si: str, values: ArrayLike) -> float:
    """Label an axis with a handy unit for these values in SI, and return that unit's size: divide by it to plot."""
    values = np.abs(np.asarray(values, dtype=float))
    unit = unit_for(si, values[np.isfinite(values)].max(initial=0.0))
    axis.set_label_text(shorten(name, 48) + (f" ({unit.symbol})" if unit.symbol else ""))
    return unit.size


def scale_for_key(axis: Axis, key: str, values: ArrayLike) -> float:
    """`scale` for a summary key or a column, which carries its unit in its name."""
    return scale(axis, label(key), si_unit(key), values)


def shorten(text: str, most: int = 32) -> str:
    """Users' text on one line, and short enough to leave room for the plot."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def legend(axes: Axes, **options: Any) -> None:
    """A legend of all that was given a label, even one that starts with an underscore, which matplotlib would hide."""
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
    labels = {artist: str(artist.get_label() or "") for artist in drawn}
    labels = {
        artist: text for artist, text in labels.items() if not re.fullmatch(r"|_(child|container)\d+|_nolegend_", text)
    }
    if labels:
        box = axes.legend(list(labels), [" "] * len(labels), **options)
        for entry, text in zip(box.get_texts(), labels.values(), strict=True):
            entry.set_text(shorten(text, 40))


def legend_above(axes: Axes) -> None:
    """A legend over the plot, in as many columns as fit."""
    for columns in (6, 5, 4, 3, 2, 1):
        legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.4)
        box = axes.get_legend()
        if box is None or box.get_window_extent().width < 0.85 * axes.figure.bbox.width:
            return


def _lay_out(figure: Figure) -> None:
    """Once, with its ticks fixed. Left to itself, matplotlib finds them a dozen times for each file."""
    if not isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        return
    for axis in (axis for each in figure.axes for axis in (each.xaxis, each.yaxis)):
        if isinstance(axis.get_major_locator(), MaxNLocator) and type(axis.get_major_formatter()) is ScalarFormatter:
            ticks, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
            labels, slack = np.array(axis.get_major_formatter().format_ticks(list(ticks))), 1e-10 * (high - low)
            inside = (low - slack <= ticks) & (ticks <= high + slack)
            fixed = FixedFormatter(labels[inside].tolist())
            fixed.set_offset_string(axis.get_major_formatter().get_offset())
            axis.set_major_locator(FixedLocator(ticks[inside].tolist()))
            axis.set_major_formatter(fixed)
    engine.execute(figure)
    figure.set_layout_engine(None)


def svg(figure: Figure) -> str:
    text = io.StringIO()
    with styled():
        _lay_out(figure)
        figure.savefig(text, format="svg", dpi=160, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    drawing = text.getvalue()
    drawing = drawing[drawing.index("<svg") :]
    # Both are narrower than the font that matplotlib measured with, so labels keep clear of one another.
    drawing = re.sub(r"'DejaVu Sans'(, '[^']+')*", "'Helvetica Neue', 'Arial'", drawing)
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", drawing)  # XML cannot hold these


def save(figure: Figure, path: Path) -> None:
    """Write a picture, in the format that the name's suffix asks for."""
    with styled():
        _lay_out(figure)
        quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if path.suffix == ".png" else {}
        figure.savefig(path, dpi=DPI, **quick)


def stream_colour(number: int) -> str:
    return (BLUE, GREEN, "#7655a3", AMBER)[number % 4]
