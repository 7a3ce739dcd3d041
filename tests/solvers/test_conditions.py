"""Each kind of condition, joint and conductor against a closed form, by every method."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from leadfem.case import Case
from leadfem.errors import ConvergenceError, InputError, Runaway
from leadfem.solvers import solve

K, RHO, LENGTH, RADIUS = 400.0, 1e-8, 0.2, 0.005
AREA = math.pi * RADIUS**2
CONDUCTANCE = K * AREA / LENGTH
METHODS = {"fv": {"solver": {"method": "fv"}}, "fem": {}, "axisymmetric": {"model": "axisymmetric"}}


def rod(name="rod", length=LENGTH, **keys):
    return {"name": name, "length": length, "diameter": 2 * RADIUS, "material": "metal", **keys}


@pytest.fixture(params=METHODS)
def run(request):
    def run(materials=None, **keys):
        document = {
            "cold_end": {"temperature": 100},
            "warm_end": {"temperature": 300},
            "materials": {"metal": {"conductivity": K, "resistivity": RHO}} | (materials or {}),
            "segments": [rod()],
        }
        summary = solve(Case.from_dict(document | keys | METHODS[request.param])).summary
        assert summary["energy_imbalance"] < 1e-8
        return summary

    return run


def test_insulation_on_a_round_side_is_the_cylindrical_sum(run):
    outer = {"h": 20, "ambient": 100, "insulation": [{"thickness": 0.004, "conductivity": 0.1}]}
    per_length = 2 * math.pi / (math.log(0.009 / RADIUS) / 0.1 + 1 / (20 * 0.009))
    m = math.sqrt(per_length / (K * AREA))
    summary = run(segments=[rod(outer=outer)])
    assert summary["cold_end_heat_W"] == pytest.approx(K * AREA * m * 200 / math.sinh(m * LENGTH), rel=2e-4)
    assert summary["warm_end_heat_W"] == pytest.approx(K * AREA * m * 200 / math.tanh(m * LENGTH), rel=2e-4)


def test_insulation_whose_conductivity_varies_uses_its_integral(run):
    end = {"h": 1e9, "ambient": 300, "insulation": [{"thickness": 0.001, "conductivity": {"formula": "0.01*T"}}]}
    top = brentq(lambda t: AREA * 0.005 * (300**2 - t**2) / 0.001 - CONDUCTANCE * (t - 100), 100, 300)
    assert run(warm_end=end)["cold_end_heat_W"] == pytest.approx(CONDUCTANCE * (top - 100), rel=1e-5)


def test_radiation_and_a_heat_flow_add_up_behind_a_link(run):
    def surplus(heat):
        return 2 + 0.8 * 5.670374419e-8 * AREA * (900**4 - (100 + heat / CONDUCTANCE + 30 * heat) ** 4) - heat

    summary = run(warm_end={"heat_flow": 2, "emissivity": 0.8, "ambient": 900, "link": 30})
    assert summary["cold_end_heat_W"] == pytest.approx(brentq(surplus, 0, 10), rel=1e-5)


def test_a_cryocooler_settles_on_its_load_curve(run):
    summary = run(
        cold_end={"capacity": {"formula": "2*(T - 20)"}, "other_load": 10}, refrigerator={"model": "reversible"}
    )
    cold = (CONDUCTANCE * 300 + 50) / (2 + CONDUCTANCE)
    assert summary["boundaries"]["cold_end"]["temperature_K"] == pytest.approx(cold, rel=1e-8)
    assert summary["refrigeration_power_W"] == pytest.approx(CONDUCTANCE * (300 - cold) * (300 / cold - 1), rel=1e-7)


@pytest.mark.parametrize(
    ("current", "most", "power"),
    [(0, 100, 200 * CONDUCTANCE), (0, 10, 10), (1700, 100, 0)],
    ids=["holding", "full", "off"],
)
def test_a_heater_only_heats_and_only_so_much(run, current, most, power):
    summary = run(current=current, warm_end={"heater": {"setpoint": 300, "max_power": most}})
    top = 100 + (power + current**2 * RHO * LENGTH / AREA / 2) / CONDUCTANCE
    assert summary["heater_W"] == pytest.approx(power, abs=1e-6)
    assert summary["boundaries"]["warm_end"]["temperature_K"] == pytest.approx(top, rel=1e-7)


def test_a_liquid_level_cools_only_what_is_under_it(run):
    summary = run(segments=[rod(outer={"below": {"level": 0.05, "h": 50, "ambient": 100}})])
    m = math.sqrt(50 * 2 / (K * RADIUS))
    wet = K * AREA * m / math.tanh(m * 0.05)
    assert summary["warm_end_heat_W"] == pytest.approx(200 / (1 / wet + 0.15 / (K * AREA)), rel=1e-4)


def test_a_bath_of_a_named_fluid_reports_its_boil_off(run):
    summary = run(segments=[rod(outer={"h": 50, "fluid": "nitrogen"})])
    assert summary["boil_off_kg_s"] == pytest.approx(summary["boundaries"]["rod.outer"]["heat_W"] / 199.2e3, rel=1e-3)


@pytest.mark.parametrize("after", ["cold_end", "low", "high"])
def test_a_joint_adds_its_resistances_wherever_it_is(run, after):
    joint = {"name": "bolt", "after": after, "resistance": 4e-6, "thermal_resistance": 2.0}
    lossless = {"metal": {"conductivity": K, "resistivity": 0}}
    summary = run(lossless, current=1000, segments=[rod("low", 0.05), rod("high", 0.15)], joints=[joint])
    total = 1 / CONDUCTANCE + 2
    to_warm_end = {"cold_end": 1, "low": 0.75, "high": 0}[after] / CONDUCTANCE + 1
    assert summary["cold_end_heat_W"] == pytest.approx((200 + 4 * to_warm_end) / total, rel=1e-7)
    assert summary["voltage_V"] == pytest.approx(4e-3, rel=1e-9)


def test_an_intercept_takes_the_difference(run):
    joint = {"name": "shield", "after": "low", "temperature": 120, "link": 0.5}
    summary = run(segments=[rod("low", 0.1), rod("high", 0.1)], joints=[joint])
    middle = (2 * CONDUCTANCE * 400 + 120 / 0.5) / (4 * CONDUCTANCE + 2)
    assert summary["joints"]["shield"]["temperature_K"] == pytest.approx(middle, rel=1e-8)
    assert summary["joints"]["shield"]["heat_W"] == pytest.approx((middle - 120) / 0.5, rel=1e-7)


def test_layers_share_heat_and_current(run):
    sleeve = {"sleeve": {"conductivity": 100, "resistivity": 4 * RHO}}
    summary = run(sleeve, current=1000, segments=[rod(layers=[{"material": "sleeve", "area": AREA}])])
    resistance = RHO * LENGTH / (1.25 * AREA)
    assert summary["voltage_V"] == pytest.approx(1000 * resistance, rel=1e-7)
    assert summary["cold_end_heat_W"] == pytest.approx(250 * CONDUCTANCE + 1e6 * resistance / 2, rel=1e-6)


HTS = {"hts": {"conductivity": K, "critical_temperature": 90, "critical_current_density": 9000 / AREA}}


def test_a_superconductor_makes_no_heat_and_reports_its_margin(run):
    summary = run(
        HTS, current=1000, segments=[rod(material="hts")], cold_end={"temperature": 5}, warm_end={"temperature": 60}
    )
    assert summary["voltage_V"] == 0
    assert summary["temperature_margin_K"] == pytest.approx(20, abs=1e-6)


def test_the_excess_over_the_critical_current_flows_in_the_shunt(run):
    segment = rod(material="hts", layers=[{"material": "metal", "area": AREA}])
    ends = {"cold_end": {"temperature": 85}, "warm_end": {"temperature": 85}}
    summary = run(HTS, current=600, segments=[segment], **ends)
    # The excess is 100 A + 100 A/K (T - 85 K), so its heat is linear in T.
    m = math.sqrt(600 * RHO * 100 / (AREA * K * 2 * AREA))
    assert summary["joule_heat_W"] == pytest.approx(4 * K * AREA * m * math.tan(m * LENGTH / 2), rel=1e-3)
    assert summary["temperature_margin_K"] < -1
    assert any("critical current" in warning for warning in summary["warnings"])


def test_a_bare_superconductor_past_its_critical_current_names_it(run):
    with pytest.raises(Runaway, match="critical current"):
        run(
            HTS, current=4000, segments=[rod(material="hts")], cold_end={"temperature": 5}, warm_end={"temperature": 60}
        )


def helium(mass_flow, **keys):
    return {"fluid": "helium", "inlet": 50, "mass_flow": mass_flow, "heat_capacity": 5000, **keys}


def test_ideal_cooling_pays_for_the_step_at_the_inlet(run):
    summary = run(coolant=helium(1e-4), segments=[rod(cooling={"type": "ideal", "efficiency": 0.8})])
    rate = 0.8 * 0.5
    assert summary["cold_end_heat_W"] == pytest.approx(
        rate * 200 / math.expm1(rate / CONDUCTANCE) - rate * 50, rel=1e-4
    )
    assert summary["coolant_heat_W"] == pytest.approx(rate * 250, rel=1e-6)


def test_a_capped_segment_lets_the_rest_of_the_gas_leave(run):
    low, high = rod("low", 0.1, cooling={"type": "ideal"}), rod("high", 0.1, cooling={"type": "ideal", "mass_flow": 0})
    summary = run(coolant=helium(1e-4, inlet=100), segments=[low, high])
    middle = 100 + 200 / (1 + 0.25 / CONDUCTANCE / -math.expm1(-0.25 / CONDUCTANCE))
    assert summary["outlets"] == {"high": {"mass_flow_kg_s": 1e-4, "temperature_K": pytest.approx(middle, rel=1e-5)}}


def test_with_no_flow_the_gas_takes_no_heat(run):
    cooling = {"type": "pipe", "perimeter": 1, "flow_area": 1e-4}
    summary = run(coolant=helium(0) | {"conduction": False}, segments=[rod(cooling=cooling)])
    assert summary["coolant_heat_W"] == summary["pressure_drop_Pa"] == 0
    assert summary["cold_end_heat_W"] == pytest.approx(200 * CONDUCTANCE, rel=1e-9)


def test_a_held_flow_holds_its_temperature(run):
    keys = {
        "segments": [rod("low", 0.1), rod("high", 0.1, cooling={"type": "ideal"})],
        "joints": [{"name": "top", "after": "low"}],
    }
    summary = run(coolant=helium({"hold": "joints.top.temperature_K", "at": 110}, enters="high"), **keys)
    rate = brentq(lambda c: c * 190 / math.expm1(c / (2 * CONDUCTANCE)) - c * 60 - 20 * CONDUCTANCE, 0.01, 5)
    assert summary["mass_flow_kg_s"] == pytest.approx(rate / 5000, rel=1e-4)
    with pytest.raises(ConvergenceError, match="no flow holds"):
        run(coolant=helium({"hold": "joints.top.temperature_K", "at": 40}, enters="high"), **keys)


def test_a_self_cooled_lead_costs_the_exergy_of_its_liquid_alone(example):
    summary = solve(
        example("lhc-18ka", {"coolant.mass_flow": "self-cooled", "refrigerator.model": "reversible"})
    ).summary
    assert summary["cold_end_heat_W"] == pytest.approx(summary["mass_flow_kg_s"] * 20564, rel=1e-4)
    assert list(summary["refrigeration"]) == ["coolant"]
    # Liquefying helium from 300 K takes 6.83 kJ/g at the least; the gas leaves with 0.015 kJ/g of that.
    assert summary["refrigeration_power_W"] / summary["mass_flow_kg_s"] == pytest.approx(6.815e6, rel=3e-3)


def test_probes_and_the_profile_follow_the_parabola(run):
    summary = run(current=2000, probes={"axis": [0.07], "inside": [0.002, 0.07], "aside": [0.001, 0.002, 0.07]})
    curvature = RHO * (2000 / AREA) ** 2 / K

    def parabola(z):
        return 100 + 1000 * z + curvature * z * (LENGTH - z) / 2

    assert [p["temperature_K"] for p in summary["probes"].values()] == pytest.approx([parabola(0.07)] * 3, rel=1e-5)
    assert summary["max_temperature_K"] == pytest.approx(parabola(0.1 + 1000 / curvature), rel=1e-5)
    profile = solve(Case.from_dict(summary["case"])).profile
    z = profile["z_m"]
    np.testing.assert_allclose(profile["temperature_K"], parabola(z), rtol=1e-7)
    np.testing.assert_allclose(profile["heat_flow_W"], K * AREA * (1000 + curvature * (0.1 - z)), atol=0.02)
    np.testing.assert_allclose(profile["voltage_V"], 2000 * RHO * z / AREA, atol=1e-9)


def test_a_size_that_suggests_a_forgotten_unit_is_pointed_out(example):
    assert "bare number" in solve(example("textbook", {"segments.rod.diameter": 10})).summary["warnings"][0]


def test_a_formula_that_goes_negative_where_the_solution_goes_is_refused(run):
    metal = {"metal": {"conductivity": K, "resistivity": {"formula": "1e-10*(350 - T)"}}}
    with pytest.raises(InputError, match=r"materials\.metal\.resistivity"):
        run(metal, current=10, warm_end={"heat_flow": 50})


@pytest.mark.parametrize(("setpoint", "most", "power"), [(230, 1000, None), (230, 2, 2), (190, 1000, 0)])
def test_a_heater_on_a_side_holds_the_mean_with_an_even_power(run, setpoint, most, power):
    summary = run(segments=[rod(outer={"heater": {"setpoint": setpoint, "max_power": most}})])
    power = 12 * CONDUCTANCE * (setpoint - 200) if power is None else power  # the mean of a parabola
    assert summary["heater_W"] == pytest.approx(power, rel=1e-3)
    assert summary["cold_end_heat_W"] == pytest.approx(200 * CONDUCTANCE + power / 2, rel=1e-3)


def test_heaters_on_two_sides_share_the_work(run):
    sides = [rod(name, LENGTH / 2, outer={"heater": {"setpoint": t}}) for name, t in (("a", 180), ("b", 275))]
    summary = run(segments=sides)
    assert [summary["boundaries"][f"{name}.outer"]["temperature_K"] for name in "ab"] == pytest.approx([180, 275])
    assert all(summary["boundaries"][f"{name}.outer"]["heat_W"] < 0 for name in "ab")


def test_an_end_beyond_a_joint_has_its_own_temperature(run):
    summary = run(joints=[{"name": "bolt", "after": "cold_end", "thermal_resistance": 1 / CONDUCTANCE}])
    assert summary["boundaries"]["cold_end"]["temperature_K"] == pytest.approx(100)
    assert summary["joints"]["bolt"]["temperature_K"] == pytest.approx(200)


def test_gas_that_leaves_hot_earns_no_work(run):
    def cost(warm):
        cooled = {"segments": [rod(cooling={"type": "ideal"})], "refrigerator": {"model": "reversible"}}
        coolant = {"fluid": "helium", "inlet": 100, "mass_flow": 1e-4, "heat_capacity": 5200}
        return run(warm_end={"temperature": warm}, coolant=coolant, **cooled)["refrigeration"]["coolant"]["power_W"]

    assert cost(900) == pytest.approx(1e-4 * 5200 * (300 * math.log(3) - 200), rel=1e-6)


def test_a_bore_in_an_insulating_tube_is_cooled_through_its_wall(run):
    tube = rod(material="tube", bore=0.006, layers=[{"material": "metal", "thickness": 0.002}])
    summary = run({"tube": {"conductivity": 0.3}}, segments=[tube | {"inner": {"h": 1000, "ambient": 100}}])
    per_length = 2 * math.pi / (math.log(RADIUS / 0.003) / 0.3 + 1 / (1000 * 0.003))
    along = math.pi * (K * (0.007**2 - RADIUS**2) + 0.3 * (RADIUS**2 - 0.003**2))
    m = math.sqrt(per_length / along)
    assert summary["cold_end_heat_W"] == pytest.approx(along * m * 200 / math.sinh(m * LENGTH), rel=2e-3)


def test_a_walls_temperature_is_that_of_its_outermost_layer(run):
    coated = rod(layers=[{"material": "coat", "thickness": 0.005}], outer={"h": 50, "ambient": 300})
    wall = run({"coat": {"conductivity": {"formula": "0.002*T"}}}, segments=[coated])["boundaries"]["rod.outer"]
    assert wall["heat_W"] == pytest.approx(50 * 2 * math.pi * 0.01 * LENGTH * (wall["temperature_K"] - 300), rel=1e-4)


@pytest.mark.parametrize("extra", [{"heater": {"setpoint": 120}}, {"heat_flow": 10}], ids=str)
def test_a_bath_also_takes_what_its_own_surface_releases(run, extra):
    summary = run(cold_end={"fluid": "nitrogen", "h": 2e4, **extra}, refrigerator={})
    taken = 2e4 * AREA * (summary["boundaries"]["cold_end"]["temperature_K"] - 77.355)
    assert summary["refrigeration"]["cold_end"]["heat_W"] == pytest.approx(taken, rel=1e-4)
    assert summary["boil_off_kg_s"] == pytest.approx(taken / 199176, rel=1e-4)


def test_a_self_cooled_lead_may_stand_in_a_boiling_bath(run):
    keys = {"segments": [rod(length=0.6, cooling={"type": "ideal"})], "cold_end": {"fluid": "nitrogen", "h": "boiling"}}
    found = run(coolant={"fluid": "nitrogen", "mass_flow": "self-cooled"}, **keys)
    given = run(coolant={"fluid": "nitrogen", "mass_flow": found["mass_flow_kg_s"]}, **keys)
    assert given["boil_off_kg_s"] == pytest.approx(found["mass_flow_kg_s"], rel=1e-3)


def test_a_self_cooled_lead_takes_the_vapour_from_a_wetted_side_too(run):
    wetted = rod(cooling={"type": "ideal"}, outer={"below": {"level": 0.05, "fluid": "nitrogen", "h": 2000}})
    summary = run(
        cold_end={"temperature": 77.355}, segments=[wetted], coolant={"fluid": "nitrogen", "mass_flow": "self-cooled"}
    )
    side, end = summary["boundaries"]["rod.outer"]["heat_W"], summary["cold_end_heat_W"]
    assert side > 0.1 * end
    assert [summary["mass_flow_kg_s"], summary["boil_off_kg_s"]] == pytest.approx(
        [(side + end) / 199.18e3] * 2, rel=1e-4
    )


def test_a_heater_on_a_layered_wall_holds_that_wall(run):
    coated = rod(layers=[{"material": "coat", "thickness": 0.002}], outer={"heater": {"setpoint": 290}})
    summary = run({"coat": {"conductivity": {"formula": "0.002*T"}}}, segments=[coated])
    assert summary["boundaries"]["rod.outer"]["temperature_K"] == pytest.approx(290, rel=1e-5)


def test_heat_that_is_drawn_is_paid_for_whatever_else_acts_there(run):
    summary = run(cold_end={"heat_flow": -20, "emissivity": 1e-3, "ambient": 77}, refrigerator={})
    assert summary["refrigeration"]["cold_end"]["heat_W"] == pytest.approx(20, rel=1e-4)


def test_in_1d_a_rod_may_plug_into_a_tube():
    def joint(bore):
        tube = {"name": "tube", "length": 0.2, "bore": bore, "area": AREA, "material": "copper"}
        document = {
            "cold_end": {"temperature": 100},
            "warm_end": {"temperature": 300},
            "segments": [rod(material="copper"), tube],
            "joints": [{"name": "top", "after": "rod", "h": 5000, "ambient": 77}],
            "solver": {"method": "fv"},
        }
        return solve(Case.from_dict(document), check=False).summary["joints"]["top"]

    assert joint(0.012) == pytest.approx(joint(0.0))


def test_a_held_flow_is_found_between_runaway_and_a_plateau():
    hts = {
        "length": 0.337,
        "area": 2.18e-6,
        "material": "stainless-304",
        "layers": [{"material": "rebco", "area": 2e-7}],
    }
    exchanger = {"length": 0.7, "area": 1.4e-5, "material": "copper", "cooling": {"perimeter": 0.07, "flow_area": 1e-5}}
    hold = {"hold": "joints.top.temperature_K", "at": 60}
    document = {
        "current": 100,
        "cold_end": {"temperature": 4.2},
        "warm_end": {"temperature": 300},
        "coolant": {"fluid": "helium", "pressure": 3e5, "inlet": 20, "enters": "exchanger", "mass_flow": hold},
        "segments": [{"name": "hts", **hts}, {"name": "exchanger", **exchanger}],
        "joints": [{"name": "top", "after": "hts"}],
        "solver": {"method": "fv"},
    }
    summary = solve(Case.from_dict(document), check=False).summary
    assert summary["joints"]["top"]["temperature_K"] == pytest.approx(60)
