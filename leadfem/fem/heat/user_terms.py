"""A function of the user's, from the symbols to a form: checked, compiled, and laid on the parts that it names."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.check_arities import ArityMismatch

from leadfem.arrays import Array, Indices
from leadfem.case.model import AXES
from leadfem.errors import InputError
from leadfem.fem.assembly import Integral, Term, kernels
from leadfem.fem.domain import Domain
from leadfem.fem.heat.layers import annulus_areas, annulus_shares
from leadfem.fem.heat.waveforms import waveforms
from leadfem.fem.symbols import Part, Symbols
from leadfem.model.patches import Patch
from leadfem.model.problem import Problem
from leadfem.words import shown, suggest

_WEIGHTS = ("area", "perimeter")


def _check_form(form: Any, s: Symbols, test_functions: int) -> None:
    shape = "an integrand times s.v times s.dx or s.ds" if test_functions else "an integrand times s.dx or s.ds"
    if not isinstance(form, ufl.Form):
        raise InputError(f"it returns {'nothing' if form is None else 'no form'}, but must return {shape}")
    if not all(isinstance(integral.subdomain_id(), int) for integral in form.integrals()) or not s.parts:
        raise InputError("it names no region of the lead: integrate with s.dx or s.ds, not with UFL's own measures")
    if not form.empty() and form.arguments() != (s.v,) * test_functions:
        raise InputError(f"it must be a scalar form {'in' if test_functions else 'without'} s.v: {shape}")
    if set(form.coefficients()) - {s.T, *s.placeholders.values()} or len(form.constants()) > 1:
        raise InputError("it may use numbers and the symbols of s, but no Function or Constant from elsewhere")


class UserIntegrals:
    """All ranks make and use this together."""

    def __init__(
        self,
        function: Term,
        key: str,
        test_functions: int,
        domain: Domain,
        problem: Problem,
        anisotropic: bool,
        constants: Array,
    ) -> None:
        self._domain, self._problem = domain, problem
        self.integrals: list[Integral] = []
        self._rows: list[Indices] = []  # of each integral's cells, in the domain's order
        s = Symbols(domain.element, anisotropic, self._check_name)
        try:
            _check_form(form := function(s), s, test_functions)
            axes = AXES[domain.element.model]
            self.waveforms = [
                formula for integral in form.integrals() for formula in waveforms(integral.integrand(), s, axes)
            ]
            placed = [(kernel, self._entities(kernel.part)) for kernel in kernels(s, domain.element, {key: form})]
            placed = [(kernel, where) for kernel, where in placed if domain.total(len(where[0])) and kernel.residual]
            _ = [kernel.jacobian for kernel, _ in placed if test_functions]  # compiled here, where a fault has a name
        except InputError as error:
            raise error.at(key) from None
        except ArityMismatch as error:
            raise InputError("it must be a scalar form that is linear in s.v", key) from error
        except Exception as error:
            raise InputError(f"{type(error).__name__}: {error}", key) from error
        for kernel, (entities, weights) in placed:
            integral = Integral(kernel, domain, entities, constants)
            for name in kernel.slots.keys() & weights.keys():
                integral.carried[..., kernel.slots[name]] = weights[name]
            self.integrals.append(integral)
            self._rows.append(np.argsort(domain.cells)[entities[:, 0] if kernel.part.on_facets else entities])

    def _check_name(self, name: str, surface: bool) -> None:
        problem = self._problem
        known = [name for zone in problem.zones for name in (zone.owner, zone.name)]
        known += [name for segment in problem.case.segments for name in segment.region_names]
        if surface:
            known = [patch.name for patch in problem.patches] + [
                n for n in self._domain.surfaces if n.endswith((".wall", ".bore"))
            ]
        if name not in known:
            kind = "surface" if surface else "segment or region"
            raise InputError(f"there is no {kind} {shown(name)}; {suggest(str(name), dict.fromkeys(known))}")

    def _patches(self, name: str | None) -> Iterator[Patch]:
        """One for each piece of surface, whatever liquid levels part it."""
        named = (p for p in self._problem.patches if (p.kind == "boundaries" if name is None else p.name == name))
        yield from {(patch.surface, patch.side): patch for patch in named if patch.kind != "source"}.values()

    def _entities(self, part: Part) -> tuple[Indices, dict[str, Array]]:
        """The cells or facets of a part, with the weights of a 1D lead."""
        domain, name = self._domain, part.name
        if domain.dimension == 1:
            return self._ends(name) if part.on_facets else self._along(name)
        if not part.on_facets:
            zones = [zone.name for zone in self._problem.zones if name in (None, zone.owner, zone.name)]
            return np.concatenate([domain.cells[domain.regions[zone]] for zone in zones]), {}
        if name is None:
            return self._skin(), {}
        surfaces = {patch.surface for patch in self._patches(name)} or {name}
        return np.concatenate([domain.facets[domain.surfaces.get(each, slice(0, 0))] for each in sorted(surfaces)]), {}

    def _skin(self) -> Indices:
        """The facets that bound the solid, less the faces of contacts."""
        domain = self._domain
        outer = np.isin(domain.cell_facets, domain.skin)
        for side in (side for interface in self._problem.interfaces for side in interface.sides):
            outer[tuple(domain.facets[domain.surfaces[side]].T)] = False
        return np.argwhere(outer)

    def _ends(self, name: str | None) -> tuple[Indices, dict[str, Array]]:
        domain, facets, areas = self._domain, [np.zeros((0, 2), dtype=np.int32)], list[Array]([np.zeros((0, 1))])
        for patch in self._patches(name):
            if patch.side != "wall":
                segment = self._problem.case.segments[patch.segment]
                rows = domain.surfaces[f"{segment.name}.{patch.side}"]
                facets.append(domain.facets[rows])
                areas.append(
                    patch.area * annulus_shares(domain, self._problem, patch)[domain.facet_annulus[rows], None]
                )
        return np.concatenate(facets), {"area": np.concatenate(areas)}

    def _along(self, name: str | None) -> tuple[Indices, dict[str, Array]]:
        domain, segments = self._domain, self._problem.case.segments
        area, perimeter = np.zeros((2, *domain.z.shape))
        for index, segment in enumerate(segments):
            layers = np.array([name in (None, segment.name, each) for each in segment.region_names])
            area[domain.regions[segment.name]] = annulus_areas(domain, self._problem, index, layers)
        for patch in self._patches(name):
            if patch.side == "wall":
                rows = domain.annuli[segments[patch.segment].name][0 if patch.in_bore else -1]
                perimeter[rows] += segments[patch.segment].shape.perimeter(patch.in_bore, domain.z[rows])
        used = (area + perimeter).any(axis=1)
        return domain.cells[used], {"area": area[used], "perimeter": perimeter[used]}

    def _fill(self, built_in: Integral) -> None:
        """Fills its integrals with the latest temperatures and data of the built-in terms."""
        for integral, rows in zip(self.integrals, self._rows, strict=True):
            integral.unknown[:] = built_in.unknown[rows]
            for name in integral.slots.keys() & built_in.slots.keys() - set(_WEIGHTS):
                values, on_facets = built_in[name][rows], integral.kernel.part.on_facets
                integral.carried[..., integral.slots[name]] = (
                    values @ self._domain.reference.fit.T if on_facets else values
                )

    def add_to_vector(self, vector: Array, built_in: Integral) -> float:
        """Returns this rank's share of the heat that the term loses."""
        self._fill(built_in)
        lost = np.zeros_like(vector)
        for integral in self.integrals:
            integral.add_to_vector(lost)
        vector += lost
        return float(lost.sum())

    def value(self, built_in: Integral) -> float:
        self._fill(built_in)
        return float(self._domain.total(sum(integral.value() for integral in self.integrals)))
