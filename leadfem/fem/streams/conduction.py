"""Conduction along z in the fluid of a flow_area: -d/dz (k A dT/dz), at the mean temperature of the wall."""

from functools import cached_property

import numpy as np
import scipy.sparse

from leadfem.arrays import Array
from leadfem.fem.streams.grid import GasGrid
from leadfem.fem.streams.slabs import gauss, slab_basis
from leadfem.model.stream import Stream
from leadfem.model.tables import local_state
from leadfem.sparse import Entries


class FluidConduction:
    """The local discontinuous Galerkin method on the stream's slabs, for the conductivity integral."""

    def __init__(self, grid: GasGrid) -> None:
        self._grid = grid

    @cached_property
    def _stiffness(self) -> Entries:
        """The matrix for a unit area. A slab's gradient takes in the jump from the slab before, within one passage."""
        grid, size = self._grid, self._grid.size
        (inlet, outlet), slopes = slab_basis(grid.width)
        weights, joined = np.array(gauss(grid.width)[1]), np.ones((size // grid.width, 1, 1))
        joined[[slabs.start for slabs in grid.slabs]] = 0.0
        within, before = slopes + joined * np.outer(inlet / weights, inlet), -joined * np.outer(inlet / weights, outlet)
        gradient = Entries.joined(Entries.blocks(within), Entries.blocks(before[1:], 1)).matrix(size, size)
        per_length = np.divide(np.resize(weights, size), grid.dz, out=np.zeros(size), where=grid.dz > 0)
        weak = gradient.T @ scipy.sparse.diags_array(per_length) @ gradient
        return Entries.of((Entries.blocks(grid.inverse).matrix(size, size) @ weak).tocsr())

    def __call__(self, stream: Stream, mean: Array) -> tuple[Array, Entries]:
        """What the metal loses at each node in W per slab, and its slopes by the wall's temperatures."""
        grid, areas = self._grid, [stream.conducting_area(passage) for passage in stream.passages]
        if not any(areas):
            return np.zeros(grid.size), Entries.none()
        (rows, columns, values), (integral, k) = self._stiffness, stream.conductivity.integral(local_state(mean))
        values = values * np.array(areas).repeat([nodes.stop - nodes.start for nodes in grid.passages]).take(rows)
        lost = np.bincount(rows, values * (integral.take(columns) - integral.take(rows)), grid.size)
        return lost, Entries(rows, columns, values * k.take(columns))
