"""What a collocated solution measures. Integrals use Simpson's rule, as the method does, so the balance closes."""

from collections import defaultdict

import numpy as np

from leadfem.arrays import Array
from leadfem.crosscheck.collocation.equations import BASE, Interval, Local
from leadfem.crosscheck.collocation.integration import Spline, divided
from leadfem.model.readings import GasReading, Readings, StreamReading, Trace
from leadfem.model.stream import Passage, Stream
from leadfem.model.tables import local_state


def _sampled(curve: Spline, x: Array) -> list[tuple[Interval, Array, Local]]:
    flow = curve.equations.flow(curve.parameters)
    return [
        (stretch, stretch.start * (1 - x) + stretch.end * x, stretch.local(y, flow))
        for stretch, y in curve.equations.split(curve.at(x))
    ]


def _simpson(x: Array) -> Array:
    """The weights of the nodes and the midpoints."""
    widths, weights = np.diff(x), np.zeros(2 * x.size - 1)
    weights[1::2] = 4 * widths
    weights[:-1:2] += widths
    weights[2::2] += widths
    return weights / 6


def _gas(curve: Spline, passage: Passage) -> GasReading:
    stream = curve.equations.problem.stream
    assert stream
    parts = [
        (z, _simpson(curve.x) * stretch.length, here.enthalpy + stream.inlet_enthalpy)
        for stretch, z, here in _sampled(curve, divided(curve.x, 2))
        if stretch.passage is passage
    ]
    z, length, enthalpy = np.concatenate(parts, axis=1)
    return GasReading(z, length, stream.coolant.fluid.temperature(enthalpy)[0], float(enthalpy[-1]))


def _stream(curve: Spline, stream: Stream, flow: float) -> StreamReading:
    gases, flows = tuple(_gas(curve, each) for each in stream.passages), [min(flow, p.cap) for p in stream.passages]
    rises = np.diff([stream.inlet_enthalpy, *(gas.outlet_enthalpy for gas in gases)])
    heats = rises * flows * [passage.yield_ for passage in stream.passages]
    return StreamReading(flow, gases, flows, (-np.diff([flow, *flows])).tolist(), heats.tolist())


def _probe(curve: Spline, z: float) -> float:
    stretches = curve.equations.stretches
    index = max((i for i, stretch in enumerate(stretches) if stretch.start <= z), default=0)
    x = np.array([(z - stretches[index].start) / stretches[index].length])
    return float(_sampled(curve, x)[index][2].temperature[0])


def _taps(curve: Spline) -> dict[str, float]:
    case = curve.equations.problem.case
    along = traces(curve) if case.probes else []
    return {
        name: sum(float(np.interp(point[-1], trace.z, trace.power)) for trace in along) / (case.current or np.inf)
        for name, point in case.probes
    }


def read(curve: Spline) -> Readings:
    equations, problem = curve.equations, curve.equations.problem
    flow, ends = equations.flow(curve.parameters), curve.at(np.array([0.0, 1.0]))
    heat = equations.meet(ends[:, 0], ends[:, 1], curve.parameters).heat
    joule, mean = np.zeros(len(problem.zones)), np.zeros_like(heat)
    for stretch, _, here in _sampled(curve, divided(curve.x, 2)):
        lengths = _simpson(curve.x) * stretch.length
        released = stretch.area * stretch.medium.joule(local_state(here.temperature)).value @ lengths
        joule[stretch.segment] += released
        lost = {patch: loss @ lengths for patch, loss in stretch.wall_losses(here.temperature).items()}
        if stretch.imposer is not None:
            to_gas = stretch.carrying(flow) * (here.enthalpy[-1] - here.enthalpy[0])
            lost[stretch.imposer] = released - to_gas - sum(lost.values())
        for patch, perimeter in stretch.walls.items():
            heat[patch] += lost.get(patch, 0.0)
            mean[patch] += here.temperature @ lengths * perimeter / problem.patches[patch].area

    # A peak may lie between nodes.
    dense = _sampled(curve, divided(curve.x, 16))
    on_patch, in_zone = defaultdict[int, list[float]](list), defaultdict[int, list[float]](list)
    for stretch, _, here in dense:
        extremes = [float(here.temperature.min()), float(here.temperature.max())]
        in_zone[stretch.segment] += extremes
        for patch in stretch.walls:
            on_patch[patch] += extremes
    for junction in equations.junctions:
        index, end = junction.ends[0]
        for patch in junction.patches:
            mean[patch] = dense[index][2].temperature[0 if end == BASE else -1]
            on_patch[patch].append(mean[patch])
    _, z, hottest = max(dense, key=lambda sample: sample[2].temperature.max())
    return Readings(
        heat=heat,
        mean_temperature=mean,
        patch_range=np.array([(min(on_patch[i]), max(on_patch[i])) for i in range(heat.size)]),
        joule=joule,
        zone_range=np.array([(min(in_zone[i]), max(in_zone[i])) for i in range(joule.size)]),
        hottest_z=float(z[hottest.temperature.argmax()]),
        storing=0.0,
        streams=tuple(_stream(curve, stream, flow) for stream in problem.streams),
        probes={name: _probe(curve, point[-1]) for name, point in problem.case.probes},
        taps=_taps(curve),
    )


def traces(curve: Spline) -> list[Trace]:
    """The profiles at the nodes and the midpoints."""
    from scipy.integrate import cumulative_simpson

    parts: dict[int, list[Array]] = defaultdict(list)
    x = divided(curve.x, 2)
    for stretch, z, here in _sampled(curve, x):
        below = parts[stretch.segment]
        joule = stretch.area * stretch.medium.joule(local_state(here.temperature)).value * stretch.length
        released = cumulative_simpson(joule, x=x, initial=below[-1][-1, -1] if below else 0.0)
        solid, fluid = stretch.conductances(local_state(here.temperature))
        conducted = here.heat_flow * solid / (solid + fluid)
        below.append(np.array([z, here.temperature, conducted, released])[:, 1 if below else 0 :])
    return [Trace(*np.concatenate(rows, axis=1)) for rows in parts.values()]
