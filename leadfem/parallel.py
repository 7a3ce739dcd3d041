"""The ranks of a run. A serial run neither imports mpi4py nor needs it."""

import os
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from leadfem.errors import InputError

T = TypeVar("T")

# An mpi4py communicator, or `Serial`. mpi4py is optional, so its types cannot be named here.
Comm = Any

# What launchers tell a process: its rank, and how many were started. The innermost launcher comes first,
# since an mpirun inside a Slurm job starts its own daemons with srun.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Serial:
    """Stands in for a communicator of one rank."""

    rank = 0
    size = 1

    def bcast(self, value: T, root: int = 0) -> T:
        return value

    def gather(self, value: T, root: int = 0) -> list[T]:
        return [value]

    def allgather(self, value: T) -> list[T]:
        return [value]

    def barrier(self) -> None:
        pass


class Launch(NamedTuple):
    """This process's place among those that a launcher started."""

    rank: int
    size: int


def launch() -> Launch | None:
    """What the launcher says, without starting MPI. None where there is no launcher."""
    for rank_name, size_name in _LAUNCHERS:
        rank = os.environ.get(rank_name, "")
        size = rank and os.environ.get(size_name, "")
        # A shell from `srun --pty` inherits the size of its step, but what is typed there runs alone.
        interactive = rank_name == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ
        if rank.isdecimal() and size.isdecimal() and not interactive:
            return Launch(int(rank), int(size))
    # PMIx names no size, so only MPI can tell it.
    rank = os.environ.get("PMIX_RANK", "")
    return Launch(int(rank), int(rank) + 1) if rank.isdecimal() else None


def limit_threads() -> None:
    """One thread a rank, unless the user chose otherwise. It has an effect only before numpy is imported."""
    # OpenBLAS, MKL and BLIS all fall back on this variable, so a user's setting of their own ones still wins.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def skip_network() -> None:
    """Spare a process that runs alone MPI's search for interconnects. It has an effect only before MPI starts."""
    if launch() is None:
        os.environ.setdefault("UCX_TLS", "self,sm")
        os.environ.setdefault("UCX_MEM_EVENTS", "no")


def world() -> Comm:
    """COMM_WORLD under a launcher or once MPI is running; else a stand-in of one rank."""
    launched = launch()
    if launched is None and "mpi4py.MPI" not in sys.modules:
        return Serial()
    several = launched is not None and launched.size > 1
    try:
        mpi = _start_mpi()
    except (ImportError, RuntimeError) as error:  # a wheel of mpi4py that finds no MPI library raises the latter
        if several:
            raise InputError(
                f"leadfem was started on several ranks, but MPI does not load ({error}); "
                "run it without mpirun, or install mpi4py (`leadfem doctor` says how)"
            ) from None
        return Serial()
    if not mpi.Is_initialized() or mpi.Is_finalized():
        return Serial()
    if several and mpi.COMM_WORLD.size == 1:
        raise _foreign_launcher(mpi)
    return mpi.COMM_WORLD


def machine_count(comm: Comm) -> int:
    """All ranks call this."""
    return 1 if comm.size == 1 else len(set(comm.allgather(os.uname().nodename)))


def _start_mpi() -> Any:
    """mpi4py's MPI. An MPICH built without PMIx would abort under a PMIx launcher, so ask it before it starts."""
    import mpi4py

    pmix_only = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    if pmix_only and "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if pmix_only and not MPI.Is_initialized():
        build = MPI.Get_library_version().lower()
        if "mpich configure" in build and "pmix" not in build:
            raise _foreign_launcher(MPI)
        MPI.Init_thread()
    return MPI


def _foreign_launcher(mpi: Any) -> InputError:
    return InputError(
        f"the launcher belongs to another MPI than leadfem's {mpi.get_vendor()[0]}, so each process would think that "
        "it is alone; use the mpirun of leadfem's own environment (scripts/env mpirun ...), or srun --mpi=pmi2"
    )


def on_root(comm: Comm, function: Callable[[], T]) -> T:
    """Run `function` on rank 0. Every rank returns its result, or raises its exception."""
    if comm.size == 1:
        return function()
    if comm.rank != 0:
        value, error = comm.bcast(None, root=0)
        if error is not None:
            raise error
        return value
    try:
        value = function()
    except BaseException as error:
        comm.bcast((None, _portable(error)), root=0)
        raise
    comm.bcast((value, None), root=0)
    return value


def _portable(error: BaseException) -> BaseException:
    """The error itself if it survives pickling, else one with its text."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
