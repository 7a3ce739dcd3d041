"""Users' formulas: parsed here into a list of arithmetic steps, and never evaluated as Python."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from leadfem.arrays import Array
from leadfem.errors import InputError
from leadfem.properties.functions import Where
from leadfem.tables.numerals import plain
from leadfem.words import shown, suggest

MAX_LENGTH = 10_000
MAX_NESTING = 50

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {  # with the number of arguments
    **{name: (getattr(np, name), 1) for name in ("sqrt", "exp", "log", "log10", "log2", "abs")},
    **{name: (getattr(np, name), 1) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": (np.log, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "pow": (np.power, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPERATIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **FUNCTIONS,
    **{sign: (lambda a, b, test=test: 1.0 * test(a, b), 2) for sign, test in COMPARISONS.items()},
    "+": (np.add, 2),
    "-": (np.subtract, 2),
    "*": (np.multiply, 2),
    "/": (np.divide, 2),
    "negate": (np.negative, 1),
}
_LEVELS = (tuple(COMPARISONS), ("+", "-"), ("*", "/"))  # from the loosest binding to the tightest
_SYNONYMS = {"**": "^", "×": "*", "·": "*"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>]=|\S")

# In postfix order: a number or a name to push, or an operation (in a 1-tuple) to apply to the top of the stack.
Step = float | str | tuple[str]


@dataclass(frozen=True)
class Formula:
    """Formulas that differ only in spacing or spare brackets are equal."""

    steps: tuple[Step, ...]

    @property
    def names(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    def bind(self, value_of: Callable[[str], float], variables: Collection[str] = ()) -> "Formula":
        """The formula with a number in place of every name but `variables`."""
        return Formula(tuple(value_of(s) if isinstance(s, str) and s not in variables else s for s in self.steps))

    def trace(self, values: Mapping[str, Any], fixed: Mapping[int, float], until: int | None = None) -> list[Any]:
        """The value; or the arguments and the value of the step `until`. The `fixed` steps give the stated numbers."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for index, step in enumerate(self.steps):
                if not isinstance(step, tuple):
                    stack.append(values[step] if isinstance(step, str) else step)
                    continue
                operation, count = _OPERATIONS[step[0]]
                arguments = stack[-count:]
                stack[-count:] = [fixed[index] if index in fixed else operation(*arguments)]
                if index == until:
                    return [*arguments, stack[-1]]
        return stack

    def __call__(self, x: Array, where: Where | None = None) -> Array:
        """The value, with `x` for T or dT. Where the arithmetic fails it is nan or infinite."""
        values = dict.fromkeys(self.names, x) if where is None else {"T": x, "dT": x}
        values = {name: (where or {}).get(name, 0.0) for name in self.names} | values
        return self.trace(values, {})[0] + np.zeros(np.shape(x))


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than the limit of {MAX_LENGTH} characters")
    return _Parser(text).parse()


class _Parser:
    """Recursive descent. Only nesting recurses, so a long sum cannot exhaust the stack."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = ["", *(_SYNONYMS.get(token, token) for token in reversed(_TOKEN.findall(plain(text))))]
        self.steps: list[Step] = []
        self.depth = 0

    def parse(self) -> Formula:
        self.expression()
        self.expect("")
        return Formula(tuple(self.steps))

    def expression(self, level: int = 0) -> None:
        if level == len(_LEVELS):
            return self.factor()
        self.expression(level + 1)
        while self.tokens[-1] in _LEVELS[level]:
            operator = self.tokens.pop()
            self.expression(level + 1)
            self.steps.append((operator,))

    def factor(self) -> None:
        """A signed power: -a^b is -(a^b), and a^b^c is a^(b^c)."""
        if self.depth > MAX_NESTING:
            raise InputError(f"the formula is nested deeper than the limit of {MAX_NESTING}")
        self.depth += 1
        if self.take("-"):
            self.factor()
            self.steps.append(("negate",))
        elif self.take("+"):
            self.factor()
        else:
            self.atom()
            if self.take("^"):
                self.factor()
                self.steps.append(("pow",))
        self.depth -= 1

    def atom(self) -> None:
        token = self.tokens.pop()
        if token == "(":
            self.expression()
            self.expect(")")
        elif re.match(r"\.?[0-9]", token):
            self.steps.append(float(token.lower().replace("d", "e")))
        elif not token.isidentifier():
            raise self.error(f"{shown(token)} stands where a number or a name should" if token else "it ends too soon")
        elif self.take("("):
            self.call(token)
        else:
            self.steps.append(token)

    def call(self, typed: str) -> None:
        name = typed.lower()
        if name not in FUNCTIONS:
            raise self.error(f"{shown(typed)} is not a function (a product needs *); {suggest(name, FUNCTIONS)}")
        count = 0
        while count == 0 or self.take(","):
            self.expression()
            count += 1
        self.expect(")")
        needed = FUNCTIONS[name][1]
        repeats = count - 1 if name in ("min", "max") else int(count == needed)
        if not repeats:
            raise self.error(f"{name} takes {needed} argument{'s' * (needed > 1)}, not {count}")
        self.steps += [(name,)] * repeats

    def take(self, token: str) -> bool:
        matches = self.tokens[-1] == token
        if matches:
            self.tokens.pop()
        return matches

    def expect(self, token: str) -> None:
        if self.take(token):
            return
        found = self.tokens[-1]
        if not found:
            raise self.error("a bracket is not closed")
        if found == ",":
            raise self.error("a comma only separates a function's arguments: write decimals with a point")
        if found == "(" or found[0].isalnum():
            raise self.error(
                f"an operator is missing before {shown(found)}: write 2*x, with numbers in SI and no units"
            )
        raise self.error(f"{shown(found)} has no meaning here")

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read the formula {shown(self.text)}: {cause}")
