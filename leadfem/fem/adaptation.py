"""Ever finer meshes of one case, each refined where the last one's headline figures had their error."""

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.case.model import Lead
from leadfem.errors import InputError
from leadfem.fem.domain import Domain
from leadfem.fem.system import FiniteElementSystem
from leadfem.geometry import build_mesh
from leadfem.geometry.bisection import bisect, refinable
from leadfem.geometry.cells import CELLS
from leadfem.geometry.faces import curved_faces
from leadfem.parallel import machine_count, on_root
from leadfem.solvers.blocks import State
from leadfem.solvers.memory import check_memory

_GAIN = 3.0  # by which each mesh aims to divide the error


def bisections(shares: Array, dimension: int, degree: int) -> Indices:
    """How often to halve each cell, so that all have about one share of an error that is `_GAIN` times less."""
    rate = 2 * degree / dimension  # log2 of what one bisection gains, where the solution is smooth
    sizes = np.log2(shares / shares.sum() + 1e-300)
    # Levels come from a fixed ladder, so that rounding seldom changes a mesh.
    for level in np.arange(0.0, -200, -0.25):
        times = np.ceil((sizes - level) / (rate + 1)).clip(0, 2 * dimension)
        if np.exp2(sizes - rate * times).sum() <= 1 / _GAIN:
            break
    return times.astype(np.int64)


class Adaptation:
    """All ranks call each method together. Rank 0 keeps the whole mesh."""

    def __init__(self, case: Lead, refine: float, first: FiniteElementSystem) -> None:
        self._case, self._comm, cell_type = case, first.domain.comm, first.domain.cell_type
        if not CELLS[cell_type].simplex:
            raise InputError(f"adapts triangles and tetrahedra, but each cell here is a {cell_type}", "mesh.tolerance")

        def begin() -> None:
            mesh = build_mesh(case, refine)
            faces, self._project = curved_faces(case, refine, mesh)
            self._whole = refinable(mesh, faces)

        on_root(self._comm, begin)

    def indicate(self, system: FiniteElementSystem, state: State) -> float:
        """The indicator's sum. It falls as the error does, but is no measure of it."""
        shares, domain = system.indicator(state), system.domain
        if (parts := self._comm.gather((domain.original, shares))) is not None:
            original, everyones = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
            self._shares = everyones[np.argsort(original)] + 1e-100
        return float(domain.total(shares.sum()))

    def finer(self) -> FiniteElementSystem:
        """By the latest indicator. An InputError says that it would not fit in memory."""
        case, machines = self._case, machine_count(self._comm)

        def refine() -> None:
            times = bisections(self._shares, self._whole.mesh.points.shape[1], case.mesh.degree)
            check_memory(case, float(np.exp2(times).sum()), machines)
            self._whole = bisect(self._whole, times, self._project)
            check_memory(case, len(self._whole.mesh.cells), machines)

        on_root(self._comm, refine)
        return FiniteElementSystem(Domain(self._whole.mesh if self._comm.rank == 0 else None, case, self._comm))
