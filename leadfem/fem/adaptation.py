"""Ever finer meshes of one case, each refined where the last one's headline figures had their error."""

from collections.abc import Callable

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.case.model import Lead
from leadfem.errors import InputError
from leadfem.fem.domain import Domain
from leadfem.fem.indicator import probe_errors
from leadfem.fem.system import FiniteElementSystem
from leadfem.geometry import build_mesh
from leadfem.geometry.bisection import Refinable, bisect, refinable
from leadfem.geometry.cells import CELLS
from leadfem.geometry.faces import curved_faces
from leadfem.geometry.view_factors import scatter
from leadfem.model.memory import check_memory
from leadfem.network.blocks import State
from leadfem.parallel import machine_count, on_root
from leadfem.results.keys import estimated
from leadfem.results.solution import Summary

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
        self._dimension, self._generation = first.domain.dimension, 0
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

    def floors(self, system: FiniteElementSystem, state: State, figures: Summary) -> dict[str, float]:
        """The least estimates of the figures whose error is so erratic that any two meshes may agree by chance.

        Those are a probe's temperature, and each heat that the scatter of an enclosure's rays can reach.
        """
        temperature = system.domain.with_ghosts(system.temperatures(state))
        errors = probe_errors(system.domain, temperature, self._case.probes)
        floors = {f"probes.{name}.temperature_K": error for name, error in errors.items()}
        if radiated := max(
            (abs(surface.get("radiated_W", 0.0)) for surface in figures["boundaries"].values()), default=0
        ):
            heats = {key: abs(value) for key, value in estimated(figures).items() if key.endswith("_W")}
            floors |= {key: scatter() * min(heat, radiated) for key, heat in heats.items() if "joule" not in key}
        return floors

    def finer(self) -> FiniteElementSystem:
        """The next mesh, by the latest indicator. An InputError says that it would not fit in memory.

        The indicator cannot see the error of an enclosure's facets, so each of those is halved in size.
        """

        def wanted(whole: Refinable) -> Indices:
            times = bisections(self._shares, self._dimension, self._case.mesh.degree)
            for name in {name for enclosure in self._case.enclosures for name in enclosure.surfaces}:
                cells = whole.mesh.surfaces[name][:, 0]
                times[cells] = np.maximum(times[cells], self._dimension)
            return times

        return self._bisected(wanted)

    def finer_elsewhere(self) -> FiniteElementSystem:
        """A mesh in which every cell is at most half the size that it was two meshes ago."""
        return self._bisected(lambda whole: (self._dimension - whole.halvings.sum(axis=1)).clip(0))

    def _bisected(self, wanted: Callable[[Refinable], Indices]) -> FiniteElementSystem:
        case, machines = self._case, machine_count(self._comm)

        def refine() -> None:
            times = wanted(self._whole)
            check_memory(case, float(np.exp2(times).sum()), machines)
            self._whole = bisect(self._whole, times, self._project)
            check_memory(case, len(self._whole.mesh.cells), machines)

        on_root(self._comm, refine)
        self._generation += 1
        whole = self._whole.mesh if self._comm.rank == 0 else None
        return FiniteElementSystem(Domain(whole, case, self._comm, self._generation))
