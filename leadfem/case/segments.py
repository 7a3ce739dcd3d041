"""From the keys of a segment to a Segment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from leadfem.case.conditions import ADIABATIC, condition
from leadfem.case.curves import Polyline
from leadfem.case.exchangers import own_correlations
from leadfem.case.features import courses, mesh_breaks
from leadfem.case.functions import bends_along
from leadfem.case.kinds import Json
from leadfem.case.materials import Materials
from leadfem.case.model import ENDS, Layer, LayerContact, Segment
from leadfem.case.shape import Shape, Size
from leadfem.case.slots import copied
from leadfem.case.stacks import stack_circuit
from leadfem.case.streams import exchangers
from leadfem.case.tapes import stack_sizes, stacked
from leadfem.errors import InputError, at
from leadfem.properties.cooling import Cooling
from leadfem.properties.functions import Function, Value, as_function, value_of
from leadfem.properties.material import Material

_MOST_BENDS = 8  # each stretch between them gets a whole graded mesh; of more, only the sharp ones count


Find = Callable[[str], Material]


class BuiltSegment(NamedTuple):
    """A segment, with all that it was built from."""

    inputs: tuple[Json, float, list[object]]  # its parameters, its start, and the lead's values that shape its mesh
    materials: dict[str, Material]
    values: Json
    segment: Segment


def build_segments(values: Json, materials: Materials, before: Sequence[BuiltSegment]) -> tuple[BuiltSegment, ...]:
    """It keeps those of `before` whose inputs are unchanged, and puts each segment's derived numbers in `values`."""
    shared = [*values.get("field", {}).get("applied", ()), values.get("transient", {}).get("initial")]
    segments: list[BuiltSegment] = []
    for index, entry in enumerate(values.get("segments", ())):
        inputs = entry, segments[-1].segment.end if segments else 0.0, shared
        old = before[index] if before else None
        if not old or old.inputs != inputs or any(materials.find(n) is not m for n, m in old.materials.items()):
            old = at(f"segments.{entry['name']}", _built, inputs, materials)
        segments.append(old)
    if segments:
        values["segments"] = [built.values for built in segments]
    return tuple(segments)


def _built(inputs: tuple[Json, float, list[object]], materials: Materials) -> BuiltSegment:
    used: dict[str, Material] = {}
    values = copied(inputs[0])
    segment = _segment(values, inputs[1], lambda name: used.setdefault(name, materials.find(name)), inputs[2])
    return BuiltSegment(inputs, used, values, segment)


def _size(stated: Any, start: float, end: float) -> Value:
    if not isinstance(stated, list):
        return stated
    line = Polyline(((start, stated[0]), (end, stated[1])), "z")
    return stated[0] if stated[0] == stated[1] else Function(line, variables=frozenset("z"))


def _shape(values: Json, start: float, end: float) -> Shape:
    """Checked all along."""
    tables = [("", values), *((f"layers.{i}.", entry) for i, entry in enumerate(values.get("layers", ())))]
    keys, sizes = ["bore"], list[Size]([("diameter", _size(values.get("bore", 0.0), start, end))])
    for prefix, table in tables:
        kind: Any = next(kind for kind in ("area", "diameter", "thickness") if kind in table)
        keys.append(prefix + kind)
        sizes.append((kind, _size(table[kind], start, end)))
    shape = Shape(tuple(sizes))
    if shape.tapered:
        sampled = [course.z for course in courses([size for _, size in sizes], start, end)]
        z = np.unique(np.concatenate([np.linspace(start, end, 4097), *sampled]))
        radii = shape.radii(z)
        for ring, (key, (_, size)) in enumerate(zip(keys, sizes, strict=True)):
            width = radii[ring] - radii[ring - 1] if ring else radii[0]
            open_ = (width > 1e-6 * np.nanmax(width, initial=0.0)) & np.isfinite(width) & (value_of(size, {"z": z}) > 0)
            if not open_.all() and (ring or isinstance(size, Function)):
                key = key if isinstance(size, Function) else "bore"
                raise InputError(
                    f"the taper closes at z = {z[open_.argmin()]:.4g} m: it must keep a width all along", key
                )
    return shape


