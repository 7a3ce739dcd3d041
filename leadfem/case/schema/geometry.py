"""The keys of the mesh, of the user's own geometry and of mechanics."""

from pathlib import Path
from typing import Any

from leadfem.case.containers import Either, Group, Items
from leadfem.case.kinds import (
    POSITIVE,
    Bounds,
    Choice,
    Count,
    File,
    Flag,
    Json,
    Kind,
    LengthUnit,
    Name,
    Quantity,
)
from leadfem.case.schema.keys import HEAT_SOURCE, positive
from leadfem.case.schema.lead import COOLINGS, RESISTANCES

MESH = Group(
    "the mesh, or the user's own geometry",
    {
        "refine": positive("a factor on the number of elements in each direction", "", default=1.0),
        "tolerance": Quantity(
            "adapt the mesh until the headline figures have this relative error",
            "",
            Bounds("between 1e-8 and 0.1", 1e-8, 0.1),
        ),
        "degree": Count("of the elements", "", Bounds("1 or 2", 1, 2), default=2),
        "cells": Count("a uniform count along z", "", Bounds("between 1 and 1e9", 1, 1e9)),
        "file": File("a Gmsh script, a CAD file or a mesh"),
        "unit": LengthUnit("the file's unit of length (by default the file's own, or else m)", "m", POSITIVE),
        "size": positive("the size of elements", "m"),
        "join": positive("solids nearer than this are joined", "m"),
        "thickness": positive("of a planar model", "m", default=1.0),
        "symmetry": Count("the mesh is 1/N of the part", "", Bounds("between 1 and 1e6", 1, 1e6), default=1),
        "max_memory": positive("refuse a mesh that needs more (by default, what the machine has)", "B"),
    },
    implied=True,
)


def point_of(help: str, least: int) -> Items:
    return Items(help, Quantity("a coordinate", "m"), length=(least, 3))


class GroupName(Name):
    """The name of a group in a mesh file, or its number."""

    def store(self, raw: Any, directory: Path) -> Any:
        return super().store(str(raw) if type(raw) is int else raw, directory)

    def json_schema(self) -> Json:
        return {"type": ["string", "integer"]}


AXES = ("x", "y", "z", "r")
PICK: dict[str, Kind] = {
    "group": GroupName("picks the file's group of this name or number"),
    "box": Items("picks what lies between two opposite corners", point_of("a corner", 2), length=(2, 2)),
    "plane": Group("picks what lies in a plane", {x: Quantity("its coordinate", "m") for x in AXES}, one_of=(AXES,)),
    "rest": Flag("picks all that nothing else does"),
}


REGION = Group(
    "a region",
    {
        "material": Name("a built-in, or a name in [materials]", required=True),
        "cooling": COOLINGS,
        "heat_source": HEAT_SOURCE,
        "normal": Either(
            "the normal of its tapes, from which a property's `angle` counts",
            (Items("in the mesh's axes", Quantity("a component", ""), length=(2, 3)), Choice("", ("r", "x", "y", "z"))),
        ),
        **PICK,
    },
    at_most_one=(tuple(PICK),),
)

CONTACT = Group(
    "a contact between two regions",
    {
        "name": Name("its name in paths and results (A-B by default)"),
        "between": Items("the two regions", Name("a region"), length=(2, 2), required=True),
        **RESISTANCES,
    },
)

MECHANICS = Group(
    "adds contraction, forces and stress",
    {
        "fixed": Items("the ends or surfaces that are held (by default warm_end)", Name("an end or a surface")),
        "stress_free": positive("the temperature at which the lead was built and mounted", "K", default=293.0),
    },
)


def contact_name(contact: Json, number: int) -> str:
    between = contact.get("between")
    return "-".join(map(str, between)) if isinstance(between, list | tuple) and between else f"contact{number}"


ENCLOSURE = Group(
    "surfaces that radiate to each other, each by its emissivity",
    {
        "surfaces": Items("their names", Name("a surface"), required=True),
        "ambient": positive("the temperature behind any opening", "K"),
    },
)
