"""The collocation itself, by SciPy's three-stage Lobatto IIIA method, and the mesh that it runs on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.crosscheck.collocation.equations import Equations
from leadfem.errors import ConvergenceError
from leadfem.results.solution import Columns

DEFECT = 1e-7  # the most that one interval may add to the error of the scaled unknowns
MOST_NODES = 6000
_SETTLED = 1e-7  # Newton's method has ended when a further round moves the scaled unknowns by less


@dataclass(frozen=True, eq=False)
class Spline:
    """The unknowns as a cubic spline on the nodes `x`."""

    equations: Equations
    x: Array
    at: Callable[[Array], Array]
    parameters: Array
    defects: Array  # by interval


def divided(x: Array, parts: Indices | int) -> Array:
    """The nodes with each interval cut into equal parts."""
    counts = np.append(0, np.cumsum(np.broadcast_to(parts, x.size - 1)))
    return np.interp(np.arange(counts[-1] + 1), counts, x)


def _first_mesh(equations: Equations, profile: Columns) -> Array:
    """Dense toward both ends, where a stiff exchange has its thin layers, and wherever the profile is steep."""
    near = np.union1d(np.geomspace(1e-9, 0.5, 400), np.linspace(0, 0.5, 1000))
    x = np.concatenate([near, 1 - near[-2::-1]])
    logarithms = np.log([stretch.sample(profile, "temperature_K", x) for stretch in equations.stretches])
    climbed = np.append(0.0, np.cumsum(np.abs(np.diff(logarithms)).max(axis=0)))
    count = 2 * np.log((1e-6 + x) / (1e-4 + 1 - x)) + 30 * x + 10 * climbed
    return np.interp(np.linspace(count[0], count[-1], round(count[-1] - count[0])), count, x)


def _collocate(equations: Equations, x: Array, y: Array, parameters: Array) -> Spline:
    """Solve on the given nodes.

    Left to itself, `solve_bvp` takes a slow Newton iteration for a coarse mesh, and refines without end where a
    source jumps. Allowed no further nodes, it leaves both decisions to us.
    """
    from scipy.integrate import solve_bvp

    for _ in range(12):
        with np.errstate(all="ignore"):
            solution = solve_bvp(
                lambda _, y, p: equations.slopes(y, p),
                lambda base, top, p: equations.meet(base, top, p).mismatch,
                x,
                y,
                parameters,
                fun_jac=lambda _, y, p: equations.jacobian(y, p),
                tol=1e-9,
                max_nodes=x.size,
            )
        if solution.status == 2 or not np.isfinite(solution.rms_residuals).all():
            break
        moved = max(np.abs(solution.y - y).max(), np.abs(solution.p - parameters).max())
        y, parameters = solution.y, solution.p
        if moved < _SETTLED:
            return Spline(equations, x, solution.sol, parameters, solution.rms_residuals * np.diff(x))
    raise ConvergenceError(
        "Newton's method found no solution of the collocation equations near the one that it started from. "
        "The lead may be close to runaway, or that start may need a finer mesh (mesh.refine = 2)"
    )


def refined(curve: Spline, parts: Indices | int) -> Spline:
    x = divided(curve.x, parts)
    return _collocate(curve.equations, x, curve.at(x), curve.parameters)


def integrate(equations: Equations, profile: Columns, flow: float) -> Spline:
    """The solution near a profile, on a mesh that is refined until every interval's defect is small."""
    x = _first_mesh(equations, profile)
    curve = _collocate(equations, x, *equations.adopt(profile, flow, x))
    while curve.defects.max() > DEFECT:
        parts = np.where(curve.defects > DEFECT / 2, np.ceil((4 * curve.defects / DEFECT) ** 0.25).clip(2, 6), 1)
        if parts.sum() > MOST_NODES or np.diff(curve.x).min() < 1e-13:
            raise ConvergenceError(f"the solution has a front too sharp for collocation on {MOST_NODES} nodes")
        curve = refined(curve, parts.astype(int))
    return curve
