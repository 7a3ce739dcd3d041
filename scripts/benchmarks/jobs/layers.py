"""Seeded quenches of layered leads, in 1D and in the axisymmetric model. Times are the processor's."""

import math
import time

import numpy as np

import leadfem
from benchmarks.measures import Record


def quench(seed: int, tolerance: float) -> leadfem.Case:
    draw = np.random.default_rng(seed)
    current, material = 10 ** draw.uniform(3, 4.3), ("bscco-2223", "rebco")[draw.integers(2)]
    shunt, hollow = current / draw.uniform(1.5e7, 3e7), draw.uniform(0.0, 0.8) * draw.integers(2)
    diameter = math.sqrt(4 * shunt / math.pi / (1 - hollow**2))
    tapes = current / draw.uniform(1e8, 1.6e8)
    solder = draw.uniform(5e-5, 2e-4) * int(draw.integers(2))
    layers = [{"material": "solder", "thickness": solder}] * bool(solder)
    outer = math.sqrt((diameter + 2 * solder) ** 2 + 4 * tapes / math.pi)
    hts = {"name": "hts", "length": draw.uniform(0.2, 0.5), "diameter": diameter, "bore": hollow * diameter}
    hts |= {"material": "stainless-304", "layers": [*layers, {"material": material, "area": tapes}]}
    copper = {"name": "copper", "diameter": outer, "bore": hollow * diameter, "material": "copper"}
    copper["length"] = 3e6 * math.pi * (outer**2 - (hollow * diameter) ** 2) / 4 / current
    dump = {"set": {"current": 0}, "delay": draw.uniform(0.1, 0.5), "decay": draw.uniform(1, 3)}
    events = [{"at": 0, "set": {"joints.cooler.link": 1e3}}, dump | {"when": "segments.hts.voltage_V>=5 mV"}]
    return leadfem.Case.from_dict(
        {
            "current": current,
            "cold_end": {"temperature": 4.5},
            "warm_end": {"temperature": 300},
            "segments": [hts, copper],
            "joints": [{"name": "cooler", "after": "hts", "temperature": 45, "link": 100 / current}],
            "transient": {
                "duration": 60,
                "events": events,
                "tolerance": tolerance,
                "stop_at": f"current_A<={current / 20}",
            },
        }
    )


def _run(case: leadfem.Case) -> Record:
    began = time.process_time()
    result = leadfem.solve(case, check=False)
    summary, seconds = result.summary, time.process_time() - began
    first = summary["peaks"]["segments.hts.max_temperature_K"]["min"]
    detected = summary["events"]["1"]["time_s"] - case.value("transient.events.1.delay")
    return {"rise": summary["quench"]["hot_spot_K"] - first, "detection": detected, "seconds": seconds}


def quenches(count: int, tolerance: float) -> Record:
    ways = {"fem": {}, "fv": {"solver.method": "fv"}, "meshed": {"model": "axisymmetric"}}
    for changes in ways.values():  # to warm the caches
        _run(quench(count, 0.1).replace(changes))
    return {
        "runs": [{way: _run(quench(seed, tolerance).replace(c)) for way, c in ways.items()} for seed in range(count)]
    }
