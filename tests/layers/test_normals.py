"""A region with a normal has the critical current of the same ring as a built-in layer."""

import pytest

import leadfem
from leadfem.errors import InputError

ENDS = {"model": "axisymmetric", "current": 300, "cold_end": {"temperature": 65}, "warm_end": {"temperature": 65}}
RING = """SetFactory("OpenCASCADE");
Rectangle(1) = {0.005, 0, 0, 0.0002, 0.01};
"""


@pytest.fixture
def ring(tmp_path):
    (tmp_path / "ring.geo").write_text(RING)
    surfaces = {"cold_end": {"plane": {"z": 0}}, "warm_end": {"plane": {"z": 0.01}}}
    parts = {"regions": {"hts": {"material": "rebco", "rest": True}}, "surfaces": surfaces}
    return leadfem.Case.from_dict(ENDS | parts | {"mesh": {"file": "ring.geo", "size": 2e-4}}, tmp_path, "ring.toml")


def critical(case, applied):
    return leadfem.solve(case.replace({"field.applied": applied}), check=False).summary["critical_current_A"]


@pytest.mark.parametrize("applied", [[0, 0, 0.3], [0.3, 0, 0], [0.2, 0, 0.5]])
def test_a_radial_normal_gives_the_built_in_layer(ring, applied):
    layer = {"length": 0.01, "diameter": 0.01, "material": "g10", "layers": [{"material": "rebco", "thickness": 2e-4}]}
    expected = critical(leadfem.Case.from_dict(ENDS | {"model": "1d", "segments": [layer]}), applied)
    assert critical(ring.replace({"regions.hts.normal": "r"}), applied) == pytest.approx(expected, rel=0.02)
    assert critical(ring, applied) < 0.95 * expected


def test_a_vector_is_the_axis_that_it_points_along(ring):
    along, vector = (critical(ring.replace({"regions.hts.normal": each}), [0, 0, 1]) for each in ("z", [0, -2]))
    assert along == pytest.approx(vector) == pytest.approx(critical(ring, [0, 0, 1]), rel=0.1)


@pytest.mark.parametrize(
    ("normal", "cause"), [("x", "no such direction"), ([0, 0], "no direction"), ([1, 0, 0], "r, z")]
)
def test_a_normal_that_the_model_has_not_is_refused(ring, normal, cause):
    with pytest.raises(InputError, match=f"ring.toml: regions.hts.normal: .*{cause}"):
        ring.replace({"regions.hts.normal": normal})
