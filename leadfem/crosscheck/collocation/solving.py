"""A case to a solution by collocation, with its heaters and any held flow solved anew."""

import time
from functools import cached_property

import numpy as np

from leadfem.arrays import Array
from leadfem.case import Case
from leadfem.case.model import Lead
from leadfem.crosscheck.collocation.equations import Equations
from leadfem.crosscheck.collocation.integration import Spline, integrate, refined
from leadfem.crosscheck.collocation.reading import read, traces
from leadfem.crosscheck.scope import refuse_beyond
from leadfem.errors import ConvergenceError, InputError, Runaway
from leadfem.model.problem import Problem
from leadfem.model.stream import with_flow
from leadfem.network.active_set import bounded_step
from leadfem.network.blocks import FLOW
from leadfem.network.kinds import controllers_of
from leadfem.network.network import NUDGE
from leadfem.results.accuracy import error_estimates
from leadfem.results.figures import heat_terms, measure
from leadfem.results.profile import build_profile, line_fields
from leadfem.results.solution import Columns, Fields, Frame, Solution
from leadfem.results.summary import summarise
from leadfem.results.warnings import solution_warnings


class _Solved:
    def __init__(self, curve: Spline) -> None:
        self.curve, self.problem, self.readings = curve, curve.equations.problem, read(curve)
        self.figures = measure(self.problem, self.readings)

    @cached_property
    def profile(self) -> Columns:
        return build_profile(self.problem, self.readings, traces(self.curve))

    def fields(self) -> Fields:
        return line_fields(self.problem, self.readings, traces(self.curve))


def _as_guess(case: Lead, profile: Columns) -> Columns:
    """A profile on this lead's length, with a gas temperature everywhere."""
    guess = profile | {"z_m": profile["z_m"] * (case.segments[-1].end / profile["z_m"][-1])}
    if case.coolant:
        gas = profile.get("gas_temperature_K", profile["temperature_K"])
        guess["gas_temperature_K"] = np.where(np.isnan(gas), case.coolant.inlet_temperature, gas)
    return guess


def _controlled(case: Lead, known: dict[str, float], profile: Columns, flow: float) -> _Solved:
    """Newton's method on the controllers, with their slopes from further solves. `known` has their first values."""
    problem = Problem(case)
    controllers = controllers_of(problem)

    def solved(values: Array) -> tuple[_Solved, Array]:
        named, given = dict(zip((each.name for each in controllers), values.tolist(), strict=True)), case
        if FLOW in named:
            given = with_flow(case, named[FLOW])
        solution = _Solved(integrate(Equations(Problem(given).at(named)), _as_guess(case, profile), flow))
        return solution, np.array(
            [each.error(solution.problem, solution.readings, named[each.name]) for each in controllers]
        )

    values = np.array([known.get(each.name, each.guess(problem)) for each in controllers])
    for _ in range(20):
        solution, errors = solved(values)
        if not controllers:
            return solution
        profile, flow = solution.profile, solution.readings.mass_flow
        heat = max(map(abs, heat_terms(solution.problem, solution.readings)))
        scales = np.array([each.scale(value, heat) for each, value in zip(controllers, values, strict=True)])
        nudged = (solved(values + nudge)[1] - errors for nudge in np.diag(10 * NUDGE * scales))
        step = bounded_step(controllers, values, np.column_stack(list(nudged)) / (10 * NUDGE * scales), errors, True)
        if (np.abs(step) < 1e-7 * scales).all():
            return solution
        values = values + step
    raise ConvergenceError("collocation found no setting of the heaters or the held flow near the start's")


def _operating_point(case: Lead, start: Solution) -> _Solved:
    if case.model != "1d":
        raise InputError(f'collocation solves only the 1d model, not "{case.model}"', "model")
    if case.transient:
        raise InputError("collocation finds only steady states; remove this table", "transient")
    refuse_beyond(case, "collocation", "the finite elements or volumes")
    flow = start.summary.get("mass_flow_kg_s", 0.0)
    return _controlled(case, {**(start.restart.values if start.restart else {}), FLOW: flow}, start.profile, flow)


def solve(case: Case, start: Solution) -> Solution:
    """The steady state nearest to `start`, which is a first guess and so chooses among several, and nothing more."""
    began = time.perf_counter()
    try:
        coarse = _operating_point(case, start)
        fine = _Solved(refined(coarse.curve, 2))
        if (peak := fine.figures["max_temperature_K"]) > case.solver.max_temperature:
            limit = f"solver.max_temperature ({case.solver.max_temperature:.4g} K)"
            raise Runaway(f"thermal runaway: the steady peak of {peak:.4g} K is above {limit}", "max_temperature")
        warnings = solution_warnings(fine.problem, fine.readings, fine.figures)
    except InputError as error:
        raise error.at(file=case.source) from None
    nodes, stretches = fine.curve.x.size, len(fine.curve.equations.stretches)
    figures = fine.figures | {"error_estimates": error_estimates(fine.figures, coarse.figures)}
    how = {"ranks": 1, "unknowns": 3 * nodes * stretches + 1, "cells": (nodes - 1) * stretches, "linear_solver": "lu"}
    summary = summarise(case, "collocation", figures, warnings, how | {"seconds": time.perf_counter() - began})
    return Solution(summary, fine.profile, (Frame(0.0, fine.fields),))
