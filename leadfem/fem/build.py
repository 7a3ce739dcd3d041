"""Builds the finite-element system of a case. Each belongs to one solve, and shares only its mesh."""

from collections import OrderedDict
from collections.abc import Hashable

from mpi4py import MPI
from petsc4py import PETSc

from leadfem.case.model import Lead
from leadfem.fem.domain import Domain
from leadfem.fem.system import FiniteElementSystem
from leadfem.geometry import Mesh, build_mesh, estimate_cells, mesh_key
from leadfem.model.memory import check_memory
from leadfem.parallel import Comm, machine_count, on_root

# The latest system of each small mesh, whose matrices the next one takes over, as in a sweep.
_KEPT_SYSTEMS, _KEPT_UNKNOWNS = 4, 200_000
_systems: dict[int, OrderedDict[Hashable, FiniteElementSystem]] = {}


def build_system(case: Lead, refine: float, comm: Comm | None) -> FiniteElementSystem:
    """A system that is ready for `load`."""
    comm = MPI.COMM_WORLD if comm is None else comm if isinstance(comm, MPI.Comm) else MPI.COMM_SELF
    kept = _systems.setdefault(id(comm), OrderedDict())
    key = mesh_key(case, refine), case.model, case.mesh.degree, case.mesh.thickness * case.mesh.symmetry
    machines = machine_count(comm)

    def whole() -> None:
        if key not in kept or case.mesh.max_memory:
            check_memory(case, estimate_cells(case, refine), machines)
        meshes.append(build_mesh(case, refine))  # which also checks this case against a mesh that was kept

    meshes: list[Mesh] = []
    on_root(comm, whole)
    before = kept.pop(key, None)
    domain = before.domain if before else Domain(meshes.pop() if meshes else None, case, comm)
    system = FiniteElementSystem(domain, before)
    if system.domain.size <= _KEPT_UNKNOWNS:
        kept[key] = system
    while len(kept) > _KEPT_SYSTEMS:
        kept.popitem(last=False)
    PETSc.garbage_cleanup(comm)
    return system
