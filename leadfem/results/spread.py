"""A figure's standard uncertainty, from how far each independent input moves it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

Spread = dict[str, Any]  # an entry of the summary's `uncertainties`


def spread(shifts: Mapping[str, float]) -> Spread:
    """`shifts` has the figure's change for one standard deviation more of each input."""
    ranked = sorted((path for path, shift in shifts.items() if shift), key=lambda path: -abs(shifts[path]))
    return {
        "std": math.hypot(*shifts.values()),
        "parts": {path: abs(shifts[path]) for path in ranked},
        "falls_with": [path for path in ranked if shifts[path] < 0],
    }


def shifts_of(entry: Spread) -> dict[str, float]:
    return {path: -part if path in entry["falls_with"] else part for path, part in entry["parts"].items()}


def of_sum(terms: Iterable[tuple[float, Spread | None]]) -> Spread:
    """The spread of a weighted sum of figures. One input moves them all together, so its parts may cancel."""
    shifts: dict[str, float] = defaultdict(float)
    for weight, entry in terms:
        for path, shift in shifts_of(entry).items() if entry else ():
            shifts[path] += weight * shift
    return spread(shifts)
