"""Opens a CAD file or a script in Gmsh: finds its unit and its names, and joins the solids that touch."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from leadfem.errors import InputError
from leadfem.geometry.drawing import width
from leadfem.geometry.files import Job
from leadfem.geometry.formats import UNITS
from leadfem.geometry.groups import Names, physical_groups
from leadfem.geometry.session import gmsh_model
from leadfem.geometry.topology import components

Entity = tuple[int, int]  # a dimension and a tag

SEWING = 1e-6  # of the part's size: how far apart the edges of loose faces may be
DISTORTION = 0.05  # the most that joining may change the part's volume by


@dataclass(frozen=True)
class CadModel:
    """What is known of the geometry that Gmsh now holds."""

    names: Names
    scale: float  # metres per unit of its coordinates
    warnings: list[str]
    joined: bool  # whether `mesh.join` has been seen to


def open_cad(gmsh: Any, job: Job) -> CadModel:
    """Touching solids are made to share their faces, and keep the names that the CAD program gave them."""
    occ, scale, dimension = gmsh.model.occ, job.scale or 1.0, job.source.dimension
    occ.importShapes(job.file, highestDimOnly=False)
    occ.synchronize()
    warnings = []
    if dimension == 3 and gmsh.model.getDimension() == 2 and _sew(gmsh, (job.source.join or 0) / scale):
        warnings.append("the file has faces and no solid, so all that its faces enclose is taken for solid")
    top = gmsh.model.getDimension()
    for lower in reversed(range(top)):
        loose = [entity for entity in gmsh.model.getEntities(lower) if gmsh.model.isEntityOrphan(*entity)]
        if loose and lower == 2:
            warnings.append(f"faces that bound no solid are left out ({len(loose)} of them)")
        occ.remove(loose)
    occ.synchronize()
    names: Names = {}
    for solid in gmsh.model.getEntities(top):
        for name in dict.fromkeys(filter(None, map(str.strip, gmsh.model.getEntityName(*solid).split("/")[1:]))):
            names.setdefault((top, name), []).append(solid[1])
    names, overlaps = _join(gmsh, names, (job.source.join or 0) / scale)
    return CadModel(names, scale, warnings + overlaps, joined=True)


def open_script(gmsh: Any, job: Job) -> CadModel:
    for text, variable in job.script.strings.items():
        gmsh.parser.setString(variable, [text])
    for name, value in job.source.parameters:
        gmsh.parser.setNumber(job.script.constants[name], [value])
    gmsh.parser.parse(job.file)
    gmsh.model.occ.synchronize()
    gmsh.model.geo.synchronize()  # last: it holds the physical groups, and drops members that it does not find
    scale, warnings = _script_scale(gmsh, job)
    for name, value in job.source.parameters:
        if list(gmsh.parser.getNumber(job.script.constants[name])) != [value]:
            warnings.append(f"the script changes {name} after the case has set it")
    if job.source.parameters and scale != 1:
        given = ", ".join(f"{name} = {value:.6g}" for name, value in job.source.parameters)
        warnings.append(
            f"the script's unit is {width(scale)}, but the case's parameters reach it in SI ({given}): "
            "the script must convert any length"
        )
    names = physical_groups(gmsh)
    # Counts of cells are lost in a boolean operation, and the built-in kernel has none.
    joined = bool(job.source.join) and not job.script.structured and _is_open_cascade(gmsh)
    if job.source.join and joined:
        names, overlaps = _join(gmsh, names, job.source.join / scale)
        warnings += overlaps
    return CadModel(names, scale, job.script.notices + warnings, joined)


def gaps(gmsh: Any, dimension: int) -> dict[tuple[int, int], float]:
    """For each piece of the model, its solid and another piece's that are the nearest, and their distance."""
    model = gmsh.model
    solids = [tag for _, tag in model.getEntities(dimension)]
    sides = (model.getAdjacencies(*face)[0].tolist() for face in model.getEntities(dimension - 1))
    touching = [[solids.index(tag) for tag in pair] for pair in sides if len(pair) == 2]
    piece = components(len(solids), np.array(touching, dtype=np.int64).reshape(-1, 2))
    if piece.max() == 0 or not _is_open_cascade(gmsh):
        return {}
    low, high = np.array([model.getBoundingBox(dimension, tag) for tag in solids]).reshape(-1, 2, 3).swapaxes(0, 1)
    at_least = np.linalg.norm(np.maximum(low[:, None] - high, low - high[:, None]).clip(0), axis=2)
    gaps_by_pair: dict[tuple[int, int], float] = {}
    for label in range(piece.max() + 1):
        least = math.inf
        for i, j in sorted(np.argwhere((piece == label)[:, None] & (piece != label)), key=lambda ij: at_least[*ij]):
            if at_least[i, j] >= least:
                break
            pair = solids[min(i, j)], solids[max(i, j)]
            if pair not in gaps_by_pair:
                gaps_by_pair[pair] = model.occ.getDistance(dimension, pair[0], dimension, pair[1])[0]
            least = min(least, gaps_by_pair[pair])
    return {pair: distance for pair, distance in gaps_by_pair.items() if distance >= 0}  # negative where it fails


def _is_open_cascade(gmsh: Any) -> bool:
    top = gmsh.model.getDimension()
    return top > 0 and set(gmsh.model.getEntities(top)) == set(gmsh.model.occ.getEntities(top))


def _measure(gmsh: Any, dimension: int) -> float:
    """The volume of all solids, or the area of all faces."""
    return sum(abs(gmsh.model.occ.getMass(*entity)) for entity in gmsh.model.getEntities(dimension))


