"""A quench in 2D is meshed finely along its front, and coarsely elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from leadfem import solving
from leadfem.geometry.grading import grid_lines
from leadfem.geometry.layout import lay_out

HOT = "segments.hts.max_temperature_K"


def test_the_cells_are_small_along_a_front_alone(example):
    plain = example("hts-quench", {"model": "axisymmetric"})
    fronted = replace(plain, mesh=replace(plain.mesh, fronts=((0.10, 0.11),)))
    planes = grid_lines(lay_out(fronted, 1).axial)
    middles, sizes = (planes[1:] + planes[:-1]) / 2, np.diff(planes)
    assert sizes[abs(middles - 0.105) < 0.01].max() < 0.002 and sizes[abs(middles - 0.2) < 0.02].min() > 0.01
    assert lay_out(fronted, 1).cell_count() < lay_out(plain, 1).cell_count() / 8


def test_a_lead_that_stays_superconducting_keeps_the_usual_mesh(example):
    calm = example("hts-quench", {"model": "axisymmetric", "transient.duration": 0.05})
    assert solving._Run(calm, False, None, False).fronts() == ()


def test_the_examples_hot_spot_is_that_of_far_finer_meshes(example):
    """The figures are of the steady problem's mesh, with twice its planes: six times these unknowns."""
    summary = solving.solve(example("hts-quench", {"model": "axisymmetric"}), check=False).summary
    assert summary["unknowns"] < 5000
    assert summary["peaks"][HOT]["max"] == pytest.approx(121.88, abs=0.1)
    assert summary["quench"]["hot_spot_K"] == pytest.approx(119.77, abs=0.5)
    assert summary["energy_imbalance"] < 1e-4
    assert any("reached 119." in line and "warmed to 121." in line for line in summary["warnings"])


class Interrupting:
    """Keeps the checkpoint of one step."""

    steps, saved = 0, None

    def step(self, row, fraction):
        self.steps += 1

    def frame(self, frame):
        pass

    def wants_checkpoint(self):
        return self.steps == 12

    def checkpoint(self, state):
        self.saved = state


def test_a_checkpoint_resumes_on_the_same_mesh(example):
    case = example("hts-quench", {"model": "axisymmetric", "mesh.refine": 0.4, "transient.duration": 1.5})
    whole = solving.solve(case, check=False, observer=(observer := Interrupting())).summary
    resumed = solving.solve(case, check=False, resume=observer.saved).summary
    assert observer.saved["fronts"].shape == (1, 2) and resumed["unknowns"] == whole["unknowns"]
    assert resumed["peaks"][HOT]["max"] == pytest.approx(whole["peaks"][HOT]["max"], rel=1e-3)
