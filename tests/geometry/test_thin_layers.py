"""A thin curved layer refines its own surroundings at most."""

import numpy as np
import pytest

from leadfem import Case, solve
from leadfem.geometry import build_mesh
from leadfem.geometry.quality import cell_sizes

SLEEVED = """SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 0.2, 0.012};
Cylinder(2) = {0, 0, 0.192, 0, 0, 0.008, 0.0121};
Cylinder(3) = {0, 0, 0.192, 0, 0, 0.008, 0.02};
TURN
BooleanFragments{ Volume{:}; Delete; }{}
"""
# A tube, its braze and its sleeve.
COAXIAL = """SetFactory("OpenCASCADE");
For i In {1:4}
  Cylinder(i) = {0, 0, 0, 0, 0, 0.01, (i == 1) ? 0.008 : (i == 2) ? 0.012 : (i == 3) ? 0.01205 : 0.016};
EndFor
BooleanDifference(5) = {Volume{4}; Delete;}{Volume{3};};
BooleanDifference(6) = {Volume{3}; Delete;}{Volume{2};};
BooleanDifference(7) = {Volume{2}; Delete;}{Volume{1}; Delete;};
BooleanFragments{ Volume{:}; Delete; }{}
Physical Volume("metal") = {5, 7};
Physical Volume("braze") = {6};
wall() = Abs(CombinedBoundary{Volume{:};});
wall() -= Surface In BoundingBox{-1, -1, -1e-5, 1, 1, 1e-5};
wall() -= Surface In BoundingBox{-1, -1, 0.00999, 1, 1, 0.01001};
bore() = Surface In BoundingBox{-0.009, -0.009, -1, 0.009, 0.009, 1};
wall() -= bore();
Physical Surface("cold_end") = bore();
Physical Surface("warm_end") = wall();
"""


def nodes_round_the_rod(folder, turn):
    """At its cold end, and at the braze."""
    (folder / "part.geo").write_text(SLEEVED.replace("TURN", turn))
    document = {"model": "3d", "mesh": {"file": "part.geo"}, "cold_end": {"temperature": 77}}
    document |= {
        "regions": {"all": {"material": "copper", "rest": True}},
        "surfaces": {"cold_end": {"plane": {"z": 0}}},
    }
    mesh = build_mesh(Case.from_dict(document, folder), 1.0)
    rim = mesh.points[np.unique(mesh.cells[:, :4])]
    r = np.hypot(rim[:, 0], rim[:, 1])
    return [np.sum((abs(rim[:, 2] - z) < 1e-7) & (abs(r - 0.012) < 1e-7)) for z in (0, 0.2)]


def test_a_braze_whose_faces_cannot_match_leaves_the_rest_of_the_rod_coarse(tmp_path):
    at_cold_end, at_braze = nodes_round_the_rod(tmp_path, "Translate{2e-5, 0, 0}{Volume{2};}")
    assert at_cold_end <= 18 and at_braze >= 24  # the default cell, 4.5 mm, gives 17


def test_a_coaxial_braze_has_wide_cells_and_the_resistance_of_its_shell(tmp_path):
    (tmp_path / "part.geo").write_text(COAXIAL)
    document = {"model": "3d", "mesh": {"file": "part.geo", "size": 0.005}}
    document |= {"cold_end": {"temperature": 100}, "warm_end": {"temperature": 200}}
    document |= {"materials": {"good": {"conductivity": 400}, "poor": {"conductivity": 2}}}
    document |= {"regions": {"metal": {"material": "good"}, "braze": {"material": "poor"}}}
    case = Case.from_dict(document, tmp_path)
    mesh = build_mesh(case, 1.0)
    braze = mesh.region == mesh.region_names.index("braze")
    assert braze.sum() < 400 and not mesh.warnings
    assert cell_sizes(mesh)[braze].sum() == pytest.approx(np.pi * (0.01205**2 - 0.012**2) * 0.01, rel=1e-3)
    shells = np.log(12 / 8) / 400 + np.log(12.05 / 12) / 2 + np.log(16 / 12.05) / 400
    heat = solve(case, check=False).summary["cold_end_heat_W"]
    assert heat == pytest.approx(100 * 2 * np.pi * 0.01 / shells, rel=1e-3)
