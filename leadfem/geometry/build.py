"""Builds the mesh that a case asks for, once for each shape."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from leadfem.case.model import Lead
from leadfem.errors import InputError
from leadfem.geometry import checks
from leadfem.geometry.builtin import builtin_mesh
from leadfem.geometry.drawing import Drawing
from leadfem.geometry.files import read_drawing, shaping_parameters
from leadfem.geometry.imported import ImportedMesh, ImportPlan, imported_mesh, plan_import
from leadfem.geometry.layout import Layout, lay_out
from leadfem.geometry.mesh import Mesh

SMALL = 250_000  # cells: a mesh that is cheap to keep, and cheaper to build than to estimate

T = TypeVar("T", Mesh, Drawing)


class _Store(Generic[T]):
    """Keeps the last few meshes up to a size, and finds any other for as long as someone else keeps it."""

    def __init__(self, count: int, most_cells: float) -> None:
        self.most_cells = most_cells
        self.known: WeakValueDictionary[Hashable, T] = WeakValueDictionary()
        self.recent: deque[T] = deque(maxlen=count)

    def keep(self, key: Hashable, item: T) -> T:
        self.known[key] = item
        if len(item.cells) <= self.most_cells and item not in self.recent:
            self.recent.append(item)
        return item


_meshes: _Store[Mesh] = _Store(6, SMALL)
_drawings: _Store[Drawing] = _Store(1, math.inf)  # meshing CAD again can take longer than solving on it


def mesh_key(case: Lead, refine: float) -> Hashable:
    """Equal for the cases that have the same mesh. It is cheap, and does not need Gmsh."""
    with _blamed_on(case):
        return _shape(case, refine)


def build_mesh(case: Lead, refine: float) -> Mesh:
    """The mesh, which must not be changed: cases with the same `mesh_key` get the same object."""
    with _blamed_on(case):
        shape = _shape(case, refine)
        mesh = _meshes.keep(shape, _meshes.known.get(shape) or _build(shape))
        if isinstance(mesh, ImportedMesh):
            checks.check_pieces(case, mesh.pieces)
        checks.check_current_path(case, mesh)
        if isinstance(mesh, ImportedMesh):
            checks.check_walls(case, mesh)
            checks.check_gas_direction(case, mesh)
        return mesh


def estimate_cells(case: Lead, refine: float) -> int:
    """How many cells the mesh has. For a large mesh of CAD it is extrapolated from a small one."""
    with _blamed_on(case):
        shape = _shape(case, refine)
        if isinstance(shape, Layout):
            return shape.cell_count()
        if mesh := _meshes.known.get(shape):
            return len(mesh.cells)
        drawing = _drawing(shape, SMALL)
        return (drawing if isinstance(drawing, int) else len(drawing.cells)) * 2 ** (
            shape.source.dimension * shape.splits
        )


def _shape(case: Lead, refine: float) -> Layout | ImportPlan:
    if not 0 < refine < math.inf:
        raise InputError(f"must be above zero, not {refine:g}", "mesh.refine")
    return lay_out(case, refine) if case.mesh.file is None else plan_import(case, refine)


def _build(shape: Layout | ImportPlan) -> Mesh:
    if isinstance(shape, Layout):
        return builtin_mesh(shape)
    drawing = _drawing(shape, math.inf)
    assert isinstance(drawing, Drawing)
    if len(drawing.cells) > SMALL:
        _drawings.recent.clear()  # it was kept only to get from the estimate to here
    return imported_mesh(shape, drawing)


def _drawing(plan: ImportPlan, most_cells: float) -> Drawing | int:
    drawing = _drawings.known.get(plan.source) or read_drawing(plan.source, plan.choices, most_cells)
    return drawing if isinstance(drawing, int) else _drawings.keep(plan.source, drawing)


@contextmanager
def _blamed_on(case: Lead) -> Iterator[None]:
    """Names the case's file in any complaint, and the key of the geometry file where there is no better one."""
    file = getattr(case, "source", None)  # a bare Lead has none
    try:
        yield
    except InputError as error:
        raise _with_parameters(error, case).at("mesh.file", file) from None
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}", "mesh.file", file) from None


def _with_parameters(error: InputError, case: Lead) -> InputError:
    """The values that a script was drawn with may be why it failed."""
    with suppress(InputError, OSError):
        if drawn := shaping_parameters(case):
            given = ", ".join(f"parameters.{name} = {value:.6g}" for name, value in drawn.items())
            return InputError(f"{error.cause} (with {given})", error.key, error.file)
    return error
