"""Reads the mesh of an XDMF file, as dolfinx and meshio write it. Arrays of whole numbers on cells are its groups."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.errors import InputError
from leadfem.geometry.raw_mesh import Block, RawMesh, joined
from leadfem.geometry.readers.inputs import Inputs, check_count, integer
from leadfem.geometry.readers.shapes import VTK
from leadfem.geometry.readers.tags import CellArray, by_dimension, grouped, tag_groups
from leadfem.geometry.readers.xdmf_arrays import Document, setting
from leadfem.words import shown

# By the code that a Mixed topology gives each cell: its type's name, its dimension and its count of nodes.
CODES = {
    1: ("Polyvertex", 0, 1),
    2: ("Polyline", 1, 2),
    4: ("Triangle", 2, 3),
    5: ("Quadrilateral", 2, 4),
    6: ("Tetrahedron", 3, 4),
    7: ("Pyramid", 3, 5),
    8: ("Wedge", 3, 6),
    9: ("Hexahedron", 3, 8),
    34: ("Edge_3", 1, 3),
    35: ("Quadrilateral_9", 2, 9),
    36: ("Triangle_6", 2, 6),
    37: ("Quadrilateral_8", 2, 8),
    38: ("Tetrahedron_10", 3, 10),
    39: ("Pyramid_13", 3, 13),
    40: ("Wedge_15", 3, 15),
    41: ("Wedge_18", 3, 18),
    48: ("Hexahedron_20", 3, 20),
    50: ("Hexahedron_27", 3, 27),
}
_SHORT = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}
_CODE_OF = {name.lower(): code for code, (name, _, _) in CODES.items()}


def follow(inputs: Inputs) -> None:
    Document(inputs)


def read(inputs: Inputs) -> RawMesh:
    document = Document(inputs)
    points: Array | None = None
    blocks: list[Block] = []
    arrays: list[CellArray] = []
    sets: list[tuple[Element, int, int]] = []
    spans: dict[Element, tuple[int, int]] = {}  # the first tag and the count of each topology's elements
    geometries: set[Element] = set()
    for grid in _grids(document, document.root, 0):
        topology, geometry = (document.only_child(grid, tag) for tag in ("Topology", "Geometry"))
        if geometry not in geometries:
            geometries.add(geometry)
            coordinates = _points(document, geometry)
            if points is not None and not np.array_equal(points, coordinates):
                raise InputError(f"its grid {shown(grid.get('Name', ''))} is a second mesh; write one mesh to a file")
            points = coordinates
        assert points is not None
        if topology not in spans:
            first = sum(count for _, count in spans.values())
            added = _blocks(document, topology, first, len(points))
            spans[topology] = first, sum(len(block.tags) for block in added)
            check_count(sum(spans[topology]), "cells")
            blocks += added
        first, count = spans[topology]
        arrays += _cell_arrays(document, grid, first, count)
        sets += [(element, first, count) for element in document.children(grid, "Set")]
    if points is None:
        raise InputError("it has no Grid, and so no mesh")
    mesh = RawMesh(points, blocks, *tag_groups(blocks, arrays, dict(_tag_names(document.root))))
    for element, first, count in sets:
        _add_set(document, mesh, element, first, count)
    return mesh


def _grids(document: Document, parent: Element, depth: int) -> Iterator[Element]:
    """Each uniform grid. Of a series in time, only the first."""
    if depth > 20:
        raise InputError("its grids are nested more than 20 deep")
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    if setting(parent, "CollectionType") == "temporal":
        children = children[:1]
    for child in children:
        kind = setting(child, "GridType") or "uniform"
        if child.tag == "Domain" or kind in ("collection", "tree"):
            yield from _grids(document, child, depth + 1)
        elif kind == "uniform":
            yield child
        else:
            raise InputError(f"it has a Grid of the type {shown(kind)}, which is not read")


def _points(document: Document, geometry: Element) -> Array:
    kind = setting(geometry, "GeometryType", "Type") or "xyz"
    if kind not in ("xyz", "xy", "x_y_z", "x_y"):
        raise InputError(f"it has a Geometry of the type {shown(kind.upper())}, which is not read")
    parts = [document.array(item) for item in document.children(geometry, "DataItem")]
    width = len(kind.replace("_", ""))
    if "_" in kind and len(parts) == width and len({part.size for part in parts}) == 1:
        parts = [np.column_stack([part.ravel() for part in parts])]
    if len(parts) != 1 or parts[0].size % width or parts[0].shape[1:] not in ((), (width,)):
        raise InputError(f"its Geometry does not hold {width} coordinates for each point")
    return np.pad(parts[0].astype(float).reshape(-1, width), ((0, 0), (0, 3 - width)))


def _whole_numbers(document: Document, parent: Element) -> Indices:
    values = document.array(document.only_child(parent, "DataItem"))
    if not ((abs(values) < 2**53).all() and (values == np.round(values)).all()):
        raise InputError(f"its {parent.tag} holds numbers that are not whole")
    return values.astype(np.int64)


def _blocks(document: Document, topology: Element, first: int, points: int) -> list[Block]:
    kind = re.sub(r"^[a-z]+(?=_)", lambda stem: _SHORT.get(stem[0], stem[0]), setting(topology, "TopologyType", "Type"))
    if kind != "mixed" and kind not in _CODE_OF:
        raise InputError(f"it has cells of the type {shown(kind)}, which leadfem cannot use")
    if "Order" in topology.attrib:
        raise InputError("its Topology has an Order of its own, which is not read")
    numbers = _whole_numbers(document, topology)
    if kind == "mixed":
        codes, starts = _mixed(numbers.ravel().tolist())
    else:
        name, _, count = CODES[_CODE_OF[kind]]
        widths = {integer(topology.get("NodesPerElement", ""), count), *numbers.shape[1:]}
        if widths != {count} or numbers.size % count:
            raise InputError(f"its {name} cells do not have {count} nodes each")
        starts = np.arange(0, numbers.size, count)
        codes = np.full(len(starts), _CODE_OF[kind])
    if (stated := integer(topology.get("NumberOfElements", ""), len(codes))) != len(codes):
        raise InputError(f"its Topology states {stated} cells, but holds {len(codes)}")
    blocks = []
    for code, rows in grouped(codes, np.arange(len(codes))).items():
        name, dimension, count = CODES[code]
        nodes = numbers.ravel()[starts[rows, None] + np.arange(count)] - integer(topology.get("BaseOffset", ""), 0)
        if len(missing := nodes[(nodes < 0) | (nodes >= points)]):
            raise InputError(f"a cell has the point {missing[0]}, but the Geometry has only {points}")
        blocks.append(VTK[dimension, count].block(name, first + rows, -1, nodes))
    return blocks


def _mixed(numbers: list[int]) -> tuple[Indices, Indices]:
    """The code of each cell, and where its nodes start."""
    codes, starts, position = [], [], 0
    while position < len(numbers):
        if (code := numbers[position]) not in CODES:
            raise InputError(f"its Mixed topology has a cell of the type {code}, which leadfem cannot use")
        name, _, count = CODES[code]
        counted = name.startswith("Poly")  # the count of nodes follows the code
        if counted and numbers[position + 1 : position + 2] != [count]:
            raise InputError(f"its Mixed topology has a {name} that does not have {count} nodes")
        codes.append(code)
        starts.append(position + 1 + counted)
        position = starts[-1] + count
    if position > len(numbers):
        raise InputError("its Mixed topology ends in the middle of a cell")
    return joined([codes]), joined([starts])


def _cell_arrays(document: Document, grid: Element, first: int, count: int) -> Iterator[CellArray]:
    for attribute in document.children(grid, "Attribute"):
        name, centre = attribute.get("Name", ""), setting(attribute, "Center")
        if centre in ("face", "edge"):
            raise InputError(f"its array {shown(name)} is centred on {centre}s; give those a Grid of their own")
        if centre == "cell" and setting(attribute, "AttributeType", "Type") in ("", "scalar", "none"):
            values = document.array(document.only_child(attribute, "DataItem"))
            if values.size != count:
                raise InputError(f"its array {shown(name)} has {values.size} values for {count} cells")
            yield CellArray(name, first, values.ravel())


def _tag_names(root: Element) -> Iterator[tuple[tuple[int, int], str]]:
    """The names that meshio keeps from Gmsh, as <map key="NAME" dim="2">TAG</map> in the text of an Information."""
    for information in root.iter("Information"):
        if "<map" in (information.text or ""):
            try:
                entries = list(fromstring((information.text or "").strip()).iter("map"))
            except ParseError as error:
                raise InputError(f"the names in its Information are not well-formed XML: {error}") from None
            for entry in entries:
                yield (integer(entry.get("dim", "")), integer(entry.text or "")), entry.get("key", "")


def _add_set(document: Document, mesh: RawMesh, element: Element, first: int, count: int) -> None:
    name, kind = element.get("Name", ""), setting(element, "SetType", "Type")
    if kind not in ("cell", "node"):
        cause = f"the file's Set of this name is of the type {shown(kind)}, which is not read"
        mesh.naming.unusable.update({(dimension, name): cause for dimension in (1, 2, 3)})
        return
    members = _whole_numbers(document, element).ravel()
    if ((members < 0) | (members >= (count if kind == "cell" else len(mesh.points)))).any():
        raise InputError(f"its Set {shown(name)} has a {kind} that the file does not define")
    if kind == "node":
        mesh.naming.nodes[name] = members
        return
    for dimension, tags in grouped(by_dimension(mesh.blocks)[first + members], first + members).items():
        mesh.groups[dimension, name] = tags
