"""How the 1D model divides a section: into annuli of one temperature each, and paths of one potential each.

An annulus is the control volume of a node in radius. Nodes lie on the faces of the layers and within thick ones, so a
wall has a temperature of its own, and the layers on both sides of a perfect contact share one. A layer whose thermal
resistance cannot matter has a single node, and a section in which nothing can differ is not divided at all.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array
from leadfem.case.layers import one_conductor_cause
from leadfem.case.model import Condition, Segment
from leadfem.case.shape import Shape
from leadfem.hashing import hashed_once
from leadfem.model.properties import property_of
from leadfem.model.skin import skin_depth
from leadfem.model.tables import local_state
from leadfem.properties.functions import Function, as_function

_NEGLIGIBLE = 0.02  # of the thermal resistances that lie in series with a layer's
_BEST_FILM = 1e-4  # m² K/W: the least resistance that is taken to lie in series
_QUICKEST = 0.02  # s: heat takes this long to cross the thinnest annulus, or 1/500 of a shorter transient
_GROWTH, _FEWEST_ACROSS = 1.8, 5  # of the annuli in a thick layer, from its faces inward
_THINNEST = 1 / 128  # of its layer


class Part(NamedTuple):
    """The piece of a layer that lies in one annulus, between two shares of the layer's area."""

    layer: int  # the core is 0
    low: float
    high: float
    annulus: int


class Link(NamedTuple):
    """What lies between two neighbouring nodes: a piece of a layer or, with no width, the contact under that layer."""

    layer: int
    low: float
    high: float


class Needs(NamedTuple):
    """What the rest of the case asks of a segment's division."""

    refine: float
    duration: float  # of a transient, in s; zero in a steady state
    frequency: float
    has_terms: bool  # a term of the user's may act on any wall or layer
    has_paths: bool  # its conducting layers each have a potential
    has_step: bool  # its layers do not all meet a neighbour's


@dataclass(frozen=True)
class AnnulusShape(Shape):
    """The radii of some parts of a section that lie side by side."""

    parts: tuple[Part, ...]

    def _radii(self, z: Array | float) -> Array:
        squares = np.square(super()._radii(z))
        places = [(self.parts[0].layer, self.parts[0].low), *((part.layer, part.high) for part in self.parts)]
        return np.sqrt([squares[i] + share * (squares[i + 1] - squares[i]) for i, share in places])


@hashed_once
@dataclass(frozen=True)
class Division:
    """Annuli, parts and links all run outward. Link i joins annulus i to the next."""

    parts: tuple[Part, ...]
    links: tuple[Link, ...]
    conductors: tuple[int, ...]  # the layers that carry current
    has_paths: bool  # each of those has a potential of its own; otherwise they share one
    stacks: int  # how many have currents of their own, each with its sector of the other layers
    free_walls: tuple[bool, bool]  # whether the innermost and the outermost annulus follow their wall, not the ends

    @property
    def count(self) -> int:
        """The number of annuli."""
        return len(self.links) + 1

    @property
    def divided(self) -> bool:
        return bool(self.links or self.has_paths or self.stacks)

    def parts_of(self, annulus: int) -> tuple[Part, ...]:
        return tuple(part for part in self.parts if part.annulus == annulus)

    @cached_property
    def shares(self) -> Array:
        """The share of each layer's area that lies in each annulus, by (layer, annulus)."""
        shares = np.zeros((self.parts[-1].layer + 1, self.count))
        for part in self.parts:
            shares[part.layer, part.annulus] += part.high - part.low
        return shares

    @lru_cache(maxsize=256)  # noqa: B019, since equal divisions share it
    def annuli_of(self, *layers: int) -> slice:
        """The annuli from the first of these layers to the last."""
        annuli = [part.annulus for part in self.parts if part.layer in layers]
        return slice(min(annuli, default=0), max(annuli, default=0) + 1)

    @property
    def carrier(self) -> int | None:
        """The one annulus that carries all of the current at one potential, if there is such a one."""
        annuli = self.annuli_of(*self.conductors)
        return annuli.start if annuli.stop - annuli.start == 1 and not (self.has_paths or self.stacks) else None

    @cached_property
    def held(self) -> Array:
        """For each annulus, 1 if it meets an end, a joint or a neighbour, and 0 if it is a free wall."""
        held = np.ones(self.count)
        held[0], held[-1] = (not free for free in self.free_walls)
        return held

    def wall(self, in_bore: bool) -> int:
        return 0 if in_bore else self.count - 1

    def areas(self, shape: Shape, z: Array | float) -> Array:
        """The annuli's areas, along a new first axis."""
        return np.tensordot(self.shares.T, shape.areas(z), 1)

    @cached_property
    def depths(self) -> Array:
        """Where each annulus's node lies, as its layer's number plus its share of that layer's area."""
        return np.array([0.0, *(link.layer + link.high + 1e-9 * (link.low == link.high) for link in self.links)])

    def node_radii(self, shape: Shape, z: float) -> Array:
        """The least and the greatest radius that has each annulus's temperature."""
        squares = np.square(shape.radii(z))
        within = [squares[i] + share * (squares[i + 1] - squares[i]) for i, *ends in self.links for share in ends]
        return np.sqrt([squares[0], *within, squares[-1]]).reshape(-1, 2)


