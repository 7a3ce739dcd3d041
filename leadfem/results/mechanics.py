"""The mechanics of a 1D lead, and the figures and warnings of any model's deformation."""

from collections.abc import Iterator

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import ENDS, Lead, Segment
from leadfem.model.bonded_rings import BondedRings
from leadfem.model.elasticity import MECHANICAL_FIGURES, Deformation, Elastic, elastic
from leadfem.model.problem import Problem
from leadfem.model.readings import Readings, Trace
from leadfem.properties.cubic import hermite, monotone_slopes
from leadfem.properties.materials.mechanical import MECHANICAL
from leadfem.results.beam import bending
from leadfem.results.omissions import Omission
from leadfem.results.solution import Summary

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_YIELD_STRAIN = 2e-3  # few metals stay elastic beyond this stress over modulus


class _Section(BondedRings):
    """A segment's bonded layers at some heights."""

    def __init__(self, case: Lead, segment: Segment, z: Array, temperature: Array) -> None:
        assert case.mechanics
        layers = [elastic(layer.material, temperature, case.mechanics) for layer in segment.layers]
        solid, radii = Elastic(*map(np.array, zip(*layers, strict=True))), segment.shape.radii(z)
        super().__init__(radii, solid)
        self.free_strain, self.outer_radii = solid.free_strain, radii[1:]
        self.rigidity = (solid.modulus * np.pi / 4 * np.diff(radii**4, axis=0)).sum(axis=0)


def _stretches(case: Lead, segment: Segment, trace: Trace) -> Array:
    """How much longer each interval of the trace gets with no force, and for each newton."""
    half = np.diff(trace.z) / 2
    z = trace.z[:-1, None] + half[:, None] * (1 + _POINTS)
    nodes, first = np.unique(trace.z, return_index=True)
    values = trace.temperature[first]
    section = _Section(case, segment, z, hermite(nodes, values, monotone_slopes(nodes, values), z))
    return half * (np.array([section.unloaded, section.compliance]) @ _WEIGHTS)


def bar_deformation(case: Lead, traces: list[Trace]) -> Deformation:
    assert case.mechanics
    fixed, pairs = case.mechanics.fixed, list(zip(case.segments, traces, strict=True))
    stretches = [_stretches(case, *pair) for pair in pairs]
    contraction, compliance = np.concatenate(stretches, axis=1).sum(axis=1).tolist()
    held = set(ENDS) <= set(fixed)
    force, change = (-contraction / compliance, 0.0) if held else (0.0, contraction)
    moved = 0.0 if "cold_end" in fixed else -change
    displacements, stresses, strains = [], {}, {}
    sections = [_Section(case, segment, trace.z, trace.temperature) for segment, trace in pairs]
    bent = bending(case, np.concatenate([t.z for t in traces]), np.concatenate([s.rigidity for s in sections]))
    curvatures = np.split(bent.curvature, np.cumsum([trace.z.size for trace in traces])[:-1])
    for segment, section, curvature, (free, per_newton) in zip(
        case.segments, sections, curvatures, stretches, strict=True
    ):
        displacements.append(moved + np.append(0.0, np.cumsum(free + force * per_newton)))
        moved = displacements[-1][-1]
        strain = section.unloaded + force * section.compliance - section.free_strain
        strain += np.copysign(curvature * section.outer_radii, strain)  # at the worse side of each layer
        stresses[segment.name] = section.greatest_stress(force, curvature).max(axis=0)
        if (tapes := strain[[bool(layer.material.critical_current_density) for layer in segment.layers]]).size:
            strains[segment.name] = float(tapes.flat[np.abs(tapes).argmax()])
    fields = {
        "displacement_m": np.column_stack([bent.deflection, np.concatenate(displacements)]),
        "stress_Pa": np.concatenate(list(stresses.values())),
    }
    greatest = {name: float(stress.max()) for name, stress in stresses.items()}
    supports = {end: float(np.hypot(force, bent.shear[end])) for end in fixed}
    return Deformation(change, force, supports, greatest, strains, fields)


def with_deformation(figures: Summary, deformation: Deformation) -> Summary:
    table = "regions" if "regions" in figures else "segments"
    parts = {name: dict(part) for name, part in figures[table].items()}
    for key, values in (("max_stress_Pa", deformation.stress), ("strain", deformation.strain)):
        for name, value in values.items():
            parts[name][key] = value
    entries: Summary = {} if deformation.length_change is None else {"length_change_m": deformation.length_change}
    entries |= {"axial_force_N": deformation.axial_force, "max_stress_Pa": max(deformation.stress.values())}
    if deformation.strain:
        entries["strain"] = max(deformation.strain.values(), key=abs)
    supports = {name: {"force_N": force} for name, force in deformation.support_forces.items()}
    return figures | entries | {table: parts, "supports": supports}


def mechanics_warnings(problem: Problem, readings: Readings, figures: Summary) -> Iterator[str]:
    if (mechanics := problem.case.mechanics) is None:
        return
    table = "regions" if "regions" in figures else "segments"
    for zone in problem.zones:
        for material in zone.materials:
            if material.thermal_strain == MECHANICAL["g10"]["thermal_strain"]:
                yield Omission(
                    f"{material.name} shrinks here as G-10 does across the cloth; along the cloth, as in the length "
                    "of a tube, it shrinks a third as much, as g10-warp does",
                    *MECHANICAL_FIGURES,
                )
        peak = figures.get("peaks", {}).get(f"{table}.{zone.owner}.max_stress_Pa", {})
        stress = peak.get("max", figures[table][zone.owner].get("max_stress_Pa", 0.0))
        owned = [material for other in problem.zones if other.owner == zone.owner for material in other.materials]
        coldest = readings.zone_range[[other.owner == zone.owner for other in problem.zones], 0].min()
        if stress > _YIELD_STRAIN * max(float(elastic(m, np.array([coldest]), mechanics).modulus[0]) for m in owned):
            yield Omission(
                f"the stress in '{zone.owner}' reaches {stress / 1e6:.3g} MPa, at which most metals yield; "
                "the model is elastic, so it then overstates the stress and the force",
                *MECHANICAL_FIGURES,
            )
