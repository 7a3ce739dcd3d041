"""What crosses the divided sections of a 1D lead: heat between annuli, and current between paths.

Each method conducts and stores heat along its annuli by itself, and integrates these terms by rules of its own. Every
rank holds all of them. Their unknowns are the whole lead's temperatures, and then the shares of the current.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.model.annuli import Annulus, RadialConduction, annuli_of, rows_of
from leadfem.model.boundary import conductance_of
from leadfem.model.division import Division
from leadfem.model.ladder import Conductors, Ladder, Skin, Slopes, Sources, sensing_annuli
from leadfem.model.layering import Layering, hub, junction_conductances
from leadfem.model.problem import Problem
from leadfem.model.stack_circuit import StackLadder
from leadfem.model.tables import LocalState, local_state
from leadfem.network.factor import Factoriser
from leadfem.network.newton import Storage
from leadfem.properties.functions import Where
from leadfem.sparse import Entries

_SCALE = 1e6  # A²: it gives the shares' equations, which are in Ω, about the size of the heats
_FEW_AMPERES = 1.0
_SETTLED, _MOST_STEPS = 1e-3, 20  # of the shares, for a first guess


@dataclass(frozen=True, eq=False)
class Rule:
    """A quadrature along a segment, by cells that each have some of the nodes. Fields are by (field, cell, point)."""

    z: Array  # by (cell, point)
    widths: Array  # by cell, as a column
    nodes: Indices  # by (cell, node)
    weights: Array  # of the points in a cell of unit width
    functions: Array  # there, by (value or slope, point, node)

    def values(self, nodal: Array) -> Array:
        """`nodal` is by (field, node)."""
        return self._product(nodal[:, self.nodes], self.functions[0].T)

    def gradients(self, nodal: Array) -> Array:
        return self._product(nodal[:, self.nodes], self.functions[1].T) / self.widths

    @staticmethod
    def _product(fields: Array, matrix: Array) -> Array:
        if len(matrix) == 1:
            return fields * matrix if matrix.size == 1 else np.stack([fields[..., 0] * each for each in matrix[0]], -1)
        return fields.reshape(-1, len(matrix)).dot(matrix).reshape(*fields.shape[:-1], matrix.shape[1])

    def integrals(self, values: Array, of_slopes: bool = False) -> Array:
        """The integrals of fields times each basis function or its slope, in the order of `rows`."""
        tests = self.weights[:, None] * self.functions[int(of_slopes)]
        return self._product(values if of_slopes else values * self.widths, tests).ravel()

    def rows(self, numbers: Indices) -> Indices:
        """`numbers` are the unknowns, by (field, node)."""
        return numbers[:, self.nodes].ravel()

    @cached_property
    def _pairs(self) -> Array:
        pairs = np.einsum("p,api,bpj->abpij", self.weights, self.functions, self.functions)
        return pairs.reshape(*pairs.shape[:3], -1)

    def matrix(self, slopes: Array, of_slopes: bool = False, by_slopes: bool = False) -> Array:
        """The entries that pairs of fields have, in the order of `pattern`."""
        scaled = slopes * self.widths ** (1 - of_slopes - by_slopes)
        return self._product(scaled, self._pairs[int(of_slopes), int(by_slopes)]).ravel()

    def pattern(self, rows: Indices, columns: Indices) -> Indices:
        """The rows and columns, for pairs of fields whose unknowns broadcast to (..., node)."""
        row, column = (each[..., self.nodes] for each in np.broadcast_arrays(rows, columns))
        return np.array(np.broadcast_arrays(row[..., None], column[..., None, :])).reshape(2, -1)


@dataclass(frozen=True, eq=False)
class Axis:
    """How a method discretises one segment along z."""

    z: Array  # of its nodes
    temperatures: Indices  # their unknowns, by (annulus, node)
    local: Rule  # for what depends on the values at a point
    cells: Rule  # for what depends on gradients

    def at(self, nodal: Array, z: Array) -> Array:
        """Fields by (field, node) at any heights."""
        nodes = self.cells.nodes
        nodes = nodes[np.searchsorted(self.z[nodes[1:, 0]], z)]
        others = ~np.eye(nodes.shape[1], dtype=bool)
        apart = np.where(others, self.z[nodes][:, :, None] - self.z[nodes][:, None], 1.0)
        basis = np.where(others, (z[:, None] - self.z[nodes])[:, None] / apart, 1.0).prod(axis=2)
        return (nodal[:, nodes] * basis).sum(axis=2)


def _source_pattern(rule: Rule, heated: Indices, sensing: Indices, shares: Indices) -> list[Indices]:
    """The places of `_source_entries`."""
    pairs = [(heated[:, None], sensing), (heated[:, None], shares), (shares[:, None], sensing), (shares, shares)]
    return [rule.pattern(*pair) for pair in (*pairs, (shares[:-1], shares[1:]), (shares[1:], shares[:-1]))]


def _source_entries(rule: Rule, slopes: Slopes, gradient: bool) -> list[Array]:
    """With `gradient`, the shares act by their slopes along z, and their terms are tested with slopes."""
    neighbours = rule.matrix(_SCALE * slopes.term_by_next_share, gradient, gradient)
    return [
        rule.matrix(-slopes.heat_by_temperature),
        rule.matrix(-slopes.heat_by_share, False, gradient),
        rule.matrix(_SCALE * slopes.term_by_temperature, gradient),
        rule.matrix(_SCALE * slopes.term_by_own_share, gradient, gradient),
        neighbours,
        neighbours,
    ]


class DividedSegment:
    """The terms of one segment."""

    conductors: Conductors | None  # None where one annulus carries the current, and makes the Joule heat by itself

    def __init__(self, index: int, division: Division, axis: Axis, shares: Indices, joined_at_base: bool) -> None:
        """`shares` are the unknowns of the boundaries between its paths, by (boundary, node)."""
        self.index, self.division, self.axis, self.shares = index, division, axis, shares
        self.annuli, self.joined_at_base = division.annuli_of(*division.conductors), joined_at_base
        every, heated = axis.temperatures, axis.temperatures[self.annuli]
        self._rows = [axis.local.rows(numbers) for numbers in (every, heated, shares)]
        self._cell_rows = [axis.cells.rows(numbers) for numbers in (heated, shares)]

    @property
    def pattern(self) -> list[Indices]:
        """The places of the entries that `add` gives."""
        axis, every, heated = self.axis, self.axis.temperatures, self.axis.temperatures[self.annuli]
        links = (every, every), (every[:-1], every[1:]), (every[1:], every[:-1])
        pattern = [axis.local.pattern(*pair) for pair in links]
        if self.division.carrier is None:
            pattern += _source_pattern(axis.local, heated, heated, self.shares)
        if self.division.has_paths:
            pattern += _source_pattern(axis.cells, heated, heated[sensing_annuli(self.division)], self.shares)
        return pattern

    def load(self, problem: Problem) -> None:
        case, division, whole = problem.case, self.division, problem.zones[self.index].medium
        self.segment = segment = case.segments[self.index]
        self._where = [segment.along(rule.z, case.time) for rule in (self.axis.local, self.axis.cells)]
        self._conduction = RadialConduction.of(segment, whole, division, self.axis.local.z)
        kind = Skin if case.frequency else StackLadder if division.stacks else Ladder
        self.conductors = kind(case, segment, whole.sharing.section, division) if division.carrier is None else None

    def _state(self, rule: Rule, nodal: Array, where: Where) -> LocalState:
        return local_state(rule.values(nodal), where)

    def add(self, crossing: "Crossing") -> Callable[[], list[Array]]:
        """Returns what gives its entries of the Jacobian."""
        (local, cells), size = (self.axis.local, self.axis.cells), crossing.lost.size
        temperatures, shares = crossing.unknowns[self.axis.temperatures], crossing.unknowns[self.shares]
        at = self._state(local, temperatures, self._where[0])
        flows = np.zeros((3, self.division.count + 1, *local.z.shape))
        if self.division.links:
            flows[:, 1:-1] = self._conduction(at)
        (outward, by_inner, by_outer), made = flows, list[Sources]()
        crossing.lost += np.bincount(self._rows[0], local.integrals(np.diff(outward, axis=0)), size)
        if self.conductors:
            made.append(self.conductors.along(rows_of(at, self.annuli), local.values(shares), crossing.lossless))
            crossing.joule += np.bincount(self._rows[1], local.integrals(made[0].heat), size)
            crossing.lost += np.bincount(self._rows[2], local.integrals(_SCALE * made[0].terms), size)
        if isinstance(self.conductors, Ladder) and self.division.has_paths:
            at = self._state(cells, temperatures[self.annuli], self._where[1])
            made.append(self.conductors.across(at, cells.gradients(shares)))
            crossing.joule += np.bincount(self._cell_rows[0], cells.integrals(made[1].heat), size)
            crossing.lost += np.bincount(self._cell_rows[1], cells.integrals(_SCALE * made[1].terms, True), size)
        crossing.sources[self.index] = made

        def entries() -> list[Array]:
            values = [local.matrix(each) for each in (by_inner[1:] - by_outer[:-1], by_outer[1:-1], -by_inner[1:-1])]
            for rule, sources in zip((local, cells), made, strict=False):
                values += _source_entries(rule, sources.slopes(), sources is not made[0])
            return values

        return entries


class StackJoints:
    """The joints and the inductances of a segment's stacks. Half of the joints' heat appears at each end of them."""

    def __init__(self, part: DividedSegment, first: int) -> None:
        """`first` is where its stacks begin among all those of the lead."""
        self.part, self.shares, self._stacks = part, part.shares[:, 0], slice(first, first + part.division.stacks)
        self._ends = part.axis.temperatures[part.annuli][:, [0, -1]]
        rows = np.append(self._ends, self.shares)
        self.pattern = [np.array([rows.repeat(self.shares.size), np.tile(self.shares, rows.size)])]

    @property
    def ladder(self) -> StackLadder:
        assert isinstance(self.part.conductors, StackLadder)
        return self.part.conductors

    def load(self, problem: Problem) -> None:
        self._heated = self.part.division.shares[self.ladder.layer, self.part.annuli].repeat(2) / 2

    def add(self, crossing: "Crossing") -> Callable[[], list[Array]]:
        shares, storage = crossing.unknowns[self.shares], crossing.storage
        rate, base = (
            (storage.rate, storage.fluxes[self._stacks]) if storage and storage.fluxes is not None else (0.0, 0.0)
        )
        (terms, slopes, released), (heat, by_share) = (
            self.ladder.lumped(shares, rate, base),
            self.ladder.joint_heat(shares),
        )
        crossing.lost[self.shares] += _SCALE * terms
        crossing.lost[self._ends.ravel()] -= heat * self._heated
        crossing.stacks[self.part.index] = heat, released
        return lambda: [np.outer(-self._heated, by_share).ravel(), _SCALE * slopes.ravel()]


class _Junction:
    """The contacts between the annuli of two segments, where one stands on the other."""

    def __init__(self, position: int, layering: Layering, axes: Sequence[Axis]) -> None:
        self._position, self._layering = position, layering
        self._ends = np.append(axes[position - 1].temperatures[:, -1], axes[position].temperatures[:, 0])
        self.pattern = [np.array([self._ends.repeat(self._ends.size), np.tile(self._ends, self._ends.size)])]

    def load(self, problem: Problem) -> None:
        position, segments = self._position, problem.case.segments
        sides, divisions = segments[position - 1 : position + 1], self._layering.divisions[position - 1 : position + 1]
        joint = next((each.thermal_resistance for each in problem.interfaces if each.position == position), None)
        joined = self._layering.joined[position - 1]
        conductances = junction_conductances(sides, divisions, joined, joint is not None, segments[-1].end)
        self._conductances, self._joint = conductances + conductances.T, joint and conductance_of(joint)
        self._hubs = (
            np.add([hub(*side) for side in zip(sides, divisions, strict=True)], [0, divisions[0].count])
            if joint
            else None
        )

    def add(self, crossing: "Crossing") -> Callable[[], list[Array]]:
        temperature, conductances = crossing.unknowns[self._ends], self._conductances
        lost = (conductances * np.subtract.outer(temperature, temperature)).sum(axis=1)
        slopes = np.diag(conductances.sum(axis=1)) - conductances
        if self._joint and self._hubs is not None:
            integral, conductance = self._joint.integral(local_state(temperature[self._hubs]))
            lost[self._hubs] += integral - integral[::-1]
            slopes[np.ix_(self._hubs, self._hubs)] += (2 * np.eye(2) - 1) * conductance
        crossing.lost[self._ends] += lost
        return lambda: [slopes.ravel()]


@dataclass(eq=False)
class Crossing:
    """The terms at one state. Vectors are by unknown, with two more places for the shares that are none and all."""

    unknowns: Array
    storage: Storage | None
    lossless: bool  # no superconductor has a critical current
    lost: Array  # W that each temperature's volume loses across the section; and the residuals of the shares
    joule: Array  # W that the ladders make there
    sources: dict[int, list[Sources]] = field(default_factory=dict)  # by segment: at its local points, and its cells'
    stacks: dict[int, tuple[float, float]] = field(default_factory=dict)  # W of their joints, and from their field
    entries: list[Callable[[], list[Array]]] = field(default_factory=list)


class Transverse:
    def __init__(self, layering: Layering, axes: Sequence[Axis], temperatures: int) -> None:
        """`temperatures` is how many the whole lead has."""
        self.layering, self.axes, self.temperatures = layering, axes, temperatures
        shares = list(self._number_shares())
        self.size = int(np.max([temperatures - 1, *(each.max(initial=0) for each in shares)])) + 1
        self.count = self.size - temperatures  # of the unknown shares
        self._shares = [numbers % (self.size + 2) for numbers in shares]
        self._make_parts()
        rows, columns = np.concatenate([each for part in self._parts for each in part.pattern], axis=1)
        known = np.maximum(rows, columns) >= self.size  # their place is the last, and is dropped
        places, self._places = np.unique(
            np.append(np.where(known, self.size**2, rows * self.size + columns), self.size**2), return_inverse=True
        )
        self.rows, self.columns = np.divmod(places[:-1], self.size)
        among = np.flatnonzero(np.minimum(self.rows, self.columns) >= temperatures)
        self._among_shares = among, (self.rows[among] - temperatures, self.columns[among] - temperatures)
        self._factorise = Factoriser()

    def _make_parts(self) -> None:
        layering, axes = self.layering, self.axes
        self.segments = {
            i: DividedSegment(i, division, axis, numbers, not i or layering.joined[i - 1])
            for i, (division, axis, numbers) in enumerate(zip(layering.divisions, axes, self._shares, strict=True))
            if division.divided
        }
        firsts = np.cumsum([0, *(division.stacks for division in layering.divisions)]).tolist()
        self.stacks = [StackJoints(part, firsts[i]) for i, part in self.segments.items() if part.division.stacks]
        junctions = [_Junction(position, layering, axes) for position in range(len(axes)) if layering.parted(position)]
        self._parts: list[DividedSegment | StackJoints | _Junction] = [
            *self.segments.values(),
            *self.stacks,
            *junctions,
        ]

    def afresh(self) -> "Transverse":
        """A copy for another solve, which shares only what never changes."""
        other = copy(self)
        other._make_parts()
        return other

    def _number_shares(self) -> Iterator[Indices]:
        """Those at the segments' ends come first. A negative number is that of a share which is none or all."""
        layering, first = self.layering, self.temperatures
        free = first + 1 + max((end for pairs in layering.boundaries for pair in pairs for end in pair), default=-1)
        free = max(free, first)
        for axis, pairs, insulated in zip(self.axes, layering.boundaries, layering.insulated, strict=True):
            numbers = np.empty((len(pairs), axis.z.size), np.intp)
            for row, ends, closed in zip(numbers, pairs, insulated, strict=True):
                row[:], row[-1] = (end + first * (end >= 0) for end in ends)
                if not closed:
                    row[1:-1] = np.arange(free, free := free + row.size - 2)
            yield numbers

    def load(self, problem: Problem) -> None:
        self.problem, case = problem, problem.case
        parts = zip(case.segments, problem.zones, self.layering.divisions, strict=True)
        self.annuli: list[list[Annulus]] = [annuli_of(case, s, zone.medium, division) for s, zone, division in parts]
        for part in self._parts:
            part.load(problem)

    def evaluate(self, temperatures: Array, shares: Array, storage: Storage | None, lossless: bool = False) -> Crossing:
        unknowns = np.concatenate([temperatures, shares, [0.0, 1.0]])
        crossing = Crossing(unknowns, storage, lossless, np.zeros_like(unknowns), np.zeros_like(unknowns))
        crossing.entries = [part.add(crossing) for part in self._parts]
        return crossing

    def slopes(self, crossing: Crossing) -> Array:
        """The Jacobian of what is lost less the Joule heat, at `rows` and `columns`. Those are sorted, and distinct."""
        values = np.concatenate([*(values for entries in crossing.entries for values in entries()), [0.0]])
        return np.bincount(self._places, values)[:-1]

    def fluxes(self, shares: Array) -> Array:
        """The magnetic fluxes of all the lead's stacks."""
        by_segment = (each.ladder.fluxes(shares[each.shares - self.temperatures]) for each in self.stacks)
        return np.concatenate([np.zeros(0), *by_segment])

    def relative_change(self, shares: Array, change: Array) -> float:
        """The largest change of a stack's current, over the largest current among its neighbours."""
        sizes = [0.0]
        for each in self.stacks:
            now, then = (each.ladder.currents(of[each.shares - self.temperatures]) for of in (shares, shares + change))
            sizes.append(np.abs(then - now).max() / (np.abs(now).max() + _FEW_AMPERES))
        return max(sizes)

    def carried(self, other: "Transverse", solved: Array, guess: Array) -> Array:
        """A guess whose divided sections vary across as those of another mesh's `solved` temperatures do.

        Without it, a wrapped wall would start as hot as its conductor, and might stay in film boiling.
        """
        guess = guess.copy()
        for index in self.segments.keys() & other.segments.keys():
            ours, theirs = self.segments[index], other.segments[index]
            z, along = ((axis.z - axis.z[0]) / np.ptp(axis.z) for axis in (ours.axis, theirs.axis))
            annuli = np.array([np.interp(z, along, each) for each in solved[theirs.axis.temperatures]])
            weights = [np.interp(ours.division.depths, theirs.division.depths, unit) for unit in np.eye(len(annuli))]
            guess[ours.axis.temperatures] = np.transpose(weights) @ annuli
        return guess

    def _step(self, temperatures: Array, shares: Array, lossless: bool) -> Array:
        """Newton's step in the shares alone."""
        crossing = self.evaluate(temperatures, shares, None, lossless)
        entries = Entries(*self._among_shares[1], self.slopes(crossing).take(self._among_shares[0]))
        return -self._factorise(entries, self.count)(crossing.lost[self.temperatures : self.size])

    def lossless_shares(self, temperatures: Array) -> Array:
        """The shares at these temperatures, if no superconductor had reached its critical current."""
        return self._step(temperatures, np.zeros(self.count), True)

    def settled_shares(self, temperatures: Array) -> Array:
        """The shares that about suit these temperatures."""
        shares = self.lossless_shares(temperatures)
        for _ in range(_MOST_STEPS):
            shares += (step := self._step(temperatures, shares, False))
            if not np.abs(step).max() > _SETTLED:
                break
        return shares