@lru_cache(maxsize=512)
def typical(function: Function, segment: Segment) -> float:
    """A property at 77 K in the middle of a segment, in a weak field."""
    where = {**segment.along(np.full(1, (segment.start + segment.end) / 2), 0.0), "y": 0.0, "B": 0.01, "angle": 0.8}
    return max(property_of(function)(local_state(np.full(1, 77.0), where)).value.item(), 1e-30)


def conductors_of(segment: Segment) -> tuple[int, ...]:
    layers = tuple(i for i, layer in enumerate(segment.layers) if layer.material.carries_current)
    return layers or (0,) * (segment.superconducting_below is not None)


def _exchanging_walls(segment: Segment, needs: Needs) -> tuple[bool, bool]:
    """Whether heat may cross the bore's wall, and the outer one."""
    wetted = {exchanger.cooling.acts_on for exchanger in segment.exchangers}
    inner, outer = (
        needs.has_terms or side in wetted or getattr(segment, side) != Condition() for side in ("inner", "outer")
    )
    return inner and segment.inner_radius > 0, outer


def _resistances(segment: Segment) -> Array:
    """The thermal resistance of each layer and of the contact under it, in m² K/W, by (layer, which)."""
    rows = []
    for layer in segment.layers:
        across = (layer.outer_radius - layer.inner_radius) / typical(layer.material.along("conductivity", "r"), segment)
        contact = layer.contact.thermal_resistance
        rows.append((across if layer.inner_radius else across / 4, contact and typical(as_function(contact), segment)))
    return np.array(rows)


def _skin_depth(segment: Segment, index: int, needs: Needs) -> float:
    """Infinite unless an alternating current may heat the layer's skin faster than the heat spreads."""
    resistivity = segment.layers[index].material.resistivity
    if not (needs.frequency and needs.duration and resistivity):
        return math.inf
    return float(skin_depth(typical(resistivity, segment), needs.frequency))


def _resistive_layers(segment: Segment, needs: Needs) -> list[int]:
    """The layers across which the temperature may differ."""
    layers, resistances, conductors = segment.layers, _resistances(segment), conductors_of(segment)
    heated = [i for i, layer in enumerate(layers) if i in conductors or layer.heat_source is not None]
    heat_crosses = (
        needs.duration
        or needs.has_paths
        or needs.has_step
        or segment.exchangers
        or any(_exchanging_walls(segment, needs))
        or any(part.heat_source is not None for part in (segment, *layers))  # type: ignore[attr-defined]
        or resistances[:, 1].any()
    )
    resistive = []
    for i, layer in enumerate(layers):
        # Heat that passes between two heated layers need not cross what lies outside them.
        among = slice(heated[0], heated[-1] + 1) if len(heated) > 1 and heated[0] <= i <= heated[-1] else slice(None)
        beside = resistances[among].sum() - resistances[i, 0] + _BEST_FILM
        has_skin = _skin_depth(segment, i, needs) < layer.outer_radius - layer.inner_radius
        if has_skin or (heat_crosses and len(layers) > 1 and resistances[i, 0] > _NEGLIGIBLE * beside):
            resistive.append(i)
    if conductors and one_conductor_cause(segment, needs.frequency):
        return [i for i in resistive if not conductors[0] <= i <= conductors[-1]]
    return resistive


