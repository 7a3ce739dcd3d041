"""Whole commands, as a user starts them, and the cost of a transient."""

import json
import shutil
import sys

from benchmarks.bench import EXAMPLES, Bench, Process
from benchmarks.page import Table, number, ratio, seconds, size

_LHC, _ACCIDENT = str(EXAMPLES / "lhc-18ka.toml"), str(EXAMPLES / "lhc-loss-of-flow.toml")
_FV = ("--set", "solver.method=fv")
_SWEPT = (("lhc-18ka", "15kA:18kA", ()), ("lhc-18ka", "15kA:18kA", ("--no-check",)), ("polo", "18kA:23kA", ()))


def _leadfem(bench: Bench, *words: str) -> Process:
    shutil.rmtree(bench.scratch / "out", ignore_errors=True)  # a sweep would reuse its points
    process = bench.run([sys.executable, "-m", "leadfem", *words, "--no-plots", "--out", "out"])
    print(f"  [{process.seconds:.2f} s, {process.memory / 1e6:.0f} MB] leadfem {' '.join(words)}", flush=True)
    return process


def _median(processes: list[Process]) -> Process:
    """Of all but the first, which warms the caches."""
    return sorted(processes[1:], key=lambda process: process.seconds)[(len(processes) - 1) // 2]


def _run(bench: Bench, case: str = _LHC) -> Process:
    return _median([_leadfem(bench, "run", case) for _ in range(bench.pick(6, 2))])


def command(bench: Bench) -> list[Table]:
    importing = [sys.executable, "-c", "import dolfinx, petsc4py.PETSc, gmsh"]
    imports, run = _median([bench.run(importing) for _ in range(bench.pick(6, 2))]), _run(bench)
    rows = [
        ("Time", seconds(imports.seconds), seconds(run.seconds), ratio(run.seconds / imports.seconds)),
        ("Memory", size(imports.memory), size(run.memory), ""),
    ]
    return [Table(("", "Importing dolfinx, PETSc and Gmsh", "`leadfem run lhc-18ka.toml --no-plots`", "Ratio"), rows)]


def boiling(bench: Bench) -> list[Table]:
    record = bench.job("line.boiling", repeats=bench.pick(9, 1))
    rows = [(name, seconds(own), ratio(own / record["LHC lead"])) for name, own in record.items() if "lead" in name]
    return [Table(("Checked 1D solve", "Time", "Ratio"), rows)]


def accident(bench: Bench) -> list[Table]:
    rows = []
    for method, check in bench.pick([("fem", True), ("fem", False), ("fv", True), ("fv", False)], [("fv", False)]):
        record = bench.job("line.accident", method=method, check=check, repeats=bench.pick(9, 1))
        times = seconds(record["steady"]), seconds(record["seconds"])
        title = f"{method.upper()}, {'with' if check else 'without'} error estimates"
        rows.append((title, str(record["steps"]), *times, ratio(record["seconds"] / record["steady"])))
    runs = [
        _leadfem(bench, "run", _ACCIDENT, "--json", "--set", f"transient.tolerance={tolerance}", *bench.pick((), _FV))
        for tolerance in (1e-3, bench.pick(1e-6, 1e-4))
    ]
    steps = [f"{json.loads(run.output)['solver']['time_steps']} steps" for run in runs]
    memory = (
        "The command's memory",
        *(size(run.memory) for run in runs),
        ratio(runs[1].memory / runs[0].memory),
    )
    storing = []
    for method in bench.pick(["fem", "fv"], ["fv"]):
        record = bench.job("line.storage", method=method, repeats=bench.pick(9, 1))
        times = seconds(record["without"]), seconds(record["with"])
        storing.append((method.upper(), *times, ratio(record["with"] / record["without"])))
    return [
        Table(("Method", "Steps", "Steady", "Accident", "Ratio"), rows),
        Table(("Method", "Without storage", "With storage", "Ratio"), storing),
        Table(("", *steps, "Ratio"), [memory]),
    ]


def uncertainty(bench: Bench) -> list[Table]:
    leads = [(name, "1d", method) for name in ("lhc-18ka", "rebco-cryocooler") for method in ("fem", "fv")]
    rows = []
    for name, model, method in bench.pick([*leads, ("stepped-insulated", "axisymmetric", "fem")], leads[1:2]):
        record = bench.job("line.uncertainty", example=name, model=model, method=method, repeats=bench.pick(7, 1))
        cells = f"`{name}`, {model}, {method.upper()}", str(record["inputs"]), seconds(record["without"])
        rows.append((*cells, seconds(record["with"]), ratio(record["with"] / record["without"])))
    return [Table(("Checked solve", "Inputs", "Without", "With", "Ratio"), rows)]


def points(bench: Bench) -> list[Table]:
    def swept(count: int, *more: str, case: str = _LHC, currents: str = "15kA:18kA") -> Process:
        return _leadfem(bench, "sweep", case, "--vary", f"current={currents}:{count}", "--workers", "1", *more)

    count, rows = bench.pick(500, 5), []
    for example, currents, more in bench.pick(_SWEPT, _SWEPT[:1]):
        case = str(EXAMPLES / f"{example}.toml")
        run, each = _run(bench, case), swept(count, *more, case=case, currents=currents).seconds / count
        rows.append((f"`{' '.join((example, *more))}`", seconds(run.seconds), seconds(each), ratio(run.seconds / each)))
    cost = Table(("Finite elements", "A separate run", f"Each of {count} points", "Ratio"), rows)

    runs = {count: swept(count, *_FV, "--no-check") for count in bench.pick((100, 1000, 10_000), (3, 30, 300))}
    shares = [run.seconds / count for count, run in runs.items()]
    first, *_, last = runs.values()
    growth = [
        ("Time", *(seconds(run.seconds) for run in runs.values()), ""),
        ("Time for each point", *map(seconds, shares), ratio(shares[-1] / min(shares[:-1]))),
        ("Memory", *(size(run.memory) for run in runs.values()), ratio(last.memory / first.memory)),
    ]
    return [cost, Table(("Finite volumes, `--no-check`", *(f"{number(n)} points" for n in runs), "Ratio"), growth)]
