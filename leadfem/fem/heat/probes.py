"""Temperatures at points of a mesh."""

import numpy as np

from leadfem.arrays import Array
from leadfem.errors import InputError
from leadfem.fem.domain import Domain, chunks


class Probe:
    """A point of a 2D or 3D mesh. One rank reads it."""

    def __init__(self, domain: Domain, name: str, point: tuple[float, ...]) -> None:
        if len(point) == domain.dimension or domain.element.model == "planar":
            x = np.array(point[: domain.dimension])
        else:
            x = np.array([np.hypot(*point[:2]), point[2]] if len(point) == 3 else [point[0], 0.0, point[1]])
        reference = domain.reference
        best, self._dofs, self._basis, row = np.inf, np.zeros(0, int), np.zeros(0), 0
        within: list[int] = []
        for rows in chunks(slice(0, len(domain.cells))):
            nodes = domain.nodes(domain.cells[rows])
            low, high = nodes.min(axis=1), nodes.max(axis=1)
            for cell in np.flatnonzero((np.abs(x - (low + high) / 2) <= 0.65 * (high - low)).all(axis=1)):
                try:
                    inside = domain.mesh.geometry.cmaps[0].pull_back(x[None], np.ascontiguousarray(nodes[cell]))
                except RuntimeError:  # far outside a curved cell
                    continue
                if (distance := reference.outside(inside[0])) < 1e-6:
                    within.append(rows.start + int(cell))
                if distance < best:
                    best, self._dofs, self._basis = distance, domain.dofs[rows][cell], reference.tabulate(inside)[0]
                    row = rows.start + int(cell)
        # A point on a round wall may lie a little outside the cells that stand for it.
        distance, rank = min(domain.comm.allgather((best, domain.comm.rank)))
        if distance > 0.15:
            raise InputError("the point lies outside the mesh", f"probes.{name}")
        within += [row] * (rank == domain.comm.rank)
        self._basis = self._basis * (rank == domain.comm.rank)
        self.row = row if rank == domain.comm.rank else None  # of its cell, on the rank that reads it
        self.conducts = bool(domain.maximum(float(domain.current_carrying[within].any())))  # a wall's point does

    def share(self, temperature: Array) -> float:
        return float(temperature[self._dofs] @ self._basis)
