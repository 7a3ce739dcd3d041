"""Time and accuracy, as every job and section measures them."""

import math
import signal
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

Record = dict[str, Any]
Figures = Mapping[str, float]

KEYS = ("cold_end_heat_W", "warm_end_heat_W", "voltage_V")
ACCURACY = 1e-3


def figures(summary: Mapping[str, Any]) -> dict[str, float]:
    return {key: float(summary[key]) for key in KEYS}


def difference(found: Figures, exact: Figures) -> float:
    """The largest relative difference among the main figures."""
    differences = [abs(found[key] / exact[key] - 1) for key in KEYS]
    return max(differences) if all(map(math.isfinite, differences)) else math.inf


class Clock:
    """Wall time. Past `limit` seconds SIGALRM ends the process, even inside a factorisation."""

    def __init__(self, limit: float = 0.0) -> None:
        self._limit, self.seconds = limit, math.nan

    def __enter__(self) -> Self:
        if self._limit:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, self._limit)
        self._began = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self._began
        if self._limit:
            signal.setitimer(signal.ITIMER_REAL, 0)


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """`work` is told which repeat it is."""
    times = []
    for repeat in range(repeats):
        with Clock() as clock:
            work(repeat)
        times.append(clock.seconds)
    return statistics.median(times)


def in_turns(peer: Callable[[], float], ours: Callable[[], float], rounds: int) -> Record:
    """The seconds of the round with the median ratio, so that a slow spell of the machine falls on both."""
    times = sorted(((peer(), ours()) for _ in range(rounds)), key=lambda pair: pair[0] / pair[1])
    return dict(zip(("peer", "seconds"), times[rounds // 2], strict=True))
