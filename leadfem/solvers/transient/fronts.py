"""Where quench fronts run, as a cheap 1D transient shows it."""

import numpy as np

from leadfem.case.model import Lead
from leadfem.solvers.transient.integrator import TimeIntegrator


def may_quench(case: Lead) -> bool:
    materials = (layer.material for segment in case.segments for layer in segment.layers)
    shunts = any(segment.superconducting_below for segment in case.segments)
    return case.powered and (shunts or any(material.critical_current_density for material in materials))


def quenched_stretches(line: TimeIntegrator) -> tuple[tuple[float, float], ...]:
    """Runs it to its end. In each segment, the range of z in which a superconductor ever shares its current."""
    ranges: dict[int, tuple[float, float]] = {}

    def look() -> None:
        point = line.point
        for i, zone in enumerate(point.problem.zones if point.problem.case.current else ()):
            switches = zone.superconducts or zone.medium.sharing.section.superconducting_below
            if switches and point.readings.zone_range[i, 1] > zone.switch:
                trace = point.lead.traces(point.state)[i]
                temperature = trace.temperature if trace.conductor_temperature is None else trace.conductor_temperature
                z = trace.z[temperature >= np.minimum(zone.switch, temperature.max())].tolist() + list(
                    ranges.get(i, ())
                )
                ranges[i] = min(z), max(z)

    line.begin()
    line.finish(look)
    return tuple(ranges[i] for i in sorted(ranges))
