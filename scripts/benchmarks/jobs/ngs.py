"""The stepped lead in NGSolve, with tabulated properties. It runs in an environment of its own, without leadfem.

The potential and a Newton step in temperature take turns. Assembly is what costs most, so each has one matrix
and one preconditioner, built at the start, and only the residuals follow the temperature.
"""

from collections.abc import Mapping
from typing import Any

import netgen.meshing
import ngsolve as ngs
import numpy as np
from ngsolve.krylovspace import CGSolver, GMRESSolver

from benchmarks.measures import Clock, Record

Data = Mapping[str, Any]

PRECONDITIONERS: dict[str, tuple[str, dict[str, Any]]] = {
    "Cholesky": ("direct", {"inverse": "sparsecholesky"}),
    "multigrid": ("multigrid", {"inverse": "sparsecholesky"}),
    "BDDC with H1AMG": ("bddc", {"coarsetype": "h1amg"}),
    "H1AMG": ("h1amg", {}),
}
_LAST_STEP, _FORCING = 1e-3, 1e-2


def read_mesh(data: Data) -> tuple[Any, Any]:
    """The mesh, and the z of its vertices. Netgen wants those first, and a tetrahedron's edges in reverse."""
    points, cells = data["points"], data["cells"]
    dimension = points.shape[1]
    corner = np.zeros(len(points), dtype=bool)
    corner[cells[:, : dimension + 1]] = True
    order = np.argsort(~corner, kind="stable")
    number = np.argsort(order).astype(np.int32)
    mesh = netgen.meshing.Mesh(dim=dimension)
    mesh.AddPoints(np.ascontiguousarray(points[order]))
    if cells.shape[1] == 10:
        cells = cells[:, [0, 1, 2, 3, 9, 8, 7, 6, 5, 4]]
    region = data.get("region", np.zeros(len(cells), int))
    for own in range(region.max() + 1):
        nodes = np.ascontiguousarray(number[cells[region == own]])
        mesh.AddElements(dimension, mesh.AddRegion(f"region{own}", dimension), nodes)
    for name in (key.removesuffix("_nodes") for key in data if key.endswith("_nodes")):
        mesh.AddElements(dimension - 1, mesh.AddRegion(name, dimension - 1), number[data[f"{name}_nodes"]])
    return ngs.Mesh(mesh), points[corner, -1]


def solve_lead(data: Data, preconditioner: str) -> Record:
    mesh, heights = read_mesh(data)
    w = 2 * np.pi * ngs.x if mesh.dim == 2 else ngs.CF(1.0)
    shape = ngs.TRIG if mesh.dim == 2 else ngs.TET
    dx = ngs.dx(intrules={shape: ngs.IntegrationRule(shape, 4)})
    heated, charged = (ngs.H1(mesh, order=2, dirichlet=held) for held in ("cold_end|warm_end", "cold_end"))
    T, V = ngs.GridFunction(heated), ngs.GridFunction(charged)
    z, *profiles = data["start"]
    for field, profile in zip((T, V), profiles, strict=True):
        field.vec.FV().NumPy()[: mesh.nv] = np.interp(heights, z, profile)
    nodal = T.vec.FV().NumPy()[: mesh.nv]
    cold, warm = heights == heights.min(), heights == heights.max()
    nodal[cold], nodal[warm] = data["ends"]
    V.vec.FV().NumPy()[: mesh.nv][cold] = 0.0
    k, rho = (ngs.BSpline(4, list(data["knots"]), list(values)) for values in data["splines"])
    kind, flags = PRECONDITIONERS[preconditioner]

    def conduction(space: Any, coefficient: Any) -> tuple[Any, Any]:
        u, v = space.TnT()
        form = ngs.BilinearForm(space, symmetric=True)
        form += (coefficient * w).Compile() * ngs.grad(u) * ngs.grad(v) * dx
        inverse = ngs.Preconditioner(form, kind, **flags)
        form.Assemble()
        return form, inverse

    (ohm, by_ohm), (_fourier, by_fourier) = conduction(charged, 1 / rho(T)), conduction(heated, k(T))
    q = charged.TestFunction()
    drawn = ngs.LinearForm(charged)
    drawn += ((w / rho(T) * ngs.grad(V)) * ngs.grad(q)).Compile() * dx
    terminal = ngs.Integrate(w, mesh, definedon=mesh.Boundaries("warm_end"))
    feed = ngs.LinearForm(w / terminal * q * ngs.ds("warm_end")).Assemble()

    u, v = heated.TnT()
    joule = ngs.grad(V) * ngs.grad(V) / rho(T)
    residual = ngs.LinearForm(heated)
    residual += ((k(T) * w * ngs.grad(T)) * ngs.grad(v) - (joule * w) * v).Compile() * dx
    # The heat's slope is taken at a fixed current density, as the total current is fixed.
    jacobian = ngs.BilinearForm(heated)
    jacobian += (k(T) * w).Compile() * ngs.grad(u) * ngs.grad(v) * dx
    jacobian += u * ((k.Differentiate()(T) * w * ngs.grad(T)).Compile() * ngs.grad(v)) * dx
    jacobian += (-joule * rho.Differentiate()(T) / rho(T) * w).Compile() * u * v * dx
    change, rest, current = T.vec.CreateVector(), V.vec.CreateVector(), float(data["current"])
    iterations = 0

    def improve(solver: Any, matrix: Any, inverse: Any, right: Any) -> Any:
        nonlocal iterations
        krylov = solver(mat=matrix, pre=inverse.mat, tol=_FORCING, maxiter=500)
        change.data = krylov * right
        iterations += krylov.iterations
        return change

    def update_heat() -> None:
        rest.data = current * feed.vec - drawn.Assemble().vec
        V.vec.data += improve(CGSolver, ohm.mat, by_ohm, rest)
        residual.Assemble()

    update_heat()
    jacobian.Assemble()
    steps = 0
    while True:
        if (steps := steps + 1) > 25:
            raise ArithmeticError("Newton's method did not converge")
        T.vec.data -= improve(GMRESSolver, jacobian.mat, by_fourier, residual.vec)
        step = np.abs(change.FV().NumPy()[: mesh.nv] / nodal).max()
        update_heat()
        if step < _LAST_STEP:
            break

    reactions = residual.vec.FV().NumPy()[: mesh.nv]  # the vertices' functions add up to one
    figures = {
        "cold_end_heat_W": -float(reactions[cold].sum()),
        "warm_end_heat_W": float(reactions[warm].sum()),
        "voltage_V": ngs.InnerProduct(feed.vec, V.vec),
    }
    unknowns = heated.ndof + charged.ndof
    return {"figures": figures, "unknowns": unknowns, "newton": steps, "krylov": iterations}


def solve(path: str, warm_up: str, preconditioner: str, limit: float) -> Record:
    ngs.SetNumThreads(1)
    solve_lead(dict(np.load(warm_up)), preconditioner)
    data = dict(np.load(path))
    with Clock(limit) as clock:
        record = solve_lead(data, preconditioner)
    return record | {"seconds": clock.seconds, "version": ngs.__version__}
