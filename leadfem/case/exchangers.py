"""The keys that shape an exchanger of fins or screens, and the user's own correlations."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leadfem.case.containers import Group, Items
from leadfem.case.kinds import NOT_NEGATIVE, POSITIVE, Bounds, Count, Json, Kind, Name, Quantity, Text
from leadfem.case.scope import Scope
from leadfem.errors import InputError, at
from leadfem.properties.correlations import OwnCorrelation

_NUMBERS = ("Re", "Pr")


@dataclass(frozen=True, eq=False)
class FlowFormula(Group):
    """A formula of Re and Pr, alone or in a table with its source and range. It reads to a dict of those keys."""

    def store(self, raw: Any, directory: Path) -> Any:
        return super().store(raw if isinstance(raw, Mapping) else {"formula": raw}, directory)

    def read(self, raw: Any, scope: Scope) -> Any:
        values = super().read(raw, scope)
        if shadowed := scope.parameters.keys() & _NUMBERS:
            raise InputError(f"{min(shadowed)} is a variable of this formula: give the parameter another name")
        formula = scope.formula(values["formula"], _NUMBERS)
        for symbol in _NUMBERS:
            if symbol in values and not values[symbol][0] < values[symbol][1]:
                raise InputError("needs the lowest value and then the highest", symbol)
        return values | {"formula": at("formula", POSITIVE.check, formula) if isinstance(formula, float) else formula}

    def json_schema(self) -> Json:
        return {"anyOf": [{"type": ["number", "string"]}, super().json_schema()]}


def _own(help: str) -> FlowFormula:
    limit = Quantity("a limit", "", NOT_NEGATIVE)
    keys: dict[str, Kind] = {
        "formula": Text("an expression in Re, Pr and the parameters", required=True),
        "scale": Quantity("a factor on it", "", POSITIVE, default=1.0),
        "source": Text("where it comes from, for the report"),
        **{symbol: Items(f"the range of {symbol} in which it holds", limit, length=(2, 2)) for symbol in _NUMBERS},
    }
    return FlowFormula(help, keys)


EXCHANGER_KEYS: dict[str, Kind] = {
    "fins": Count("how many fins, each with a slot beside it", "", Bounds("between 1 and 1e6", 1, 1e6)),
    "gap": Quantity("between two fins or plates", "m", POSITIVE),
    "fin_height": Quantity("from a fin's root to its tip", "m", POSITIVE),
    "fin_thickness": Quantity("of a fin", "m", POSITIVE),
    "fin_material": Name("of the fins (the part's own by default)"),
    "wire_diameter": Quantity("of a screen's wires", "m", POSITIVE),
    "porosity": Quantity("the share of a stack of screens that is open", "", POSITIVE),
    "nusselt": _own("your own Nusselt number, a formula of Re and Pr"),
    "friction": _own("your own Darcy friction factor, a formula of Re and Pr"),
}


def own_correlations(values: Json) -> dict[str, OwnCorrelation]:
    correlations = {}
    for key, name in (("nusselt", "given Nusselt"), ("friction", "given friction")):
        if stated := values.get(key):
            ranges = tuple((symbol, tuple(stated[symbol])) for symbol in _NUMBERS if symbol in stated)
            options = {option: stated[option] for option in ("scale", "source") if option in stated}
            correlations[key] = OwnCorrelation(name, stated["formula"], ranges=ranges, **options)
    return correlations