def _segment(values: Json, start: float, find: Find, shared: Sequence[object]) -> Segment:
    """`shared` has values of the whole lead, such as the applied field, whose features its mesh must meet too."""
    if values["name"] in ENDS:
        raise InputError("this name is kept for an end of the lead: choose another", "name")
    end = start + values["length"]
    if end - start < 1e-9 * end:
        raise InputError(f"is too short to tell from nothing at z = {start:g} m", "length")
    notional, entries = "area" in values, [values, *values.get("layers", ())]
    keys = ["", *(f"layers.{i}." for i in range(len(entries) - 1))]
    materials = [at(f"{key}material", find, entry["material"]) for key, entry in zip(keys, entries, strict=True)]
    for key, entry, material in zip(keys, entries, materials, strict=True):
        if "stacks" in entry:  # to heat and current they are a ring of their whole section
            entry["area"] = at(f"{key}stacks", stack_sizes, entry["stacks"], material)
    shape = _shape(values, start, end)
    radii, layers = shape.radii((start + end) / 2).tolist(), []
    if radii[1] <= radii[0]:
        raise InputError(f"must be less than the diameter, {2 * radii[1]:g} m, but is {2 * radii[0]:g} m", "bore")
    for ring, (key, entry, material) in enumerate(zip(keys, entries, materials, strict=True)):
        inner, outer, strips, circuit = radii[ring], radii[ring + 1], None, None
        if ring and outer - inner < 1e-12 * outer:
            raise InputError(f"is too thin to tell from nothing on a radius of {inner:g} m", key.rstrip("."))
        if "stacks" in entry:
            if np.ptp(shape.radii(np.linspace(start, end, 65))[ring]) > 1e-9 * inner:
                raise InputError("cannot stand on a taper: divide the segment into straight ones", f"{key}stacks")
            circuit = at(f"{key}stacks", stack_circuit, entry["stacks"])
            scale = circuit.mean_scale if circuit else 1.0
            material, strips = at(f"{key}stacks", stacked, entry["stacks"], material, inner, scale)
        source, contact = entry.get("heat_source") if ring else None, LayerContact(**entry.get("contact", {}))
        layers.append(Layer(material, inner, outer, source, strips, contact, circuit))
        if not shape.tapered:
            entry.setdefault("area", layers[-1].area)
            entry.setdefault(*(("thickness", outer - inner) if ring else ("diameter", 2 * outer)))

    sides: Json = {side: at(side, condition, values[side], find) for side in ("outer", "inner") if side in values}
    if not radii[0] and sides.get("inner", ADIABATIC) != ADIABATIC:
        raise InputError("the segment has no bore for this condition to act in: give it one", "inner")
    below, stated = values.get("superconducting_below"), values.get("cooling", {})
    walls = {
        side: shape.wall_area(side == "inner", start, end) / (end - start) for side in ("outer", "inner") if stated
    }
    built = Segment(
        values["name"],
        start,
        end,
        tuple(layers),
        exchangers=exchangers(values, lambda entry: cooling(entry, walls, layers[0].material, find), shape.tapered),
        extra_mass=values.get("extra_mass", 0.0),
        superconducting_below=math.inf if below is True else below or None,
        heat_source=values.get("heat_source"),
        taper=shape if shape.tapered else None,
        notional=notional,
        **sides,
    )
    return replace(built, bends=bends) if (bends := _bends(built, shared)) else built


def _bends(segment: Segment, shared: Sequence[object]) -> tuple[float, ...]:
    """The heights at which its values bend, jump or have a narrow feature."""
    conditions = [segment.outer, segment.inner, *(c.below.condition for c in (segment.outer, segment.inner) if c.below)]
    materials = [layer.material for layer in segment.layers]
    holders = [segment, *segment.layers, *materials, *conditions, *(each.cooling for each in segment.exchangers)]
    values = [value for holder in holders for value in vars(holder).values() if isinstance(value, Function)]
    values += [function for material in materials for *_, function in material.principal]
    values += [size for _, size in segment.taper.sizes if isinstance(size, Function)] if segment.taper else []
    bends = {round(z, 12) for value in values for z in bends_along(value, segment.start, segment.end)}
    followed = courses([*values, *shared], segment.start, segment.end)
    return mesh_breaks(followed, segment.start, segment.end, bends if len(bends) <= _MOST_BENDS else ())


def cooling(values: Json, walls: dict[str, float], material: Material, find: Find) -> Cooling:
    """`walls` has the perimeters of a segment's walls. A region's are not known before it is meshed."""
    wall = values.get("acts_on", "volume")
    if wall in walls:
        if not walls[wall]:
            raise InputError("the segment has no bore for the gas to flow in: give it one", "acts_on")
        if "fins" not in values:
            values.setdefault("perimeter", walls[wall])
    stated: Json = values | own_correlations(values) | ({"h": as_function(values["h"])} if "h" in values else {})
    if "fin_material" in stated:
        material = at("fin_material", find, stated.pop("fin_material"))
    if "fin_height" in stated:
        stated["fin_conductivity"] = material.along("conductivity", "r")
    elif "fin_material" in values:
        raise InputError("does nothing without fin_height and fin_thickness", "fin_material")
    factors = {f"{key}_scale": factor for key, factor in stated.pop("scale", {}).items()}
    built = Cooling(**stated, **factors)
    for key in ("perimeter", "flow_area"):
        if size := getattr(built, key):
            values.setdefault(key, size)
    if built.type == "slot":
        values.setdefault("laminar", 7.54)
    return built
