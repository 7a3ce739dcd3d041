"""Collocation against closed forms and against the finite volumes, which it shares no discretisation with."""

import math
from dataclasses import replace

import numpy as np
import pytest

from leadfem.crosscheck import collocation
from leadfem.crosscheck.collocation.equations import Equations
from leadfem.crosscheck.collocation.integration import _collocate, divided
from leadfem.errors import ConvergenceError, InputError, Runaway
from leadfem.fv.line import LineSystem
from leadfem.model.problem import Problem
from leadfem.network.network import Network
from leadfem.results.accuracy import relative_difference
from leadfem.results.keys import figures
from leadfem.solvers import solve
from leadfem.solvers.steady.operating import operating_point

FV = {"solver.method": "fv"}


def textbook_heat(current):
    ka, m = 400 * math.pi * 0.005**2, current / (math.pi * 0.005**2) * math.sqrt(5e-11 / 400)
    return ka * m * (340 - 140 * math.cos(0.2 * m)) / math.sin(0.2 * m)


def rough(case):
    return solve(case.replace({"mesh.refine": 0.125}), check=False)


def test_the_textbook_lead_matches_its_closed_form_from_a_start_at_another_current(example):
    case = example("textbook", FV)
    summary = collocation.solve(case, rough(case.replace({"current": 400}))).summary
    error = abs(summary["cold_end_heat_W"] - textbook_heat(1000))
    assert summary["method"] == "collocation"
    assert error <= summary["error_estimates"]["cold_end_heat_W"] < 1e-6 * textbook_heat(1000)


def test_it_is_of_fourth_order(example):
    case = example("textbook", FV | {"current": 2500})
    equations, start, errors = Equations(Problem(case)), rough(case).profile, []
    for intervals in (16, 32, 64):
        x = divided(np.array([0.0, 1.0]), intervals)
        curve = _collocate(equations, x, *equations.adopt(start, 0.0, x))
        heat = equations.meet(*curve.at(np.array([0.0, 1.0])).T, curve.parameters).heat[0]
        errors.append(abs(heat - textbook_heat(2500)))
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("units", [3.0, 3e3, 3e7])
def test_an_exchanger_matches_its_closed_form_however_stiff(exchanger, units):
    case, cold_end_heat, outlet = exchanger(units)
    summary = collocation.solve(case, rough(case)).summary
    assert summary["cold_end_heat_W"] == pytest.approx(cold_end_heat, rel=1e-6)
    assert summary["outlet_temperature_K"] == pytest.approx(outlet, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["self-cooled", "ideal", "capped", "bath", "binary", "cryocooled", "sharing", "clamped"]
)
def test_every_figure_agrees_with_fine_finite_volumes(build, name):
    case = build(name)
    start = rough(case)
    ours, theirs = (
        collocation.solve(case, start),
        operating_point(Network(LineSystem(case, 16)), case, start.restart, True),
    )
    found, expected = figures(ours.summary), figures(theirs.figures)
    assert found.pop("energy_imbalance") < 1e-10
    del expected["energy_imbalance"]
    assert found.pop("max_temperature_z_m") == pytest.approx(expected.pop("max_temperature_z_m"), abs=1e-3)
    assert found == pytest.approx(expected, rel=5e-5, abs=1e-9)
    assert ours.profile.keys() == theirs.profile.keys()
    z = np.concatenate([s.start + s.length * np.linspace(0.05, 0.95, 7) for s in case.segments])
    for column in theirs.profile:
        values, reference = (np.interp(z, s.profile["z_m"], s.profile[column]) for s in (ours, theirs))
        tolerance = 1e-3 * np.nan_to_num(np.abs(reference)).max()
        assert values == pytest.approx(reference, abs=tolerance, nan_ok=True), column
    assert ours.frames[0].fields().values["temperature_K"].size == ours.profile["z_m"].size


def test_it_refuses_layers_that_differ(build):
    with pytest.raises(InputError, match=r"shaft\.layers: collocation cannot take layers that differ"):
        collocation.solve(case := build("stepped"), rough(case))


def test_it_crosses_the_jump_to_film_boiling_under_a_coating(build):
    coated = {"h": "boiling", "fluid": "nitrogen", "insulation": [{"thickness": 5e-5, "conductivity": 0.2}]}
    case = build("bath", segments=[{"name": "a", "length": 0.1, "diameter": 0.02, "material": "cu", "outer": coated}])
    start = solve(case.replace({"mesh.refine": 8}), check=False)
    assert relative_difference(collocation.solve(case, start).summary, start.summary) < 1e-3


def test_heaters_find_their_mode_from_a_start_that_does_not_say(build):
    case = build("cryocooled")
    summary = collocation.solve(case, replace(rough(case), restart=None)).summary
    assert summary["heater_W"] == pytest.approx(1.0)
    assert summary["boundaries"]["warm_end"]["temperature_K"] < 290


def test_a_held_flow_is_solved_and_not_taken_from_the_start(build):
    case = build("binary")
    summary = collocation.solve(case, rough(case.replace({"coolant.mass_flow.at": 66}))).summary
    assert summary["joints"]["mid"]["temperature_K"] == pytest.approx(65, rel=1e-6)


def test_past_runaway_there_is_no_answer(example):
    case = example("textbook", FV)
    start = rough(case)
    with pytest.raises(ConvergenceError, match="runaway"):
        collocation.solve(case.replace({"current": 3600}), start)
    with pytest.raises(Runaway, match="max_temperature"):
        collocation.solve(case.replace({"current": 2000, "solver.max_temperature": 310}), start)


def test_what_it_cannot_solve_is_refused_by_name(example, build):
    case = example("textbook", FV)
    with pytest.raises(InputError, match="model: collocation solves only the 1d"):
        collocation.solve(case.replace({"model": "axisymmetric"}), rough(case))
    clash = build("clamped", joints=[{"name": "anchor", "after": "clamp", "temperature": 90}])
    with pytest.raises(InputError, match=r"segments\.clamp\.outer\.temperature: it touches 'anchor'"):
        collocation.solve(clash, rough(clash))
    timed = build("self-cooled", transient={"duration": 1})
    with pytest.raises(InputError, match="transient: collocation finds only steady"):
        collocation.solve(timed, rough(build("self-cooled")))
