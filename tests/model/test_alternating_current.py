"""The skin effect against Bessel's functions and a plain radial grid, and hysteresis against Norris."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jv

import leadfem
from leadfem.case.model import Neighbour
from leadfem.errors import InputError
from leadfem.model.dual import Dual
from leadfem.model.hysteresis import Hysteresis
from leadfem.model.proximity import eddy_heats
from leadfem.model.skin import MU0, ring_network, squared_densities
from leadfem.results.omissions import bearing_on

RATIO = "ac_resistance_ratio"
BAR = {"current": 300, "frequency": "50 Hz", "materials.m.resistivity": 2e-9, "segments.rod.diameter": 0.036}


def solve(case):
    return leadfem.solve(case, check=False).summary


def bessel(radius, resistivity, frequency=50):
    x = radius * np.sqrt(-2j * math.pi * frequency * MU0 / resistivity)
    return (x / 2 * jv(0, x) / jv(1, x)).real


def filaments(radii, resistivities, frequency, each=150):
    """The resistance per metre of thin shells that are coupled by their mutual inductance."""
    edges = np.append(np.linspace(radii[:-1], radii[1:], each, endpoint=False).T, radii[-1])
    r, resistance = (edges[1:] + edges[:-1]) / 2, np.repeat(resistivities, each) / (math.pi * np.diff(edges**2))
    inductance = np.log(radii[-1] / np.maximum.outer(r, r)) - np.diag(np.diff(edges) / r / 6)
    admittance = np.linalg.solve(np.diag(resistance) + 1j * frequency * MU0 * inductance, np.ones(r.size)).sum()
    return (1 / admittance).real


def norris(load):
    return (1 - load) * math.log(1 - load) + (2 - load) * load / 2


@pytest.mark.parametrize("frequency", [5, 50, 2000])
def test_a_rod_follows_bessel(rod, how, frequency):
    found = solve(rod(BAR | {"frequency": frequency}, how))
    ratio = bessel(0.018, 2e-9, frequency)
    assert found[RATIO] == found["segments"]["rod"][RATIO] == pytest.approx(ratio, rel=1e-3)
    assert found["joule_heat_W"] == pytest.approx(ratio * 300**2 * 2e-9 * 0.2 / (math.pi * 0.018**2), rel=1e-3)
    assert found["energy_imbalance"] < 1e-8
    assert not found["warnings"]


def test_random_sections_agree_with_coupled_filaments():
    random = np.random.default_rng(7)
    for _ in range(12):
        radii = np.cumsum([random.choice([0, 0.01]), *10 ** random.uniform(-5, -2, 3)])
        rho = [np.array([value]) for value in 10 ** random.choice([-9, -8.5, -8, -6, 6], 3)]
        networks = [ring_network(a, b, own, 60.0) for a, b, own in zip(radii, radii[1:], rho, strict=False)]
        found = np.vdot(rho, squared_densities(networks, rho))
        assert found == pytest.approx(filaments(radii, np.ravel(rho), 60.0, 80), rel=5e-4), (radii, rho)


def test_a_bore_and_layers_with_an_insulator_between(rod, how):
    layers = [{"material": "g10", "thickness": 0.002}, {"material": "jacket", "thickness": 0.001}]
    changes = {"materials.jacket": {"conductivity": 20, "resistivity": 3e-8}, "segments.rod.layers": layers}
    found = solve(rod(BAR | changes | {"segments.rod.bore": 0.02}, how))
    exact = filaments(np.array([0.01, 0.018, 0.02, 0.021]), [2e-9, 1e6, 3e-8], 50)
    assert found["joule_heat_W"] == pytest.approx(300**2 * 0.2 * exact, rel=1e-3)


def test_the_skin_follows_the_local_temperature_along_a_taper(rod, how):
    changes = {"current": 1, "materials.m.resistivity": {"formula": "2e-11*T"}, "segments.rod.length": 2}
    found = solve(rod(BAR | changes | {"segments.rod.diameter": [0.036, 0.024]}, how))

    def per_metre(z):
        radius = 0.018 - 0.003 * z
        resistivity = 2e-11 * (100 + 200 * (z / 2) * 0.012 / radius)
        return bessel(radius, resistivity) * resistivity / (math.pi * radius**2)

    assert found["joule_heat_W"] == pytest.approx(quad(per_metre, 0, 2)[0], rel=1e-3)


def test_a_cut_in_the_mesh_passes_the_current(rod):
    halves = [{"name": name, "length": 0.1, "diameter": 0.036, "material": "m"} for name in "ab"]
    changes = {"segments": halves, "joints": [{"after": "a", "thermal_resistance": 1}]}
    found = solve(rod(BAR, ("fem", "axisymmetric")).replace(changes))
    assert found["segments"]["b"][RATIO] == pytest.approx(bessel(0.018, 2e-9), rel=1e-3)


def test_a_decaying_envelope_heats_an_insulated_rod(rod, how):
    envelope = {"formula": "2e4*sqrt(1 + 2*exp(-2*t/0.05))"}
    changes = {"current": envelope, "cold_end": {}, "warm_end": {}, "materials.m.conductivity": 1e5}
    found = solve(rod(BAR | changes | {"transient": {"duration": 0.5, "initial": 100}, "mesh.cells": 2}, how))
    joules = 4e8 * 0.55 * bessel(0.018, 2e-9) * 2e-9 / (math.pi * 0.018**2) ** 2
    assert found["max_temperature_K"] - 100 == pytest.approx(joules / 3.2e6, rel=2e-3)


def test_a_fault_heats_the_skin_first_in_1d_too(rod):
    changes = BAR | {"current": 2e5, "cold_end": {}, "warm_end": {}, "transient": {"duration": 0.5, "initial": 100}}
    ways = ("fv", "1d"), ("fem", "1d"), ("fem", "axisymmetric")
    *lines, meshed = (solve(rod(changes | {"mesh.cells": 2}, how))["segments"]["rod"] for how in ways)
    assert meshed["max_temperature_K"] - meshed["min_temperature_K"] > 10
    for line in lines:
        assert line["max_temperature_K"] - 100 == pytest.approx(meshed["max_temperature_K"] - 100, rel=0.02)


WIRE = {
    "frequency": 50,
    "cold_end.temperature": 45,
    "warm_end.temperature": 45,
    "materials.m": {"conductivity": 1e9, "resistivity": 1e-8, "critical_temperature": 90},
    "materials.m.critical_current_density": 2e7,
}


@pytest.mark.parametrize("bore", [0, 0.008])
def test_a_superconductor_loses_what_norris_says_and_has_its_margin_at_the_peak(rod, how, bore):
    outline = 1e7 * math.pi * 0.005**2
    peak = 0.8 * outline * (1 - (bore / 0.01) ** 2)
    found = solve(rod(WIRE | {"current": peak / math.sqrt(2), "segments.rod.bore": bore}, how))
    assert found["joule_heat_W"] == pytest.approx(0.2 * 50 * MU0 * outline**2 / math.pi * norris(peak / outline), 1e-3)
    assert found["temperature_margin_K"] == pytest.approx(9, abs=1e-3)
    assert found[RATIO] is None


def test_past_its_critical_current_it_heats_for_part_of_each_cycle(rod):
    critical, area = 1e7 * math.pi * 0.005**2, math.pi * 0.005**2
    found = solve(rod(WIRE | {"current": critical, "frequency": 1e-3}, ("fv", "1d")))
    current = math.sqrt(2) * critical * np.sin(np.linspace(0, math.pi, 20001)[1:])
    heat = np.mean(current * np.maximum(current - critical, 0)) * 1e-8 * 0.2 / area
    assert found["joule_heat_W"] == pytest.approx(heat, rel=1e-4)
    assert any("above its critical current" in line for line in found["warnings"])
    assert any("within a cycle" in line for line in found["warnings"])


@pytest.mark.parametrize("load", [0.005, 0.02, 0.5, 0.95])
def test_strips_and_stacks(load):
    def loss(section):
        own = Hysteresis(4, section).resistance(50, Dual(np.array(load), np.array(0.0)), 0.1)
        return own.value * (400 * load) ** 2 / 2 / (4 * 50 * MU0 * 100**2 / math.pi)

    assert loss("ellipse") == pytest.approx(norris(load), rel=1e-5)
    assert loss("strip") == pytest.approx(norris(load) + norris(-load), rel=1e-5)


OWN = {
    "model": "axisymmetric",
    "current": 100,
    "frequency": 50,
    "cold_end": {"temperature": 100},
    "warm_end": {"temperature": 300},
    "materials": {"m": {"conductivity": 50, "resistivity": 2e-9}},
    "regions": {"tube": {"material": "m", "rest": True}},
    "surfaces": {"cold_end": {"plane": {"z": 0}}, "warm_end": {"plane": {"z": 0.02}}},
    "mesh": {"size": 0.0015},
}
TUBE = "Rectangle(1) = {0.006, 0, 0, 0.012, 0.02};"


def test_your_own_tube(meshed):
    case = meshed(TUBE, OWN)
    found = solve(case)
    assert found["joule_heat_W"] == pytest.approx(200 * filaments(np.array([0.006, 0.018]), [2e-9], 50), rel=1e-3)
    assert not found["warnings"]
    assert "do not resolve" in solve(case.replace({"frequency": "5 kHz"}))["warnings"][0]
    direct = solve(case.replace({"frequency": 0}))
    assert found["regions"]["tube"][RATIO] == pytest.approx(found["joule_heat_W"] / direct["joule_heat_W"], rel=1e-6)
    assert RATIO not in direct


def test_a_cavity_must_be_meshed(meshed):
    script = TUBE + "Disk(2) = {0.012, 0.01, 0, 0.002}; BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"
    with pytest.raises(InputError, match="3 separate walls"):
        solve(meshed(script, OWN))


def test_a_slow_current_goes_round_a_step_as_a_direct_one_does(rod):
    steps = [{"name": n, "length": 0.01, "diameter": d, "material": "m"} for n, d in (("a", 0.01), ("b", 0.03))]
    case = rod({"current": 500, "segments": steps}, ("fem", "axisymmetric"))
    heats = [solve(case.replace({"frequency": frequency}))["joule_heat_W"] for frequency in (0, 1)]
    assert heats[1] == pytest.approx(heats[0], rel=1e-3)


def test_two_ranks_give_the_serial_answer(rod):
    layers = [{"material": "g10", "thickness": 0.002}]
    changes = {"segments.rod.material": "copper", "segments.rod.layers": layers, "current": 9e3, "mesh.refine": 0.5}
    case = rod(BAR | changes, ("fem", "axisymmetric"))
    program = (
        "import json, sys, leadfem; from mpi4py import MPI; case = leadfem.Case.from_dict(json.loads(sys.argv[1]));"
        "found = leadfem.solve(case, check=False).summary; MPI.COMM_WORLD.rank or print(json.dumps(found))"
    )
    command = ["mpirun", "-n", "2", sys.executable, "-c", program, json.dumps(case.document)]
    parallel, serial = json.loads(subprocess.check_output(command, timeout=100)), solve(case)
    assert parallel["ranks"] == 2
    for key in (RATIO, "cold_end_heat_W", "joule_heat_W"):
        assert parallel[key] == pytest.approx(serial[key], rel=1e-6)


def test_a_rod_beside_its_return_follows_the_bessel_series(rod, how):
    k, radius, n = np.sqrt(-2j * math.pi * 50 * MU0 / 2e-9), 0.018, np.arange(1, 15)
    amplitudes = MU0 * 300 / math.pi * (radius / 0.05) ** n / np.abs(k * radius * jv(n - 1, k * radius))
    integrals = [quad(lambda r, order=order: math.pi * r * abs(jv(order, k * r)) ** 2, 0, radius)[0] for order in n]
    eddies = 0.2 * (2 * math.pi * 50) ** 2 / 2e-9 * (amplitudes**2 @ integrals)
    alone = bessel(radius, 2e-9) * 300**2 * 2e-9 * 0.2 / (math.pi * radius**2)
    result = solve(rod(BAR | {"field.neighbours": [{"at": [0.03, 0.04], "current": -1}]}, how))
    assert eddies > 0.2 * alone
    assert result["joule_heat_W"] == pytest.approx(alone + eddies, rel=1e-3)
    assert result[RATIO] == pytest.approx(bessel(radius, 2e-9) * (1 + eddies / alone), rel=1e-3)
    assert result["energy_imbalance"] < 1e-8 and not result["warnings"]


def shells_beside(neighbours, radii, resistivities, frequency, each=60):
    """Each ring's eddy heat per metre and ampere squared, of thin shells that carry harmonics of current."""
    edges = np.append(np.linspace(radii[:-1], radii[1:], each, endpoint=False).T, radii[-1])
    r, width, rho = (edges[1:] + edges[:-1]) / 2, np.diff(edges), np.repeat(resistivities, each)
    heat = np.zeros(r.size)
    for n in range(1, 16):
        outside = MU0 / (2 * math.pi * n) * sum(one.current * (r / complex(one.x, one.y)) ** n for one in neighbours)
        coupling = (np.minimum.outer(r, r) / np.maximum.outer(r, r)) ** n - np.diag(n * width / r / 3)
        impedance = np.diag(rho) / (2j * math.pi * frequency) + MU0 / (2 * n) * coupling * r * width
        heat += math.pi * rho * r * width * np.abs(np.linalg.solve(impedance, outside)) ** 2
    return heat.reshape(-1, each).sum(axis=1)


