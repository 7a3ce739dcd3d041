"""What components, changed numbers and gradients cost."""

from benchmarks.bench import Bench
from benchmarks.page import Table, ratio, seconds

_GRADIENTS = (("1d", "fv"), ("1d", "fem"), ("axisymmetric", "fem"))
_FIGURES = (("cold_end_heat_W", True), ("cold_end_heat_W", False), ("voltage_V", True), ("max_temperature_K", True))
_SIZES = (("nodes", 3), ("events", 3), ("streams in turn", 3), ("streams side by side", 1), ("streams side by side", 3))


def components(bench: Bench) -> list[Table]:
    rows, factor = [], bench.pick(10, 2)
    for kind, few in bench.pick(_SIZES, _SIZES[:4]):
        for method in ("fem", "fv"):
            counts = few, factor * few
            small, large = (
                bench.job("network.components", kind=kind, count=n, method=method)["seconds"] for n in counts
            )
            name = f"{counts[0]} and {counts[1]} {kind}, 1D {method.upper()}"
            rows.append((name, seconds(small), seconds(large), ratio(large / small)))
    return [Table(("", "Few", "Many", "Ratio"), rows)]


def gradient(bench: Bench) -> list[Table]:
    rows = []
    for model, method in bench.pick(_GRADIENTS, _GRADIENTS[:1]):
        for key, check in _FIGURES:
            times = bench.job("network.gradient", model=model, method=method, check=check, key=key)
            name = f"`{key}`, {model}, {method.upper()}" + ", `check=False`" * (not check)
            rows.append((name, seconds(times["solve"]), seconds(times["both"]), ratio(times["both"] / times["solve"])))
    return [Table(("60 inputs", "Solve", "With its gradient", "Ratio"), rows)]
