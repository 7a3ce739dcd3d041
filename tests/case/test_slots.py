"""A number that is written through its slot gives the case that reading the changed document does."""

from importlib.resources import files

import pytest

import leadfem
from leadfem.case import reading
from leadfem.errors import InputError

EXAMPLES = sorted(path.name[:-5] for path in (files("leadfem") / "examples").iterdir() if path.name.endswith(".toml"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_number_of_an_example_gives_what_reading_does_and_reads_nothing(example, name, monkeypatch):
    case, reads = example(name), []
    monkeypatch.setattr("leadfem.case.case.read", lambda *given: reads.append(given) or reading.read(*given))
    numbers = case.numbers()
    for path, number in numbers.items():
        changes = {path: 0.993 * number}
        try:
            written = case.replace(changes)
        except InputError:
            continue
        assert not reads, path
        again = reading.read(written.document, {})
        assert written.numbers() == pytest.approx(case.replace(changes | {"title": case.title}).numbers(), rel=1e-14)
        if path not in case._reading.shortcuts:  # a shortcut moves a segment's ends, and rounds otherwise
            assert (written._reading.lead, written._reading.values) == (again.lead, again.values), path
        assert [s.end for s in written.segments] == pytest.approx([s.end for s in again.lead.segments], rel=1e-14)
        assert (written.coolants, written.current) == (again.lead.coolants, again.lead.current)
        reads.clear()
    assert case.numbers() == numbers == example(name).numbers()


ROD = {
    "current": 10,
    "cold_end": {"temperature": 77},
    "warm_end": {"temperature": 300},
    "segments": [{"name": "rod", "length": 0.5, "diameter": 0.01, "material": "copper"}],
}


def test_an_event_with_a_factor_follows_the_number_that_it_multiplies():
    doubling = {"at": 0.5, "set": {"current.scale": 2}}
    case = leadfem.Case.from_dict(ROD | {"transient": {"duration": 1, "events": [doubling]}})
    assert case.replace({"current": 30.0}).transient.events[0].changes == (("current", 60.0),)


def test_a_number_in_place_of_a_function_of_place_leaves_a_uniform_lead():
    case = leadfem.Case.from_dict(ROD).replace({"segments.rod.heat_source": {"formula": "1e3*z"}})
    assert case.replace({"segments.rod.heat_source.scale": 2.0}).variables == {"z"}
    assert not case.replace({"segments.rod.heat_source": 5.0}).variables


def test_a_number_that_was_left_out_displaces_its_rival():
    case = leadfem.Case.from_dict(ROD).replace({"segments.rod.area": 2e-4}).replace({"segments.rod.length": 0.4})
    assert (case.segments[0].area, case.segments[0].name) == (pytest.approx(2e-4), "rod")
    assert "diameter" not in case.document["segments"][0]


@pytest.mark.parametrize(
    ("path", "number"),
    [("segments.exchanger.length", -1.0), ("segments.exchanger.length", float("nan")), ("coolant.mass_flow", -1e-3)],
)
def test_a_slot_refuses_what_the_document_would(example, path, number):
    with pytest.raises(InputError, match=path):
        example("lhc-18ka").replace({path: number})


def test_a_shorter_lead_may_not_leave_a_probe_outside():
    case = leadfem.Case.from_dict(ROD | {"probes": {"top": 0.45}})
    with pytest.raises(InputError, match=r"probes\.top"):
        case.replace({"segments.rod.length": 0.4})
