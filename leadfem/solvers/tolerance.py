"""Solves on adapted meshes until the headline figures meet `mesh.tolerance`."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from leadfem.errors import InputError
from leadfem.result.solution import Summary
from leadfem.solvers.accuracy import error_estimates, headline_scales
from leadfem.solvers.blocks import State
from leadfem.solvers.operating import OperatingPoint

_log = logging.getLogger(__name__)

_SAFETY = 1.5
_MOST_MESHES = 40


class Meshes(Protocol):
    def indicate(self, system: Any, state: State) -> float: ...

    def finer(self) -> Any: ...


class Estimated(NamedTuple):
    """A solution with the estimates of its errors."""

    point: OperatingPoint
    other: OperatingPoint | None  # the same case on another mesh
    estimates: dict[str, float]
    report: Summary  # for the summary's `solver`
    warnings: list[str]


def _scales(figures: Summary) -> dict[str, float]:
    """Those of the headline figures; and a part need have no ends, so every surface's heat counts too."""
    scales = headline_scales(figures)
    return scales | {f"boundaries.{name}.heat_W": scales["warm_end_heat_W"] for name in figures["boundaries"]}


def _estimates(solved: list[tuple[Summary, float]]) -> dict[str, float]:
    """Richardson's extrapolation, with the indicator's sum in the place of a power of the cells' size.

    It is made from each of the last two meshes before this one, since one may agree with it by chance. A figure
    that the mesh was not adapted for has the whole of its last change.
    """
    (figures, left), before = solved[-1], solved[-2:-4:-1]
    changes = [(error_estimates(figures, other), left / max(then - left, 0.2 * left, 1e-100)) for other, then in before]
    least = float("mass_flow_kg_s" in figures or "streams" in figures)  # the indicator cannot see a stream's error
    extrapolated = {
        key: _SAFETY * max(change[key] * max(factor, least) for change, factor in changes) for key in _scales(figures)
    }
    return changes[0][0] | extrapolated


def adapted(
    first: OperatingPoint, meshes: Meshes, solve: Callable[[Any, OperatingPoint], OperatingPoint], tolerance: float
) -> Estimated:
    """`solve` takes a system and a solution to start from."""
    point, solved, steps, estimates, error = first, list[tuple[Summary, float]](), [], dict[str, float](), None
    other = None
    while True:
        solved.append((point.figures, meshes.indicate(point.reload(), point.state)))
        if len(solved) > 1:
            estimates = _estimates(solved)
            error = max(estimates[key] / scale for key, scale in _scales(point.figures).items())
        steps.append({"unknowns": point.system.describe()["unknowns"], "relative_error": error})
        _log.info("adapting the mesh: %d unknowns, with an estimated error of %.1e", steps[-1]["unknowns"], error or 1)
        if error is not None and error <= tolerance and (len(solved) > 2 or error < tolerance / 100):
            return Estimated(point, other, estimates, {"adaptation": steps}, [])
        try:
            if len(solved) == _MOST_MESHES:
                raise InputError(f"{_MOST_MESHES} meshes did not reach it, so a figure may have no finite limit")
            system = meshes.finer()
        except InputError as limit:
            reached = "no error could be estimated" if error is None else f"the estimated error is {error:.2g}"
            warning = f"mesh.tolerance ({tolerance:g}) is not met, and {reached}. To go on, {limit.cause}"
            met = error is not None and error <= tolerance
            return Estimated(point, other, estimates, {"adaptation": steps}, [] if met else [warning])
        point, other = solve(system, point), point
