"""The divided sections of the 1D finite volumes: their terms, and their places in the Jacobian."""

from copy import copy
from functools import lru_cache

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.fv.cells import LineGrid
from leadfem.model.division import typical
from leadfem.model.problem import Problem
from leadfem.network.transverse import Crossing, Transverse

_PERFECT = 1e7  # times the section's own conduction over its length: what holds a mean's node at the mean


class LineLayers:
    """A stream that cools a divided section in its volume meets a node at the mean temperature.

    What that node loses is taken from the annuli by their areas. The film then takes more from the warmer ones.
    """

    def __init__(self, grid: LineGrid) -> None:
        assert grid.layering
        self.grid, self.transverse = grid, Transverse(grid.layering, grid.axes(), grid.z.size)
        self._means: dict[int, tuple[Indices, Array]] = {}  # its nodes, the mean's last; and the annuli's shares
        places = [np.array([self.transverse.rows, self.transverse.columns])]
        for index, span in grid.means.items():
            nodes = np.vstack([self.transverse.axes[index].temperatures, np.arange(span.nodes.start, span.nodes.stop)])
            volumes = np.array([annulus.volume for annulus in grid.annuli[index]])
            self._means[index] = nodes, volumes / volumes.sum(axis=0)
            places.append(np.array(np.broadcast_arrays(nodes[:, None], nodes)).reshape(2, -1))
        self.rows, self.columns = np.concatenate(places, axis=1)

    def afresh(self) -> "LineLayers":
        """A copy for another solve, which shares only what never changes."""
        other = copy(self)
        other.transverse = self.transverse.afresh()
        return other

    def share_planes(self) -> Array:
        """Each unknown share's place along the lead."""
        planes = np.zeros(self.transverse.size + 2)
        for part in self.transverse.segments.values():
            planes[part.shares] = self.grid.planes[part.axis.temperatures[0]]
        return planes[self.transverse.temperatures : -2]

    def load(self, problem: Problem) -> None:
        self.transverse.load(problem)
        self._holding = {}
        for index, span in self.grid.means.items():
            segment = problem.case.segments[index]
            conducted = sum(typical(layer.material.conductivity, segment) * layer.area for layer in segment.layers)
            self._holding[index] = _PERFECT * conducted * span.length / segment.length**2

    def add_means(self, state: Array, films: dict[int, Array], residual: Array) -> list[Array]:
        """`films` are the streams' conductances at each mean's nodes. Returns the entries, with those held still."""
        entries = []
        for index, (nodes, shares) in self._means.items():
            holding, film = self._holding[index], shares * films.get(index, 0.0)
            excess = state[nodes[:-1]] - state[nodes[-1]]
            held, warmer = holding * (shares * excess).sum(axis=0), film * excess
            residual[nodes[:-1]] += shares * held + warmer
            residual[nodes[-1]] -= held + warmer.sum(axis=0)
            weights, count = np.vstack([shares, -np.ones_like(holding)]), len(shares)
            slopes = holding * weights[:, None] * weights
            slopes[range(count), range(count)] += film
            slopes[:-1, -1] -= film
            slopes[-1] -= np.vstack([film, -film.sum(axis=0)])
            entries.append(slopes.ravel())
        return entries

    def slopes(self, crossing: Crossing, of_means: list[Array]) -> Array:
        return np.concatenate([self.transverse.slopes(crossing), *of_means])


line_layers = lru_cache(maxsize=8)(LineLayers)  # these are never loaded: each system has a copy


def ladder_powers(crossing: Crossing, index: int, dz: Array) -> Array:
    """The watts that a segment's ladder makes in each cell."""
    powers = np.zeros_like(dz)
    for sources in crossing.sources.get(index, ()):
        per_metre = sources.heat.sum(axis=0)[:, 0]
        powers += dz * (per_metre if per_metre.size == dz.size else (per_metre[:-1] + per_metre[1:]) / 2)
    return powers
