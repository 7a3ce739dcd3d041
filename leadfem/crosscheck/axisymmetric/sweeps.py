"""Line-by-line TDMA, with block correction, as the preconditioner of GMRES.

A sweep solves each line of nodes exactly, with its neighbours held. That damps whatever varies across the lead, but
carries an error along it by only one cell, so a long lead would need thousands. The block correction therefore
shifts each layer of each plane as one, by the amounts that balance the blocks' summed equations.
"""

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import linalg

from leadfem.arrays import Array, Indices, Mask
from leadfem.crosscheck.axisymmetric.grid import Grid, Nodes
from leadfem.errors import ConvergenceError
from leadfem.network.newton import Unsolvable

_RESTART, _ROUNDS = 80, 5
_BLOCK_LINES = 8  # the most nodes across one block, so that the iterations do not grow with the grid


class Unsolved(ConvergenceError, Unsolvable):
    """The linear equations are singular, or too close to it."""

    def __str__(self) -> str:
        return 'the line-by-line solver did not converge. Try another mesh.refine, or solver.method = "fem"'


class _Lines:
    """Lines that do not touch one another, laid end to end as one tridiagonal system."""

    def __init__(self, matrix: sparse.csr_array, order: Indices) -> None:
        self.order, self.rows = order, matrix[order]
        within = self.rows[:, order]
        # LAPACK's wrapper wants three unknowns at least, so two idle ones follow.
        below, on, above = (np.append(within.diagonal(k), [k == 0] * 2) for k in (-1, 0, 1))
        *self._factors, info = lapack.dgttrf(below, on, above)
        self._right = np.zeros(on.size)
        if info:
            raise Unsolved

    def sweep(self, x: Array, right: Array) -> None:
        self._right[:-2] = right[self.order] - self.rows @ x
        x[self.order] += lapack.dgttrs(*self._factors, self._right)[0][:-2]


def blocks_of(grid: Grid, nodes: Nodes, conductivity: Array) -> Indices:
    """The block of each node: its plane and its zone. A node between zones moves with the better conductor."""
    best = np.lexsort((conductivity, nodes.of_point))[np.cumsum(np.bincount(nodes.of_point)) - 1]
    return (nodes.plane * len(grid.blocks) + grid.zone[best]) * grid.radii.size + nodes.line // _BLOCK_LINES


class LineSolver:
    """Solves with a matrix whose first unknowns are the nodes'. Any others, such as the gas's, are blocks of their own.

    The unknowns that are not `free` stay zero, and their equations are ignored.
    """

    def __init__(
        self, matrix: sparse.csr_array, nodes: Nodes, blocks: Indices, free: Mask, counts: Counter[str]
    ) -> None:
        self._matrix, self._counts = matrix, counts
        outward = np.flatnonzero(free)
        upward = outward[np.argsort(nodes.line[outward], kind="stable")]
        # Every second line at once, then those between: the order of a zebra's stripes.
        stripes = [
            order[across[order] % 2 == parity]
            for order, across in ((outward, nodes.plane), (upward, nodes.line))
            for parity in (0, 1)
        ]
        self._lines = [_Lines(matrix, order) for order in stripes if order.size]
        others = np.arange(nodes.size, matrix.shape[0])
        members = np.concatenate([outward, others])
        used, block = np.unique(np.concatenate([blocks[outward], blocks.max() + 1 + others]), return_inverse=True)
        self._sum = sparse.csr_array((np.ones(members.size), (block, members)), shape=(used.size, matrix.shape[0]))
        self._spread, self._summed = self._sum.T.tocsr(), self._sum @ matrix
        try:
            self._coarse = linalg.splu((self._summed @ self._spread).tocsc(), permc_spec="MMD_AT_PLUS_A", relax=1)
        except RuntimeError:
            raise Unsolved from None

    def _cycle(self, right: Array) -> Array:
        summed = self._sum @ right
        x = self._spread @ self._coarse.solve(summed)
        for lines in self._lines + self._lines[:2]:
            lines.sweep(x, right)
        return x + self._spread @ self._coarse.solve(summed - self._summed @ x)

    def solve(self, right: Array, scale: Array | float, tolerance: float) -> Array:
        """`scale` turns the unknowns into numbers that can be compared, in which `tolerance` is a relative error."""

        def apply(scaled: Array) -> Array:
            self._counts["krylov_iterations"] += 1
            return self._cycle(self._matrix @ (scaled / scale)) * scale

        first = self._cycle(right) * scale
        if not np.isfinite(first).all():
            raise Unsolved
        operator = linalg.LinearOperator(self._matrix.shape, apply, dtype=float)
        scaled, unfinished = linalg.gmres(operator, first, rtol=tolerance, restart=_RESTART, maxiter=_ROUNDS)
        if unfinished:
            raise Unsolved
        return scaled / scale
