"""A section through a built-in lead: true along its length, and as wide as the page allows."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from leadfem.arrays import Array
from leadfem.case.model import Condition, Lead, Segment
from leadfem.output.plots import GREEN, GREY, INK, legend_above, plot, scale, shorten, stream_colour
from leadfem.properties.material import Material

_COPPER = "#dba377"
_FILLS = ("#9fb4c7", "#d9c77e", "#a9c5a0", "#c3a6c9", "#e3a9a1", "#8fc5c9", "#c4c4c4")
_LETTERS_ACROSS = 105  # how many fit along the lead
_MOST_MATERIALS = 6  # in the legend; the table of segments names them all


def drawing(lead: Lead) -> Figure:
    length = lead.segments[-1].end
    reach = max(
        float(_outline(segment, segment.start, segment.end)[1].max()) + _wrapping(segment) for segment in lead.segments
    )
    with plot(height=3.3) as (figure, (axes,)):
        along = scale(axes.xaxis, "Distance from the cold end", "m", length)
        across = scale(axes.yaxis, "Radius", "m", reach)
        sheet = _Sheet(axes, along, across, length, reach)
        for index, segment in enumerate(lead.segments):
            sheet.segment(segment, index + 1)
        sheet.joints(lead)
        sheet.gas(lead)
        sheet.probes(lead)
        axes.plot([-0.02 * length / along, 1.02 * length / along], [0, 0], "-.", color=INK, linewidth=0.5)
        axes.set(
            xlim=(-0.03 * length / along, 1.03 * length / along), ylim=(-1.5 * reach / across, 1.75 * reach / across)
        )
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= 1.2 * reach / across])
        axes.grid(False)
        legend_above(axes)
    return figure


def _outline(segment: Segment, start: float, end: float) -> tuple[Array, Array]:
    """Some z, and the radii there."""
    z = np.linspace(start, end, 101 if segment.taper else 2)
    return z, segment.shape.radii(z)


def _wrapping(segment: Segment) -> float:
    return sum(layer.thickness for layer in segment.outer.insulation)


def _is_copper(material: Material) -> bool:
    return "copper" in material.description and material.critical_temperature is None


class _Sheet:
    """Takes places in metres, and names each kind of mark once for the legend."""

    def __init__(self, axes: Axes, along: float, across: float, length: float, reach: float) -> None:
        self.axes, self.along, self.across, self.length, self.reach = axes, along, across, length, reach
        self.fills: dict[str, str] = {}
        self.named: set[str] = set()

    def once(self, name: str) -> str:
        fresh = name not in self.named
        self.named.add(name)
        return name if fresh else ""

    def ring(self, name: str, z: Array, inner: Array, outer: Array, **style: Any) -> None:
        for low, high in [(inner, outer), (-outer, -inner)] if inner.any() else [(-outer, outer)]:
            corners = np.column_stack([np.append(z, z[::-1]) / self.along, np.append(low, high[::-1]) / self.across])
            self.axes.add_patch(Polygon(corners, label=self.once(name), linewidth=0.7, **style))

    def line(self, name: str, z: list[float], r: list[float], *form: str, **style: Any) -> None:
        self.axes.plot([x / self.along for x in z], [y / self.across for y in r], *form, label=self.once(name), **style)

    def text(self, text: str, z: float, r: float, **style: Any) -> None:
        self.axes.text(z / self.along, r / self.across, text, **{"ha": "center", "va": "center", "size": 9, **style})

    def segment(self, segment: Segment, number: int) -> None:
        start, end = segment.start, segment.end
        z, radii = _outline(segment, start, end)
        for ring, layer in enumerate(segment.layers):
            name = layer.material.name
            first_copper = _is_copper(layer.material) and _COPPER not in self.fills.values()
            fill = self.fills.setdefault(name, _COPPER if first_copper else _FILLS[len(self.fills) % len(_FILLS)])
            name = shorten(name, 24) if list(self.fills).index(name) < _MOST_MATERIALS else ""
            self.ring(name, z, radii[ring], radii[ring + 1], facecolor=fill, edgecolor=INK)
        if wrapping := _wrapping(segment):
            self.ring("insulation", z, radii[-1], radii[-1] + wrapping, facecolor="white", edgecolor=GREY, hatch="////")
        level = start
        if (below := segment.outer.below) is not None:
            level = min(max(below.level, start), end)
            self.surround("liquid", segment, start, level)
        if replace(segment.outer, below=None) != Condition():
            self.surround("liquid" if segment.outer.liquid else "side exchange", segment, level, end)
        room = int(_LETTERS_ACROSS * segment.length / self.length)
        if room >= len(str(number)):
            name = f"{number}  {shorten(segment.name)}"
            self.text(name if len(name) <= room else str(number), (start + end) / 2, -1.3 * self.reach)

    def surround(self, name: str, segment: Segment, start: float, end: float) -> None:
        if end > start:
            colour = "#cfe4f5" if name == "liquid" else "#e9ece4"
            z, radii = _outline(segment, start, end)
            self.ring(
                name,
                z,
                radii[-1] + _wrapping(segment),
                np.full_like(z, 1.12 * self.reach),
                facecolor=colour,
                edgecolor="none",
                zorder=0,
            )

    def joints(self, lead: Lead) -> None:
        for joint in lead.joints:
            z = lead.segments[joint.position - 1].end if joint.position else 0.0
            radius = max(s.shape.radii(z)[-1] for s in lead.segments[max(joint.position - 1, 0) : joint.position + 1])
            self.line("joint", [z, z], [-radius, radius], color=INK, linewidth=2.6, solid_capstyle="butt")
            if joint.intercept != Condition():
                self.line("heat intercept", [z], [radius + 0.12 * self.reach], "^", color=GREEN, markersize=8)

    def gas(self, lead: Lead) -> None:
        for number, coolant in enumerate(lead.coolants):
            height, colour = (1.5 - 0.4 * number / len(lead.coolants)) * self.reach, stream_colour(number)
            called = coolant.name if coolant is not lead.coolant else "liquid" if coolant.fluid.liquid else "gas"
            for segment in filter(coolant.passes, lead.segments):
                cools = any(each.stream == coolant.name for each in segment.exchangers)
                name, form = (f"{called}, cooling", "-") if cools else (f"{called}, passing", ":")
                self.line(name, [segment.start, segment.end], [height, height], form, color=colour)
            outlet, arrow = (self.length, ">") if coolant.sign > 0 else (0.0, "<")
            self.line("", [coolant.enters], [height], "o", color=colour)
            self.line("", [outlet], [height], arrow, color=colour, markersize=8)

    def probes(self, lead: Lead) -> None:
        for _, (*across, z) in lead.probes:
            radius = sum(x * x for x in across) ** 0.5
            self.line("probe", [z], [radius], "o", color=INK, markerfacecolor="white")
