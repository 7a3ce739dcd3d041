"""Warnings about how a case lies on the user's own mesh."""

import math
from collections.abc import Iterator

import numpy as np

from leadfem.arrays import Array
from leadfem.fem.domain import Domain
from leadfem.geometry.files import unreached_parameters
from leadfem.model.problem import Problem
from leadfem.results.omissions import Omission


def _heights(domain: Domain, surface: str) -> Array:
    """A surface's z by (facet, node)."""
    return domain.coordinates[domain.facet_dofs[domain.surfaces.get(surface, slice(0, 0))], -1]


def _misplaced_levels(domain: Domain, problem: Problem) -> Iterator[str]:
    levels = {(p.surface, z): None for p in problem.patches for z in (p.low, p.high) if math.isfinite(z)}
    for surface, level in levels:
        z = _heights(domain, surface)
        gaps = np.minimum(level - z.min(axis=1), z.max(axis=1) - level)
        if (moved := float(domain.maximum(gaps.max(initial=0.0)))) > 1e-7:
            yield Omission(
                f"the level on '{surface}' cuts through faces of the mesh, so it acts up to {moved * 1e3:.2g} mm "
                "away, which no error estimate includes; split the surface at the level",
                "*",
            )


def _misleading_profile(domain: Domain, problem: Problem) -> Iterator[str]:
    if {"cold_end", "warm_end"} <= set(domain.surfaces):
        cold, warm = _heights(domain, "cold_end"), _heights(domain, "warm_end")
        if domain.maximum(cold.max(initial=-np.inf)) >= -domain.maximum(-warm.min(initial=np.inf)):
            yield (
                "the warm end does not lie above the cold end, so the profile, which runs up z, does not follow the "
                "lead; the summary and the fields are not affected"
            )


def mesh_warnings(domain: Domain, problem: Problem) -> list[str]:
    """All ranks call this together."""
    checks = (_misplaced_levels, _misleading_profile) if problem.case.regions else ()
    return [line for check in checks for line in check(domain, problem)] + unreached_parameters(problem.case)
