"""A front between nucleate and film boiling comes to rest where slow warming would leave it, in few steps."""

import numpy as np
import pytest

from leadfem import Case, solve


def dipped(current, length, area, material, fluid, level, **more):
    bath = {"helium": 4.224, "nitrogen": 77.36}[fluid]
    outer = {"h": 5.0, "ambient": 300.0, "below": {"h": "boiling", "fluid": fluid, "level": level}}
    segment = {"length": length, "area": area, "material": material, "outer": outer}
    ends = {"cold_end": {"temperature": bath}, "warm_end": {"temperature": 300.0}, "solver": {"method": "fv"}}
    return Case.from_dict({"current": current, "segments": [segment], **ends, **more})


def test_it_takes_a_few_hundred_steps_and_warns_of_no_jump():
    summary = solve(dipped(1570, 0.776, 8.57e-4, "brass", "helium", 0.14), check=False).summary
    assert summary["solver"]["newton_iterations"] < 600  # by continuation alone, thousands
    assert not any("jumps" in warning for warning in summary["warnings"])
    assert any("critical flux" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_a_transient_from_cold_ends_there(seed):
    rng, material = np.random.default_rng(seed), ("copper", "brass")[seed // 2]
    length, area = rng.uniform(0.3, 0.8), rng.uniform(5e-5, 5e-4)
    current = area / length * {"copper": 3.5e6, "brass": 8e5}[material] * rng.uniform(0.5, 1.5)
    lead = current, length, area, material, ("helium", "nitrogen")[seed % 2], length * rng.uniform(0.3, 0.7)
    steady = solve(dipped(*lead, mesh={"refine": 0.1}), check=False).summary
    start = {"duration": 1e6, "initial": steady["boundaries"]["cold_end"]["temperature_K"], "tolerance": 0.03}
    warmed = solve(dipped(*lead, mesh={"refine": 0.1}, transient=start), check=False).summary
    for key in ("voltage_V", "warm_end_heat_W"):
        assert steady[key] == pytest.approx(warmed[key], rel=1e-3)
