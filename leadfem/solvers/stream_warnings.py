"""What a solution's reader should be told of its streams."""

import math
from collections.abc import Iterator

import numpy as np

from leadfem.case.model import COOLANT
from leadfem.errors import ConvergenceError
from leadfem.physics.patches import covering
from leadfem.physics.problem import Problem
from leadfem.physics.readings import Readings
from leadfem.physics.stream import Stream
from leadfem.result.solution import Summary
from leadfem.solvers.streams import Reach, reaches, state_in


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


def _phase(stream: Stream, reach: Reach, coldest: float) -> Iterator[str]:
    fluid, name, gas = stream.coolant.fluid, reach.passage.name, reach.gas
    if fluid.liquid:
        freezes, boils = fluid.valid
        if gas.hottest_wall > boils:
            yield (
                f"the wall of '{name}' reaches {gas.hottest_wall:.4g} K, over the {boils:.4g} K at which {fluid.name} "
                "boils; the model leaves out boiling on the wall"
            )
        if coldest < freezes - 0.1:
            change = "turns superfluid" if fluid.name == "helium" else "freezes"
            yield (
                f"'{name}' is at {coldest:.4g} K, under the {freezes:.4g} K at which {fluid.name} {change}; "
                "the model keeps it a plain liquid"
            )
        return
    if fluid.saturation_temperature and coldest < fluid.saturation_temperature - 0.1:
        yield (
            f"'{name}' is at {coldest:.4g} K, under the {fluid.saturation_temperature:.4g} K at which "
            f"{fluid.name} condenses; the model keeps it a gas"
        )
    if (hottest := gas.temperature.max()) > fluid.valid[1]:
        yield f"the data for {fluid.name} end at {fluid.valid[1]:.4g} K, but it reaches {hottest:.4g} K in '{name}'"


def _covered_wall(problem: Problem, stream: Stream, reach: Reach) -> Iterator[str]:
    passage, gas, flow = reach
    if (side := passage.cooling.acts_on) == "volume" or problem.case.model != "1d":
        return
    resistance = np.zeros_like(gas.temperature)  # of a metre of wall
    segment = problem.case.segments[passage.zones[0]]
    radii, where = segment.shape.radii(gas.z), segment.along(gas.z, problem.case.time)
    for ring, material in covering(segment, "inner" if side == "inner" else "outer"):
        depth = np.log(radii[ring + 1] / radii[ring]) / (2 * math.pi)
        resistance += depth / material.along("conductivity", "r")(gas.temperature, where)
    film = stream.exchange(passage, stream.coolant.fluid.enthalpy(gas.temperature), flow, gas.z).conductance
    if np.max(resistance * (1e3 if passage.cooling.ideal else film)) > 0.05:  # ideal: as a very good film
        yield (
            f"1D puts the gas right on the conductor of '{passage.name}', but the layers between them hold back "
            'much of its heat; use model = "axisymmetric"'
        )


def _passage(problem: Problem, stream: Stream, reach: Reach, figures: Summary) -> Iterator[str]:
    passage, gas, flow = reach
    if reach.flows and reach.flow_range[0] >= 0.5 * reach.flow_range[1]:  # fluid that only expands is all but at rest
        state, length = state_in(stream.coolant.fluid, gas), passage.end - passage.start
        lines = passage.cooling.range_warnings(state, flow, length, gas.z)
        yield from (f"in '{passage.name}', {line}" for line in lines)
    parts = figures.get("segments") or figures["regions"]  # of the same moment as the fluid's pressure
    coldest = min(parts[problem.zones[zone].owner]["min_temperature_K"] for zone in passage.zones)
    yield from _phase(stream, reach, coldest)
    yield from _covered_wall(problem, stream, reach)


def stream_warnings(problem: Problem, readings: Readings, figures: Summary) -> Iterator[str]:
    check_liquids(problem, readings)
    for stream, reading in zip(problem.streams, readings.streams, strict=True):
        coolant, fluid = stream.coolant, stream.coolant.fluid
        if not stream.passages:
            yield f"{_called(stream)} cools nothing: no segment that it passes has a `cooling` for it"
        for reach in reaches(stream, reading):
            if reach.flows or coolant.storage or fluid.liquid:
                yield from _passage(problem, stream, reach, figures)
        own = figures if coolant.name == COOLANT else figures["streams"][coolant.name]
        if (drop := own["pressure_drop_Pa"] or 0.0) > fluid.pressure / 10:
            whose = "" if coolant.name == COOLANT else f" of '{coolant.name}'"
            taken = "its boiling point is" if fluid.liquid else "the gas properties are"
            yield (
                f"the pressure drop{whose}, {drop / 100:.4g} mbar, is over a tenth of the "
                f"{fluid.pressure / 100:.4g} mbar at which {taken} taken"
            )
