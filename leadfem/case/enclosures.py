"""From `[[enclosures]]` to the surfaces that radiate to each other."""

from leadfem.case.kinds import Json
from leadfem.case.model import ENDS, Enclosure
from leadfem.errors import InputError
from leadfem.words import shown, suggest


def _emissivity(values: Json, name: str) -> object:
    key = name if name in ENDS else f"surfaces.{name}"
    surface = values.get(name, {}) if name in ENDS else values["surfaces"][name]
    if not surface.get("emissivity"):
        raise InputError("is missing: a surface of an enclosure needs one above zero", f"{key}.emissivity")
    for between in ("insulation", "link", "below"):
        if surface.get(between):
            raise InputError("a surface of an enclosure must be bare: draw this as a region", f"{key}.{between}")
    if "ambient" in surface and "h" not in surface:
        raise InputError("this surface sees its enclosure: give the ambient in [[enclosures]]", f"{key}.ambient")
    return surface["emissivity"]


def enclosures(values: Json) -> tuple[Enclosure, ...]:
    if not (entries := values.get("enclosures")):
        return ()
    if values.get("model") == "planar" or values["mesh"].get("symmetry", 1) > 1:
        raise InputError("need the whole of an axisymmetric or 3d part: no planar model or mesh.symmetry", "enclosures")
    known, taken, built = [*ENDS, *values.get("surfaces", ())], set(), []
    for number, entry in enumerate(entries):
        key, names = f"enclosures.{number}.surfaces", tuple(entry["surfaces"])
        if not names:
            raise InputError("is empty: name the surfaces that radiate to each other", key)
        for name in names:
            if name not in known:
                raise InputError(f"there is no [surfaces] table {shown(name)}; {suggest(name, known)}", key)
            if name in taken:
                raise InputError(f"{shown(name)} is in an enclosure already", key)
            taken.add(name)
        emissivities = tuple(_emissivity(values, name) for name in names)
        built.append(Enclosure(number, names, emissivities, entry.get("ambient")))  # type: ignore[arg-type]
    return tuple(built)


def apart_from_enclosures(keys: Json, name: str, enclosed_by: tuple[Enclosure, ...]) -> Json:
    """The keys of a surface's condition. In an enclosure, its emissivity is not one of them."""
    enclosed = any(name in enclosure.surfaces for enclosure in enclosed_by)
    return {key: value for key, value in keys.items() if key != "emissivity"} if enclosed else keys
