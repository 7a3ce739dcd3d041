"""All of a lead's streams on its mesh: their share of the terms' data, and their border of the Jacobian."""

from collections.abc import Hashable, Sequence

import numpy as np
import scipy.sparse

from leadfem.arrays import Array
from leadfem.fem.assembly import Integral
from leadfem.fem.domain import Domain, chunks
from leadfem.fem.streams.advection import Advection, GasEquations
from leadfem.fem.streams.grid import GasGrid
from leadfem.model.junctions import content
from leadfem.model.passages import walls_of
from leadfem.model.problem import Problem
from leadfem.model.stream import Stream
from leadfem.network.blocks import METAL, Layout, State, stream_state
from leadfem.network.newton import Storage
from leadfem.sparse import Entries

_SLOTS = ("ideal uptake", "gas film", "gas temperature")
_MOST_DROP = 1e4  # K: heat that would need more across the film does not pass through it


def _flow_varies(stream: Stream) -> bool:
    return bool(stream.passages) and (stream.coolant.storage or stream.self_cooled)


def routes(problem: Problem) -> Hashable:
    """All that the streams' grids are made from, beside the mesh."""
    return tuple(
        (
            stream.coolant.sign,
            _flow_varies(stream),
            *((p.zones, p.start, p.end, p.cooling.acts_on, walls_of(p, problem.zones)) for p in stream.passages),
        )
        for stream in problem.streams
    )


class MeshStreams:
    """The border's unknowns are what each stream takes from the metal, the flows between slabs, and the state's."""

    def __init__(self, domain: Domain, problem: Problem) -> None:
        self.domain, self.grids = domain, [GasGrid(domain, problem, stream) for stream in problem.streams]
        self._schemes = [
            Advection(grid, _flow_varies(stream)) for stream, grid in zip(problem.streams, self.grids, strict=True)
        ]
        self.sizes, flows = [grid.size for grid in self.grids], [scheme.flows for scheme in self._schemes]
        self.size, self.z = sum(self.sizes), np.concatenate([grid.z for grid in self.grids])
        self.eliminated = self.size + sum(flows)
        self.unknowns = self.eliminated + self.size + len(self.grids)
        counts, count = [*self.sizes, *flows, *(size + 1 for size in self.sizes)], len(self.grids)
        spans = np.split(np.arange(self.unknowns), np.cumsum(counts)[:-1])
        self._numbers = [np.concatenate(spans[i::count]) for i in range(count)]  # of each stream's own unknowns
        self._firsts = np.cumsum([0, *self.sizes])
        self.mean, self.spread = self.grids[0].mean, self.grids[0].spread
        if count > 1:
            self.mean = scipy.sparse.vstack([grid.mean for grid in self.grids], format="csr")
            self.spread = scipy.sparse.hstack([grid.spread for grid in self.grids], format="csr")

    def evaluate(
        self, streams: Sequence[Stream], layout: Layout, state: State, storage: Storage | None
    ) -> list[GasEquations]:
        means, equations = self.domain.total(self.mean @ state[layout[METAL]]), []
        for i, (stream, scheme) in enumerate(zip(streams, self._schemes, strict=True)):
            mean, storing = means[self._firsts[i] : self._firsts[i + 1]], storage and storage.of_stream(i)
            equations.append(scheme.evaluate(stream, mean, *stream_state(layout, stream, state), storing))
        return equations

    def content(self, index: int, stream: Stream, enthalpy: Array) -> Array:
        return content(stream, enthalpy, self._schemes[index].volumes(stream))

    def fill(self, equations: Sequence[GasEquations], cells: Integral, facets: Integral) -> None:
        """Gives the terms their h and T_gas. Where streams share a wall, h is the sum of theirs, and T_gas the mean.

        T_gas lies as far under the section's mean temperature as the stream's gain needs, so the metal loses just what
        the stream gains.
        """
        views = {}
        for on_facets, integral in ((False, cells), (True, facets)):
            if (slot := integral.slots.get(_SLOTS[0])) is not None:
                views[on_facets] = integral.data[..., slot : slot + len(_SLOTS)]
                views[on_facets][:] = 0.0
        for grid, gas in zip(self.grids, equations, strict=True):
            film = np.repeat(gas.film, grid.width)
            nodal = np.array([gas.uptake, film, film * gas.mean])
            grid.fill(nodal, views, cells["area"] if "area" in cells.slots else None)
        for part in (view[rows] for view in views.values() for rows in chunks(slice(0, len(view)))):
            uptake, film, temperature = part.transpose(2, 0, 1)
            through_film = uptake * (np.abs(uptake) < _MOST_DROP * film)
            np.divide(temperature - through_film, film, out=temperature, where=film != 0)
            uptake -= through_film

    def jacobian(self, equations: Sequence[GasEquations]) -> tuple[Entries, Entries]:
        """The streams' slopes by the border's unknowns, and by the mean temperatures."""
        if len(equations) == 1:
            return equations[0].jacobian()
        by_gas, by_mean = [], []
        for gas, numbers, first in zip(equations, self._numbers, self._firsts, strict=False):
            (rows, columns, values), by_metal = gas.jacobian()
            by_gas.append(Entries(numbers[rows], numbers[columns], values))
            by_mean.append(Entries(numbers[by_metal.rows], by_metal.columns + first, by_metal.values))
        return Entries.joined(*by_gas), Entries.joined(*by_mean)