def test_random_sections_among_neighbours_agree_with_coupled_shells():
    random = np.random.default_rng(3)
    for _ in range(8):
        radii = np.cumsum([random.choice([0, 0.01]), *10 ** random.uniform(-4.5, -2, 3)])
        rho = 10 ** random.choice([-9, -8.5, -8, -6, 6], 3)
        places = radii[-1] * random.uniform(1.6, 5, 3) * np.exp(2j * math.pi * random.random(3))
        neighbours = [Neighbour(place.real, place.imag, random.uniform(-1, 1)) for place in places]
        exact = shells_beside(neighbours, radii, rho, 60.0)
        for stated in (radii, radii[:, None]):  # a straight segment's are tabulated, and a taper's are not
            heats = np.ravel(eddy_heats(neighbours, stated, list(rho[:, None]), 60.0))
            assert heats == pytest.approx(exact, rel=2e-3, abs=1e-5 * exact.sum()), (radii, rho)


def test_a_layered_tube_has_its_eddy_heat_in_every_model(rod, how):
    layers = [{"material": "g10", "thickness": 0.002}, {"material": "jacket", "thickness": 0.001}]
    changes = {"materials.jacket": {"conductivity": 20, "resistivity": 3e-8}, "segments.rod.layers": layers}
    beside = [{"at": [0.05, 0], "current": -0.5}, {"at": [0.02, 0.05], "current": -0.5}]
    case = rod(BAR | changes | {"segments.rod.bore": 0.02, "field.neighbours": beside}, how)
    section = np.array([0.01, 0.018, 0.02, 0.021]), [2e-9, 1e6, 3e-8], 50
    exact = filaments(*section) + shells_beside(case.field.neighbours, *section).sum()
    assert solve(case)["joule_heat_W"] == pytest.approx(300**2 * 0.2 * exact, rel=1e-3)


