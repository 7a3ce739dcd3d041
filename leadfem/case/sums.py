"""A KEY that is a weighted sum of figures, such as "0.5*cold_end_heat_W + joints.top.heat_W"."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from leadfem.errors import InputError
from leadfem.words import shown

_START = re.compile(r"\s*((?:[-+]\s*){0,2})(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*\s*)?")


class Term(NamedTuple):
    weight: float
    key: str


def terms(text: str, known: Callable[[str], bool]) -> list[Term]:
    """Users' names may hold + and -, so a term ends at the first sign that leaves a `known` key before it.

    A term that is not known is returned too, for the caller to refuse.
    """
    summed: list[Term] = []
    while text or not summed:
        start = _START.match(text)
        assert start
        weight, rest = (-1) ** start[1].count("-") * float(start[2] or 1), text[start.end() :]
        if not math.isfinite(weight):
            raise InputError(f"the weight {shown(start[2])} is not a finite number")
        ends = [*(sign.start() for sign in re.finditer(r"[-+]", rest)), len(rest)]
        end = next((end for end in ends if known(rest[:end].strip())), len(rest.partition("+")[0]))
        summed.append(Term(weight, rest[:end].strip()))
        text = rest[end:]
    return summed
