"""A result's streams: their figures, and their columns of the profile."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import COOLANT
from leadfem.physics.problem import Problem
from leadfem.physics.readings import GasReading, Readings, StreamReading, Trace
from leadfem.physics.stream import TRICKLE, Passage, Stream
from leadfem.properties.fluids import Fluid, GasState
from leadfem.result.solution import Columns, Summary


class Reach(NamedTuple):
    """A passage with what was read in it."""

    passage: Passage
    gas: GasReading
    flow: Array | float

    @property
    def flow_range(self) -> tuple[float, float]:
        flow = self.flow
        return (float(flow.min()), float(flow.max())) if isinstance(flow, np.ndarray) else (flow, flow)

    @property
    def flows(self) -> bool:
        return bool(max(map(abs, self.flow_range)) > TRICKLE)


def reaches(stream: Stream, reading: StreamReading) -> Iterator[Reach]:
    return map(Reach, stream.passages, reading.passages, reading.flows)


@lru_cache(maxsize=4)
def state_in(fluid: Fluid, gas: GasReading) -> GasState:
    """The figures, the warnings and the profile all ask for it."""
    return fluid.state(gas.temperature)


def pressure_losses(stream: Stream, reach: Reach) -> Array:
    """Along each piece of a passage; NaN where its shape or the fluid's viscosity is not known."""
    cooling, state = reach.passage.cooling, state_in(stream.coolant.fluid, reach.gas)
    if not cooling.has_channel or state.lacks_transport:
        return np.nan * reach.gas.length
    return cooling.pressure_gradient(state, np.abs(reach.flow)) * (np.sign(reach.flow) * reach.gas.length)


def _figures(stream: Stream, reading: StreamReading) -> Summary:
    coolant, flow = stream.coolant, reading.flow
    temperature, drop, outlets = coolant.inlet_temperature, 0.0, {}
    for reach, vented in zip(reaches(stream, reading), reading.vented, strict=True):
        # Stored fluid may pass a cap at any moment, and a history needs the same keys at every one.
        if vented > 0 or (coolant.storage and reach.passage.cooling.mass_flow is not None):
            at_inlet = float(reach.gas.temperature[0]) if stream.varies else temperature
            outlets[reach.passage.name] = {"mass_flow_kg_s": vented, "temperature_K": at_inlet}
        flow = float(reach.flow[-1] if isinstance(reach.flow, np.ndarray) else reach.flow)
        if flow > 0 or not outlets or coolant.storage:
            temperature = float(reach.gas.temperature[-1])
        if reach.flows:
            drop += float(pressure_losses(stream, reach).sum())
    if flow > 0 or not outlets or coolant.storage:
        outlets["warm_end" if coolant.sign > 0 else "cold_end"] = {"mass_flow_kg_s": flow, "temperature_K": temperature}
    stored = {"stored_mass_kg": float(reading.balance.content[0])} if coolant.storage and reading.balance else {}
    return {
        "mass_flow_kg_s": reading.flow,
        "outlet_temperature_K": temperature,
        "pressure_drop_Pa": None if math.isnan(drop) else drop,
        "coolant_heat_W": reading.heat,
        **stored,
        "outlets": outlets,
    }


def stream_figures(problem: Problem, readings: Readings) -> Summary:
    """Those of [coolant] stand at the top of the summary."""
    named = {own.coolant.name: _figures(own, read) for own, read in zip(problem.streams, readings.streams, strict=True)}
    return named.pop(COOLANT, {}) | ({"streams": named} if named else {})


def heats_by_part(problem: Problem, readings: Readings) -> dict[str, float]:
    """What each cooled segment or region gives the streams. A segment's is known where no stream's flow varies."""
    if problem.case.regions or any(stream.varies for stream in problem.streams):
        return readings.cooled
    heats: dict[str, float] = {}
    for stream, reading in zip(problem.streams, readings.streams, strict=True):
        arriving = stream.inlet_enthalpy
        for reach in reaches(stream, reading):
            passage, gas = reach.passage, reach.gas
            gained = passage.yield_ * float(reach.flow_range[1]) * (gas.outlet_enthalpy - arriving)
            heats[passage.name], arriving = heats.get(passage.name, 0.0) + gained, gas.outlet_enthalpy
    return heats


def _columns(stream: Stream, reading: StreamReading, traces: list[Trace]) -> Columns:
    coolant, sign = stream.coolant, stream.coolant.sign
    fluid, along = coolant.fluid, sign * np.concatenate([trace.z for trace in traces])
    # z repeats between segments. Nudged toward their own segment, the two rows fall on either side.
    inward = sign * np.concatenate([trace.z + 1e-9 * (trace.z.mean() - trace.z) for trace in traces])
    inlet = np.where(inward >= sign * coolant.enters, 1.0, np.nan)
    temperature, pressure, flow = inlet * coolant.inlet_temperature, inlet * fluid.pressure, inlet * reading.flow
    h, reynolds = np.full_like(along, np.nan), np.full_like(along, np.nan)
    for reach in reaches(stream, reading):
        passage, gas = reach.passage, reach.gas
        first, last = sorted([sign * passage.start, sign * passage.end])
        onward = inward >= first
        temperature[onward] = np.interp(along[onward], sign * gas.z, gas.temperature)
        flow[onward] = np.interp(along[onward], sign * gas.z, reach.flow + 0 * gas.z)
        if not (reach.flows or coolant.storage):
            continue
        inside = onward & (inward <= last)
        state, speed = fluid.state(temperature[inside]), np.maximum(np.abs(flow[inside]), TRICKLE)
        h[inside] = stream.film_coefficient(passage, state, speed)
        if reach.flows:
            reynolds[inside] = passage.cooling.reynolds(state, speed)
            edges, losses = first + np.append(0.0, np.cumsum(gas.length)), np.cumsum(pressure_losses(stream, reach))
            pressure[onward] -= np.interp(along[onward], edges, np.append(0.0, losses))
    h[np.isinf(h)] = reynolds[reynolds == 0] = np.nan
    columns = {"gas_temperature_K": temperature, "h_W_m2_K": h, "reynolds": reynolds, "pressure_Pa": pressure}
    return columns | ({"mass_flow_kg_s": flow} if stream.varies else {})


def gas_temperatures(problem: Problem, readings: Readings, z: Array) -> Columns:
    """Those columns alone."""
    columns = {}
    for stream, reading in zip(problem.streams, readings.streams, strict=True):
        coolant, sign = stream.coolant, stream.coolant.sign
        temperature = columns[coolant.key("gas_temperature_K")] = np.full_like(z, coolant.inlet_temperature)
        for passage, gas, _ in reaches(stream, reading):
            onward = sign * z > min(sign * passage.start, sign * passage.end)
            temperature[onward] = np.interp(sign * z[onward], sign * gas.z, gas.temperature)
    return columns


def stream_columns(problem: Problem, readings: Readings, traces: list[Trace]) -> Columns:
    return {
        stream.coolant.key(name): column
        for stream, reading in zip(problem.streams, readings.streams, strict=True)
        for name, column in _columns(stream, reading, traces).items()
    }
