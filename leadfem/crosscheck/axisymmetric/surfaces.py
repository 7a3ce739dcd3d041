"""Where a problem's patches and joints lie on the grid."""

from typing import NamedTuple

import numpy as np

from leadfem.arrays import Array, Indices
from leadfem.crosscheck.axisymmetric.grid import Grid, Nodes
from leadfem.model.patches import Patch
from leadfem.model.problem import ContactInterface, Problem


class SurfaceNodes(NamedTuple):
    """Some nodes in rising order, and the area that each owns."""

    nodes: Indices
    area: Array


def _gathered(nodes: Nodes, points: Indices, shares: Array, area: float) -> SurfaceNodes:
    touched, index = np.unique(nodes.of_point[points[shares > 0]], return_inverse=True)
    return SurfaceNodes(touched, np.bincount(index, shares[shares > 0]) * (area / shares.sum()))


def _conductivities(grid: Grid, problem: Problem, segment: int) -> Array:
    """Between each two radii of the grid; zero where the segment has nothing."""
    conductivities = np.zeros(grid.radii.size - 1)
    for block, zone in zip(grid.blocks, problem.zones, strict=True):
        if block.segment == segment:
            conductivities[block.rings] = zone.sharing_conductivity
    return conductivities


def _face(grid: Grid, nodes: Nodes, segment: int, top: bool, weights: Array, total: float) -> SurfaceNodes:
    """A segment's end face, with a weight between each two radii of the grid."""
    shares = np.concatenate([block.areas(weights[block.rings]) for block in grid.layers[segment]])
    return _gathered(nodes, grid.section(segment)[0][-1 if top else 0], shares, total)


def patch_surface(grid: Grid, nodes: Nodes, problem: Problem, patch: Patch) -> SurfaceNodes:
    top, bore = patch.side == "top", patch.surface.endswith((".inner", ".inner_face"))
    if patch.side == "wall":
        z = grid.layers[patch.segment][0].z
        wetted = np.diff(np.concatenate([z[:1], (z[1:] + z[:-1]) / 2, z[-1:]]).clip(patch.low, patch.high))
        return _gathered(nodes, grid.wall(patch.segment, bore), wetted, patch.area)
    neighbour = min(max(patch.segment + (1 if top else -1), 0), len(grid.layers) - 1)
    covered = _conductivities(grid, problem, neighbour) > 0
    if patch.spans_layers:
        weights = covered * _conductivities(grid, problem, patch.segment)
    else:
        weights = 1.0 * (~covered & ((np.arange(covered.size) < covered.argmax()) == bore))
    return _face(grid, nodes, patch.segment, top, weights, patch.area)


def joint_links(grid: Grid, nodes: Nodes, problem: Problem, joint: ContactInterface) -> tuple[Indices, Indices, Array]:
    """The nodes on either side of a joint, and the W/K between each pair, shared as the poorer side conducts."""
    assert joint.position is not None and joint.thermal_resistance
    below, above, conductance = joint.position - 1, joint.position, 1 / float(joint.thermal_resistance(1.0))
    weights = np.minimum(_conductivities(grid, problem, below), _conductivities(grid, problem, above))
    lower = _face(grid, nodes, below, True, weights, conductance)
    return lower.nodes, _face(grid, nodes, above, False, weights, conductance).nodes, lower.area
