"""How close the 1D model's layers come to the axisymmetric model, and at what cost."""

import statistics

from benchmarks.bench import Bench
from benchmarks.page import Table, ratio


def quenches(bench: Bench) -> list[Table]:
    runs = bench.job("layers.quenches", count=bench.pick(50, 1), tolerance=bench.pick(1e-3, 3e-2))["runs"]
    rows = []
    for method in ("fem", "fv"):
        errors = [[abs(run[method][key] / run["meshed"][key] - 1) for run in runs] for key in ("rise", "detection")]
        spreads = (f"{100 * statistics.median(each):.2g} %, {100 * max(each):.2g} %" for each in errors)
        cost = sum(run[method]["seconds"] for run in runs) / sum(run["meshed"]["seconds"] for run in runs)
        rows.append((f"1D {method.upper()}", *spreads, ratio(cost)))
    heads = "Hot spot's rise: median and largest difference", "Time to detection: the same", "Share of the time"
    return [Table((f"{len(runs)} quenches", *heads), rows)]
