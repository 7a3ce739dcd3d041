"""Which linear solvers PETSc uses, and how the user's options reach them."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc

from leadfem.errors import InputError
from leadfem.fem.domain import Domain

# Up to this many unknowns on one rank, by dimension, a direct solve is quicker than multigrid.
_DIRECT = {1: 10**9, 2: 8_000, 3: 2_000}
_PREFIXES = (f"leadfem{i}_" for i in itertools.count())

MULTIGRID = {
    "pc_type": "hypre",
    "pc_hypre_type": "boomeramg",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": "4",
    "pc_hypre_boomeramg_strong_threshold": "0.6",
    # One sweep down and its mirror image up: symmetric, at half the cost of the default.
    "pc_hypre_boomeramg_relax_type_down": "l1-Gauss-Seidel",
    "pc_hypre_boomeramg_relax_type_up": "backward-l1-Gauss-Seidel",
    "pc_hypre_boomeramg_no_CF": "",
}


def is_small(domain: Domain) -> bool:
    return domain.comm.size == 1 and domain.size <= _DIRECT[domain.dimension]


@contextmanager
def options(values: Mapping[str, str], *solvers: PETSc.Object) -> Iterator[None]:
    """PETSc's options are global: here they exist only inside the block, and only for these solvers."""
    prefix = next(_PREFIXES)
    database = PETSc.Options(prefix)
    for solver in solvers:
        solver.setOptionsPrefix(prefix)
    try:
        for name, value in values.items():
            database.setValue(name, value or None)
        for solver in solvers:
            solver.setFromOptions()
        yield
    except PETSc.Error as error:
        reason = [line.partition("] ")[2] for line in str(error).splitlines()][-1].strip()
        raise InputError(f"PETSc refuses these options: {reason}", "solver.petsc") from None
    finally:
        for name in values:
            database.delValue(name)


class Shell:
    """The names under which PETSc calls an operator's `multiply` and a preconditioner's `precondition`."""

    def __init__(self, owner: Any) -> None:
        """`owner` is a weak proxy, as Python cannot collect a cycle that passes through PETSc."""
        self._owner = owner

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._owner.multiply(x, y)

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._owner.precondition(x, y)
