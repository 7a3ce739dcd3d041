"""What a solution's reader should be told of its streams."""

from collections.abc import Iterator

import numpy as np

from leadfem.case.model import COOLANT
from leadfem.errors import ConvergenceError
from leadfem.model.problem import Problem
from leadfem.model.readings import Readings, StreamReading
from leadfem.model.stream import Stream
from leadfem.results.omissions import Omission, figures_of
from leadfem.results.solution import Summary
from leadfem.results.streams import Reach, pressure_drops, reaches, state_in


def _called(stream: Stream) -> str:
    return "the coolant" if stream.coolant.name == COOLANT else f"the stream '{stream.coolant.name}'"


def check_liquids(problem: Problem, readings: Readings, time: float | None = None) -> None:
    """Refuses a result in which the bulk of a liquid boils."""
    for stream, reading in zip(problem.streams, readings.streams, strict=True):
        fluid = stream.coolant.fluid
        for passage, gas, _ in reaches(stream, reading) if fluid.liquid else ():
            if (over := np.flatnonzero(gas.temperature > fluid.valid[1])).size:
                crossing = slice(max(over[0] - 1, 0), over[0] + 1)
                z = np.interp(fluid.valid[1], gas.temperature[crossing], gas.z[crossing])
                key = stream.coolant.key("outlet_temperature_K")
                when, advice = ("", "") if time is None else (f" by {time:.4g} s", f", or stop sooner, as on {key}")
                raise ConvergenceError(
                    f"{_called(stream)} boils in '{passage.name}'{when}: at z = {z:.4g} m the {fluid.name} reaches "
                    f"{fluid.valid[1]:.4g} K, its boiling point at {fluid.pressure / 1e5:.4g} bar, and two-phase flow "
                    f"is not modelled. Raise {stream.coolant.path}.mass_flow or its pressure{advice}"
                )


def _figures_of_passage(stream: Stream, name: str) -> list[str]:
    of_stream = map(stream.coolant.key, ("outlet_temperature_K", "pressure_drop_Pa", "coolant_heat_W"))
    return [figures_of("segments", name), figures_of("regions", name), *of_stream]


def _phase(stream: Stream, reach: Reach, coldest: float) -> Iterator[str]:
    fluid, name, gas = stream.coolant.fluid, reach.passage.name, reach.gas
    if fluid.liquid:
        freezes, boils = fluid.valid
        if gas.hottest_wall > boils:
            yield Omission(
                f"the wall of '{name}' reaches {gas.hottest_wall:.4g} K, over the {boils:.4g} K at which {fluid.name} "
                "boils; the model leaves out boiling on the wall",
                *_figures_of_passage(stream, name),
            )
        if coldest < freezes - 0.1:
            change = "turns superfluid" if fluid.name == "helium" else "freezes"
            yield Omission(
                f"'{name}' is at {coldest:.4g} K, under the {freezes:.4g} K at which {fluid.name} {change}; "
                "the model keeps it a plain liquid",
                *_figures_of_passage(stream, name),
            )
        return
    if fluid.saturation_temperature and coldest < fluid.saturation_temperature - 0.1:
        yield (
            f"'{name}' is at {coldest:.4g} K, under the {fluid.saturation_temperature:.4g} K at which "
            f"{fluid.name} condenses; the model keeps it a gas"
        )
    if (hottest := gas.temperature.max()) > fluid.valid[1]:
        yield f"the data for {fluid.name} end at {fluid.valid[1]:.4g} K, but it reaches {hottest:.4g} K in '{name}'"


def _passage(problem: Problem, stream: Stream, reach: Reach, figures: Summary) -> Iterator[str]:
    passage, gas, flow = reach
    if reach.flows and reach.flow_range[0] >= 0.5 * reach.flow_range[1]:  # fluid that only expands is all but at rest
        state = state_in(stream.coolant.fluid, gas)
        lines = passage.cooling.range_warnings(state, flow, gas.z)
        yield from (f"in '{passage.name}', {line}" for line in lines)
    parts = figures.get("segments") or figures["regions"]  # of the same moment as the fluid's pressure
    coldest = min(parts[problem.zones[zone].owner]["min_temperature_K"] for zone in passage.zones)
    yield from _phase(stream, reach, coldest)


def _pressure(stream: Stream, reading: StreamReading) -> Iterator[str]:
    """The enthalpy is that on the inlet's isobar, which an ideal gas or a cool liquid does not feel."""
    fluid, whose = stream.coolant.fluid, "" if stream.coolant.name == COOLANT else f" of '{stream.coolant.name}'"
    for reach, drops in zip(reaches(stream, reading), pressure_drops(stream, reading), strict=True):
        shares, temperature = drops[1:] / fluid.pressure, reach.gas.temperature
        drop = f"by the end of '{reach.passage.name}' the pressure drop{whose} is {drops[-1] / 100:.4g} mbar"
        inlet = f"the {fluid.pressure / 100:.4g} mbar"
        if shares[-1] >= 1:
            yield Omission(
                f"friction in '{reach.passage.name}' would take more than {inlet} at the inlet, so "
                f"{_called(stream)} cannot pass this flow; raise its pressure or the flow_area",
                "*",
            )
            return
        if not shares[-1] > 0.1:
            continue
        # No liquid's boiling point falls faster than the fourth root of its pressure, which is helium's law.
        if fluid.liquid and reach.gas.hottest_wall > fluid.valid[1] * (1 - shares[-1]) ** 0.25:
            yield f"{drop}, over a tenth of {inlet} at which its boiling point is taken, so it may boil sooner"
        elif not fluid.liquid and ((shares > 0.1) & (np.abs(fluid.density_exponent(temperature) - 1) > 0.1)).any():
            yield f"{drop}, over a tenth of {inlet} at which this dense gas's enthalpy is taken"


def stream_warnings(problem: Problem, readings: Readings, figures: Summary) -> Iterator[str]:
    check_liquids(problem, readings)
    for stream, reading in zip(problem.streams, readings.streams, strict=True):
        coolant, fluid = stream.coolant, stream.coolant.fluid
        if not stream.passages:
            yield f"{_called(stream)} cools nothing: no segment that it passes has a `cooling` for it"
        for reach in reaches(stream, reading):
            if reach.flows or coolant.storage or fluid.liquid:
                yield from _passage(problem, stream, reach, figures)
        yield from _pressure(stream, reading)