@pytest.mark.parametrize(("rate", "doubted"), [(50, True), (0.01, False)])
def test_an_applied_field_that_changes_quickly_leaves_the_heat_in_doubt(rod, rate, doubted):
    changes = {"field.applied": [{"formula": f"{rate}*t"}, 0, 0], "frequency": 0, "transient.duration": 0.01}
    result = solve(rod(BAR | changes, ("fv", "1d")))
    assert bool(bearing_on(result, "max_temperature_K")) == doubted
    assert not doubted or f"{0.2 * math.pi * 0.018**4 / (4 * 2e-9) * rate**2:.2g} W" in result["warnings"][0]


def test_radians_are_not_cycles(rod):
    assert rod({"frequency": "314.159 rad/s"}).frequency == pytest.approx(50)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": "3d"}, "frequency: the 3d model has no skin effect"),
        ({"frequency": -50}, "frequency"),
        ({"model": "axisymmetric", "solver.method": "fv"}, "cannot take an alternating current"),
        ({"model": "axisymmetric", "solver.current_density": "uniform"}, "leave out the skin effect"),
        ({"materials.m.seebeck": 1e-5}, "cancels over a cycle"),
        ({"current": {"formula": "3e3*sin(100*pi*t)"}, "transient.duration": 20}, "it is the rms value"),
        ({"transient": {"duration": 1, "events": [{"at": 0, "set": {"frequency": 0}}]}}, "alternating and direct"),
    ],
)
def test_what_cannot_go_with_a_frequency(rod, changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(rod(BAR | changes))


def test_a_planar_model_has_no_frequency(meshed):
    with pytest.raises(InputError, match="planar model has no skin effect"):
        meshed(TUBE, OWN | {"model": "planar", "surfaces": {}})


def test_design_finds_the_best_rod_for_an_alternating_current():
    unbound = {"reserve": 0, "max_temperature": 400, "curves": False}
    alternating = leadfem.design(current="10 kA", frequency="50 Hz", cold=70, length=1.2, **unbound)
    assert not alternating["warnings"]
    case = leadfem.Case.from_dict(alternating["case"]).replace({"solver.method": "fv"})
    area = case.value("segments.metal.area")
    heats = [solve(case.replace({"segments.metal.area": area * k}))["cold_end_heat_W"] for k in (0.95, 1, 1.05)]
    assert case.frequency == 50
    assert min(heats) == heats[1]