def _size(gmsh: Any) -> float:
    return float(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())


def _script_scale(gmsh: Any, job: Job) -> tuple[float, list[str]]:
    """Gmsh converts STEP and IGES to a unit of its own, and the numbers of a script that imports them are in that."""
    option = gmsh.option
    factor = option.getNumber("Mesh.ScalingFactor")
    given = job.scale or (factor if factor != 1 else None)
    imports = [name for name in job.script.originals if name.endswith((".step", ".iges"))]
    if not imports or gmsh.model.getDimension() < 2:
        return given or 1.0, []
    name = job.script.originals[imports[0]].name
    stated = UNITS.get(option.getString("Geometry.OCCTargetUnit").upper(), 1e-3)
    if not job.script.uses("Dilate", "Affine", "OCCScaling"):
        if given is None or math.isclose(given, stated):
            return stated, []
        setting = "mesh.unit" if job.scale else "Mesh.ScalingFactor"
        return given, [f"{setting} makes the part in {name} {given / stated:.4g} times the size that the file states"]
    if given is not None:
        return given, []
    # The script may be scaling the part to metres, or only changing its shape.
    size = _size(gmsh)
    with gmsh_model({"Geometry.OCCScaling": 1}, name="import"):
        gmsh.model.occ.importShapes(imports[0])
        gmsh.model.occ.synchronize()
        true = _size(gmsh) * stated
    scale = min(1.0, stated, key=lambda scale: abs(math.log(size * scale / true)))
    if math.isclose(size * scale, true, rel_tol=1e-3):
        return scale, []
    return scale, [
        f"the script scales its shapes, so its unit is a guess, by which the part is {size * scale * 1e3:.4g} mm "
        f"across, and that in {name} {true * 1e3:.4g} mm; set mesh.unit to be sure"
    ]


def _sew(gmsh: Any, tolerance: float) -> bool:
    """Makes solids of loose faces, as IGES usually has them. False for a flat drawing."""
    model, size = gmsh.model, _size(gmsh)
    if np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0).min() < 1e-6 + SEWING * size:
        return False
    area = _measure(gmsh, 2)
    mending = dict.fromkeys(["fixDegenerated", "fixSmallEdges", "fixSmallFaces"], False)
    model.occ.healShapes([], max(tolerance, SEWING * size), **mending, sewFaces=True, makeSolids=True)
    model.occ.synchronize()
    solids = model.getEntities(3)
    bounding = [model.getBoundary([solid], oriented=False) for solid in solids]
    rims = [edge for faces in bounding for edge in model.getBoundary(faces, combined=True, oriented=False)]
    # A seam, or the point at a pole, also belongs to one face only.
    gaping = any(model.occ.getMass(1, abs(tag)) > SEWING * size and not _is_seam(gmsh, abs(tag)) for _, tag in rims)
    # Sewing drops some faces without a word, such as a whole sphere.
    enclosing = sum(model.occ.getMass(*face) for faces in bounding for face in faces)
    loose = not math.isclose(enclosing, area, rel_tol=1e-4)
    nested = any(_encloses(gmsh, outer, inner) for outer in solids for inner in solids if inner != outer)
    if not solids or gaping or loose or nested:
        cause = "some lie inside others" if nested else "they do not close round separate bodies"
        raise InputError(f"it has faces and no solid, and {cause}. Export the part as a solid")
    return True


def _is_seam(gmsh: Any, edge: int) -> bool:
    face = int(gmsh.model.getAdjacencies(1, edge)[0][0])
    return sum(abs(loop).tolist().count(edge) for loop in gmsh.model.occ.getCurveLoops(face)[1]) > 1


def _encloses(gmsh: Any, outer: Entity, inner: Entity) -> bool:
    corners = gmsh.model.getBoundary([inner], combined=False, recursive=True)
    return all(gmsh.model.isInside(*outer, gmsh.model.getValue(0, tag, [])) for _, tag in corners)


def _join(gmsh: Any, names: Names, tolerance: float) -> tuple[Names, list[str]]:
    """Makes solids within the tolerance share their faces. The names pass to what becomes of their entities."""
    top = gmsh.model.getDimension()
    solids = gmsh.model.getEntities(top)
    if len(solids) < 2:
        return names, []
    faces = {(top - 1, tag) for (dimension, _), tags in names.items() if dimension == top - 1 for tag in tags}
    before = [*solids, *sorted(faces)]
    volume = _measure(gmsh, top) if tolerance else 0.0
    gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance)
    # Gmsh loses track of a solid's own face as it mends it, but not of a copy that lies on it.
    copies = [gmsh.model.occ.copy([face])[0] for face in sorted(faces)]
    after = dict(zip(before, gmsh.model.occ.fragment(solids, copies)[1], strict=True))
    gmsh.model.occ.synchronize()
    if tolerance and not (all(after.values()) and math.isclose(_measure(gmsh, top), volume, rel_tol=DISTORTION)):
        raise InputError("it is so wide that it changes the solids' shapes; lower it", "mesh.join")
    renamed = {
        (dimension, name): [new for tag in tags for _, new in after[dimension, tag]]
        for (dimension, name), tags in names.items()
        if dimension >= top - 1
    }
    every = [part for solid in solids for part in after[solid]]
    overlap = "solids overlap, and what they share is now a solid of its own: check its region with `leadfem mesh`"
    return renamed, [overlap] if len(set(every)) < len(every) else []