def _radial_grid(segment: Segment, index: int, needs: Needs) -> Array:
    """The nodes of a resistive layer and the edges of their annuli, in turn, as shares of its area."""
    layer, refine = segment.layers[index], min(needs.refine, 2.0)
    material, radii = layer.material, np.array([layer.inner_radius, layer.outer_radius])
    if not (needs.duration and material.heat_capacity and material.density):  # the conductivity integral is exact
        return np.linspace(0, 1, 2 * math.ceil(refine) + 1)
    capacity = material.density * typical(material.heat_capacity, segment)
    diffusivity = typical(material.along("conductivity", "r"), segment) / capacity
    depth = min(math.sqrt(diffusivity * min(_QUICKEST, needs.duration / 500)), _skin_depth(segment, index, needs) / 2)
    first = (2 * math.pi * radii * depth / layer.area).clip(_THINNEST)
    first = 2 ** (np.round(2 * np.log2(first)) / 2)  # so that nearby cases have one mesh
    (inner, outer), share = _exchanging_walls(segment, needs), np.linspace(0, 1, 1025)
    heated = [index > 0 or inner, index < len(segment.layers) - 1 or outer or not index]
    widths = (first[:, None] + math.log(_GROWTH) * np.array([share, 1 - share]))[heated].min(axis=0)
    if widths.min() < 1:  # or else heat crosses the whole layer in that time
        widths = widths.clip(max=1 / _FEWEST_ACROSS)
    cells = np.append(0.0, np.cumsum(2 / (widths[1:] + widths[:-1]))) / 1024
    grid = np.interp(np.linspace(0, cells[-1], 2 * max(round(cells[-1] * refine), 1) + 1), cells, share)
    # Edges that are graded as the nodes are suit a sudden heat, and edges halfway between them a lasting one.
    grid[1::2] = 0.7 * grid[1::2] + 0.3 * (grid[:-1:2] + grid[2::2]) / 2
    return grid.round(6)


@lru_cache(maxsize=256)
def divide(segment: Segment, needs: Needs) -> Division:
    parts, links, resistive = list[Part](), list[Link](), _resistive_layers(segment, needs)
    for index, layer in enumerate(segment.layers):
        links += [Link(index, 0.0, 0.0)] * bool(layer.contact.thermal_resistance)
        edge = 0.0
        if index in resistive:
            grid = _radial_grid(segment, index, needs).tolist()
            for low, between, high in zip(grid[::2], grid[1::2], grid[2::2], strict=False):
                parts.append(Part(index, edge, edge := between, len(links)))
                links.append(Link(index, low, high))
        parts.append(Part(index, edge, 1.0, len(links)))
    conductors, stacks = (
        conductors_of(segment),
        sum(len(each.circuit.scales) for each in segment.layers if each.circuit),
    )
    carrying = {part.annulus for part in parts if part.layer in (conductors or (0,))}
    inner_free, outer_free = (
        exchanges and annulus not in carrying
        for exchanges, annulus in zip(_exchanging_walls(segment, needs), (0, len(links)), strict=True)
    )
    return Division(tuple(parts), tuple(links), conductors, needs.has_paths, stacks, (inner_free, outer_free))


def end_shares(segment: Segment, division: Division) -> Array:
    """The share that each annulus takes of heat that is given to the whole section: as it conducts along the lead."""
    conducted = [typical(layer.material.conductivity, segment) * layer.area for layer in segment.layers]
    shares = conducted @ division.shares * division.held
    return shares / shares.sum()
