"""Calibrates values of a case on measured temperatures, by least squares."""

import itertools
from typing import Any

import numpy as np

from leadfem.arrays import Array
from leadfem.case import Case
from leadfem.errors import InputError
from leadfem.results.solution import Solution
from leadfem.studies.explore import explore
from leadfem.studies.measured import Measured, beside
from leadfem.studies.remeshing import remeshes
from leadfem.studies.study import Findings, Progress, Solve, Values, findings, silent
from leadfem.studies.trials import Trials
from leadfem.studies.unused import refuse_unused
from leadfem.studies.variables import Bounds, Box, read_box, units

STEP = 2e-3  # of the differences, in a variable's position
ALIKE = 0.95  # a correlation above this means that the data show little but one mix of the two
UNSEEN = 1e-4  # a direction this much weaker than the strongest is lost in the differences' own error


def fit(
    solve: Solve, case: Case, measured: Measured, vary: Bounds, *, relative: bool = False, progress: Progress = silent
) -> Findings:
    """The sensors share one unknown error: in kelvin, or with `relative` as a share of their reading."""
    box = read_box(case, vary)
    refuse_unused(case, [None], [box.values(box.widths / 2)])
    freedom = len(measured.temperature) - len(box.paths)
    if freedom < 1:
        cause = f"{len(measured.temperature)} points cannot give {len(box.paths)} values with their errors"
        raise InputError(f"{cause}; it takes more points than values", file=measured.source)
    misfit = _Misfit(Trials(solve, case, progress), box, measured, relative)
    values, solution = misfit.trials.settle(misfit.best)

    position, residuals = box.position(values), misfit.of(solution)
    scatter = float(np.sqrt(residuals @ residuals / freedom))
    covariance = _covariance(misfit.jacobian(position), misfit.resolution)
    spreads = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(spreads, spreads)
    rates = [variable.rate(float(values[variable.path])) for variable in box.variables]
    errors = dict(zip(box.paths, (scatter * spreads * rates).tolist(), strict=True))
    reach = _student_95(freedom)
    on_bound = box.bounds_met(position)
    compared = beside(measured, solution.profile)
    data: dict[str, Any] = {
        "parameters": dict(values),
        "standard_errors": errors,
        "intervals_95": {p: [float(values[p]) - reach * e, float(values[p]) + reach * e] for p, e in errors.items()},
        "correlations": {
            path: dict(zip(box.paths, row.tolist(), strict=True))
            for path, row in zip(box.paths, correlations, strict=True)
        },
        "units": units(case, values),
        "on_bound": on_bound,
        "relative": relative,
        "scatter": scatter,
        "degrees_of_freedom": freedom,
        **compared,
        "warnings": [
            *compared["warnings"],
            *_warnings(box, on_bound, correlations, max(scatter, misfit.resolution) * spreads * reach),
            *([] if misfit.rested else ["the fit was still improving when it stopped; narrow the bounds"]),
        ],
        "solves": misfit.trials.count,
        "summary": solution.summary,
    }
    return findings("fit", case, data, solution)


class _Misfit:
    def __init__(self, trials: Trials, box: Box, measured: Measured, relative: bool) -> None:
        self.trials, self.box, self.measured = trials, box, measured
        self.rested = False
        self._weights = 1 / measured.temperature if relative else np.ones(len(measured.temperature))
        # No residual means anything below this, however clean the data.
        self.resolution = 1e-6 * float(np.linalg.norm(self._weights * measured.temperature))

    def of(self, solution: Solution) -> Array:
        return (self.measured.calculated(solution.profile) - self.measured.temperature) * self._weights

    def at(self, position: Array) -> Array:
        """NaN where there is no solution, at which least_squares steps back."""
        outcome = self.trials.at(self.box.values(position))
        residuals = self._of_any(outcome) if isinstance(outcome, Solution) else None
        return np.full(len(self._weights), np.nan) if residuals is None else residuals

    def jacobian(self, position: Array) -> Array:
        """The residuals' derivatives, from the result's gradient where there is one.

        Otherwise they are central differences, or one-sided ones beside a bound or runaway.
        """
        if (
            not remeshes(self.trials.case, self.box)
            and (slopes := self.trials.slopes(self.box, position, self.of)) is not None
        ):
            return slopes
        columns = []
        for axis in np.eye(len(position)):
            ends = [np.clip(position + sign * STEP * axis, 0, self.box.widths) for sign in (-1, 1)]
            residuals_at = [(end, self.at(end)) for end in ends]
            (a, at_a), (b, at_b) = (
                (end, residuals) if np.isfinite(residuals).all() else (position, self.at(position))
                for end, residuals in residuals_at
            )
            columns.append(np.nan_to_num(at_b - at_a) / ((b - a) @ axis or 1.0))
        return np.column_stack(columns)

    def best(self, earlier: Values | None) -> Values:
        from scipy.optimize import least_squares

        start = None if earlier is None else self.box.position(earlier)
        if start is None or not np.isfinite(self.at(start)).all():
            explored = explore(self.trials, self.box)
            costs = [np.inf if (r := self._of_any(solution)) is None else r @ r for _, solution in explored]
            start, solution = explored[int(np.argmin(costs))]
            self.of(solution)  # raises if the data lie outside every one of these leads
        # The shift keeps least_squares' first step, which it takes from the start's size, from vanishing.
        result = least_squares(
            lambda x: self.at(x - 1),
            start + 1,
            lambda x: self.jacobian(x - 1),
            bounds=(1, self.box.widths + 1),
            xtol=1e-6,
            ftol=1e-10,
            gtol=1e-12,
            max_nfev=100,
        )
        self.rested = result.status > 0
        position = result.x - 1  # it stays strictly inside the bounds, so put it on one that it has reached
        position = np.where(position < 1e-4, 0, np.where(position > self.box.widths - 1e-4, self.box.widths, position))
        return self.box.values(position)

    def _of_any(self, solution: Solution) -> Array | None:
        try:
            return self.of(solution)
        except InputError:  # a length is varied, and this lead is too short for the data
            return None


def _covariance(jacobian: Array, resolution: float) -> Array:
    """For residuals of unit scatter. A direction that the data do not show gets a huge variance, not a failure."""
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    seen = strengths > max(UNSEEN * strengths[0], resolution / 10)
    return (directions.T / np.where(seen, strengths, resolution / 1e3) ** 2) @ directions


def _student_95(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def _warnings(box: Box, on_bound: dict[str, str], correlations: Array, reaches: Array) -> list[str]:
    warnings = [
        f"the best {path} lies on its {end} bound, so its standard error means little; widen the bounds"
        for path, end in on_bound.items()
    ]
    confused = set()
    for (i, one), (j, other) in itertools.combinations(enumerate(box.paths), 2):
        if abs(correlations[i, j]) > ALIKE:
            confused |= {one, other}
            warnings.append(
                f"the data cannot tell {one} and {other} apart (their correlation is {correlations[i, j]:.3f}); "
                "fix one of them, or add sensors where they act differently"
            )
    for variable, reach in zip(box.variables, reaches, strict=True):
        if variable.path not in confused and reach > min(variable.width / 2, 1.0):
            warnings.append(f"the data say almost nothing about {variable.path}")
    return warnings
