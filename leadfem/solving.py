"""One case to one solution, with the evidence that it is right."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from leadfem.arrays import Array
from leadfem.backends import as_line, check_size, discretise, method_for
from leadfem.case import Case
from leadfem.case.model import Lead, MeshSettings
from leadfem.errors import ConvergenceError, InputError, Runaway
from leadfem.geometry.events import refuse_reshaping
from leadfem.parallel import Comm, world
from leadfem.properties.functions import value_of
from leadfem.result.solution import Frame, Observer, Solution, Summary
from leadfem.solvers.accuracy import beside, error_estimates, has_front, relative_difference
from leadfem.solvers.controls import holds_of
from leadfem.solvers.fronts import may_quench, quenched_stretches
from leadfem.solvers.heaters import starting_modes
from leadfem.solvers.nodes import node_warnings, starting_nodes
from leadfem.solvers.operating import NoFlowHolds, OperatingPoint, operating_point, with_flow
from leadfem.solvers.summary import summarise
from leadfem.solvers.system import System
from leadfem.solvers.tolerance import Adapted, adapted
from leadfem.solvers.transient import TimeIntegrator
from leadfem.solvers.transient_warnings import starting_warnings, transient_warnings
from leadfem.solvers.uncertainty import Propagation
from leadfem.solvers.validity import check_values
from leadfem.solvers.valves import limit_warnings, tuned_valves
from leadfem.solvers.warnings import solution_warnings

# The estimated error that a mesh which the user left open refines itself to meet, and how far it may go.
# 1D is cheap, and there FEM and FV must agree to 0.1 % even if both estimates fall short.
_TARGET = {"1d": 3e-4, "axisymmetric": 1e-3, "planar": 1e-3, "3d": 1e-3}
_MOST_REFINEMENT = {"1d": 32.0, "axisymmetric": 4.0, "3d": 1.0}
# Past this multiple of a coarse mesh's runaway current, a finer one is not asked for a second opinion.
_CLEAR_RUNAWAY = 1.03
_SECOND_COMPANION = 0.7  # of the first one's refinement
# A coarser solution that is this close gives the sensitivities, for a fraction of the work.
_ALIKE = 0.02
_PILOT = 0.25, 1e-2  # the refinement and the tolerance of the 1D transient that finds a quench's fronts


def _unround(case: Lead) -> bool:
    """Whether a material has other principal values along x than along y."""
    materials = [layer.material for segment in case.segments for layer in segment.layers]
    return any(m.along(name, "x") != m.along(name, "y") for m in materials for name, _, _ in m.principal)


class _Run:
    def __init__(self, case: Case, check: bool, comm: Comm | None, uncertain: bool) -> None:
        self.case, self.check, self.comm, self.uncertain = case, check, comm, uncertain
        if stored := [term.name for term in case.terms if term.function is None]:
            cause = f"the case had the term '{stored[0]}', whose Python is not stored with it"
            raise InputError(f"{cause}; give it again by with_terms, or go without by --set terms=none", "terms")
        self.method = method_for(case)
        self.refine = case.mesh.refine or 1.0
        self.counts: Counter[str] = Counter()
        self.notes: list[str] = []
        if self.method != case.solver.method:
            self.notes.append("dolfinx is not installed, so the finite-volume solver gave this result")

    @property
    def has_reference(self) -> bool:
        return self.check and self.method == "fem" and self.case.model == "1d" and not self.case.terms

    def companion(self, case: Lead, refine: float) -> tuple[Lead, float]:
        """The other discretisation of the error estimate. The user's own mesh cannot be coarsened."""
        if case.mesh.file or (case.mesh.cells and case.mesh.cells * refine < 2 * len(case.segments)):
            if self.method == "fem":
                return replace(case, mesh=replace(case.mesh, degree=3 - case.mesh.degree)), refine
            return case, 2 * refine * len(case.segments)
        return case, refine / 2

    def point(self, case: Lead, refine: float, near: OperatingPoint | None, trusted: bool = True) -> OperatingPoint:
        return operating_point(
            self.system(case, refine), case, near, trusted and (near is None or self.stands_for(near, case))
        )

    def system(self, case: Lead, refine: float) -> System:
        system = discretise(case, refine, self.comm)
        if case.variables and case.model == self.case.model:
            system.load(case)
            check_values(self.case, system.problem, until=self.case.transient.duration if self.case.transient else 0.0)
        return system

    @staticmethod
    def stands_for(coarse: OperatingPoint | Lead, case: Lead) -> bool:
        """Whether a simpler model has all the physics that could put the case on another branch."""
        simpler = coarse.problem.case if isinstance(coarse, OperatingPoint) else coarse
        lost = {"1d": "xyr", "axisymmetric": "xy"}.get(simpler.model, "") if simpler.model != case.model else ""
        return simpler.terms == case.terms and case.variables.isdisjoint(lost)

    def guide(self, case: Lead, near: OperatingPoint | None) -> OperatingPoint | None:
        """A coarse solution of a built-in lead, which finds the branch cheaply for every finer one.

        It is 1D if that has one. Only the axisymmetric model can tell that a 2D or 3D lead has none.
        """
        models = [as_line(case)] + [replace(case, model="axisymmetric")] * (case.model != "1d")
        if case.model == "3d" and (case.terms or not self.stands_for(models[-1], case) or _unround(case)):
            models[-1:] = [replace(case, mesh=MeshSettings())]
        for coarse in models if case.segments else ():
            try:
                return self.point(coarse, 0.5, near, trusted=False)
            except Runaway as runaway:
                if (
                    coarse is models[-1]
                    and self.stands_for(coarse, case)
                    and case.current > _CLEAR_RUNAWAY * (runaway.current or 0.0)
                ):
                    raise
                if runaway.current and coarse is not models[-1] and not holds_of(case):
                    near = self.short_of(coarse, runaway.current)
            except NoFlowHolds as error:
                if coarse is models[-1] and self.stands_for(coarse, case) and error.miss > _CLEAR_RUNAWAY - 1:
                    raise
            except ConvergenceError:
                pass  # a finer mesh may do better
        return None

    def short_of(self, line: Lead, runaway: float) -> OperatingPoint | None:
        """From which a finer model need follow only the last of the branch."""
        try:
            point = self.point(replace(line, current=0.9 * runaway), 0.5, None, trusted=False)
        except ConvergenceError:
            return None
        return replace(point, on_the_way=True)

    def refined(
        self, case: Lead, near: OperatingPoint | None, trusted: bool
    ) -> tuple[OperatingPoint, OperatingPoint | None, float]:
        """The solution, its companion, and the refinement that was needed."""
        refine, other = case.mesh.refine or 1.0, None
        check, target = self.check or case.mesh.tolerance, case.mesh.tolerance or _TARGET[case.model]
        if check:
            try:
                coarse, coarser = self.companion(case, refine)
                reusable = near is not None and trusted and near.problem.case == coarse and coarser == 0.5
                other = near if reusable else self.point(coarse, coarser, near, trusted)
            except ConvergenceError:
                pass  # close to runaway, the meshes may disagree on whether there is a solution
        # A 1D guide is as good a start as the companion, for a 1D lead.
        closest = near if near and trusted and case.model == "1d" else other or near
        point = self.point(case, refine, closest, trusted or other is not None)
        if check and other is None:
            other = self.point(case, 2 * refine, point)
        most = 0.0 if case.mesh.refine or case.mesh.cells or case.mesh.file else _MOST_REFINEMENT[case.model]
        most = 256 * refine if case.mesh.tolerance else most
        while other and refine < most and relative_difference(point.figures, other.figures) > target:
            try:
                check_size(case, 2 * refine, self.comm)
            except InputError:
                break
            refine *= 2
            point, other = self.point(case, refine, point), point
        return point, other, refine

    def adapted(self, near: OperatingPoint | None, trusted: bool) -> Adapted:
        from leadfem.fem.adaptation import Adaptation

        case, self.refine = self.case, self.case.mesh.refine or 0.5
        assert case.mesh.tolerance
        first = self.point(case, self.refine, near, trusted)
        meshes = Adaptation(case, self.refine, first.system)  # type: ignore[arg-type]
        return adapted(first, meshes, lambda finer, last: operating_point(finer, case, last, True), case.mesh.tolerance)

    def estimated(self, near: OperatingPoint | None, trusted: bool) -> Adapted:
        """The steady solution on the mesh that the case asks for, with the estimates of its errors."""
        case = self.case
        # A built-in lead's stream owes its accuracy to the mesh's planes, which bisection would break.
        if case.mesh.tolerance and self.method == "fem" and case.model != "1d" and (case.regions or not case.coolants):
            return self.adapted(near, trusted)
        point, other, self.refine = self.refined(case, near, trusted)
        others = [other.figures] if other else []
        if other and has_front(point.problem) and (coarse := self.companion(case, self.refine))[1] < self.refine:
            with suppress(ConvergenceError):
                others.append(self.point(case, _SECOND_COMPANION * coarse[1], point).figures)
        return Adapted(point, other, self.estimates(point.figures, *others), {}, [])

    def steady(self, start: Solution | None) -> Solution:
        case, near = self.case, start.restart if start else None
        # Unchecked 1D finite volumes are about as cheap as their guide would be.
        guide = self.guide(case, near) if self.check or (self.method, case.model) != ("fv", "1d") else None
        try:
            point, other, estimates, adaptation, notes = self.estimated(guide or near, guide is not None)
        except Runaway as error:
            if not (guide and case.mesh.cells):
                raise
            doubt = "The default mesh has a steady state, so mesh.cells may be too few"
            raise Runaway(f"{error}. {doubt}", error.kind, error.current) from None
        figures = dict(point.figures)
        figures["error_estimates"] = estimates
        self.notes += notes
        if self.has_reference:
            try:
                figures["reference"] = beside(figures, self.refined(as_line(case), guide or point, True)[0].figures)
            except ConvergenceError as error:
                edge = error.current if isinstance(error, Runaway) else None
                why = f"by it, the lead runs away above {edge:.5g} A" if edge else str(error)
                self.notes.append(f"the finite-volume check found no solution: {why}")
        check_values(case, point.problem, point.readings.zone_range)
        warnings = [*limit_warnings(case, figures), *solution_warnings(point.problem, point.readings, figures)]
        if self.uncertain:
            propagation = Propagation(case, point.figures, self.rerun)
            figures |= propagation.steady(self.cheapest(point, other, guide))
            warnings += propagation.warnings
        summary = self.summary(point, figures, [*warnings, *node_warnings(point.problem, figures)])
        summary["solver"] |= adaptation
        frames = (Frame(0.0, point.fields),)
        # Finite elements make theirs on all ranks together, so it cannot wait for a reader.
        profile = point.profile if self.method == "fem" else lambda: point.profile
        return Solution(summary, profile, frames, restart=guide or point, fem=self.objects(point))

    def cheapest(
        self, point: OperatingPoint, other: OperatingPoint | None, guide: OperatingPoint | None
    ) -> OperatingPoint:
        """Of the solutions that stand for `point`."""
        if other and other.system.total(np.array([other.state.size - point.state.size]))[0] > 0:
            other = None  # the companion was the finer one
        for coarse in filter(None, (guide, other)):
            own = coarse.problem.case
            same = (own.model, own.terms) == (self.case.model, self.case.terms)
            if same and relative_difference(point.figures, coarse.figures) < _ALIKE:
                return coarse
        return point

    def rerun(self, case: Case) -> Summary:
        """Another case, unchecked."""
        run = _Run(case, False, self.comm, False)
        return (run.transient(None, None) if case.transient else run.steady(None)).summary

    def objects(self, point: OperatingPoint) -> Callable[[], Any] | None:
        return (
            (lambda: point.system.objects(point.state, point.reload, point.profile)) if self.method == "fem" else None
        )

    def integrator(
        self, case: Lead, refine: float, tolerance: float, observer: Observer | None = None
    ) -> TimeIntegrator:
        """An integrator at its start. `case` is this run's, but for how it is discretised."""
        assert case.transient
        steady, timed, initial = replace(case, transient=None), self.case, case.transient.initial
        held, start, tuned = holds_of(case), None, None
        if initial is None or held:
            start = self.point(steady, refine, self.guide(steady, None))
        if start and held:
            for coolant in (own for own, hold in held if hold.control == "initial"):
                flow = start.flow_of(coolant.name)
                case, timed = with_flow(case, flow, coolant.name), timed.replace({f"{coolant.path}.mass_flow": flow})
            case = (tuned := tuned_valves(start))(case)
        system = start.system if start else self.system(case, refine)
        system.load(case, start.problem.settings if start else {})
        if initial is None:
            assert start
            start = OperatingPoint(system, system.problem, start.state, start.readings, start.jumps)
        else:
            system.load(case, starting_modes(system.problem, initial) | starting_nodes(system.problem, initial))
            z = (where := system.nodes()[0])["z"]
            temperature = value_of(initial, where) + np.zeros_like(z)
            mean = np.full(1, np.divide(*system.total(np.array([temperature.sum(), z.size]))))
            state = system.start({"z_m": np.zeros(1), "temperature_K": mean, "gas_temperature_K": mean}, 0.0)
            system.temperatures(state)[:] = temperature
            start = OperatingPoint(system, system.problem, state, system.read(state)).with_fluids_at_their_walls()

        def discretised(now: Case) -> Lead:
            lead = replace(now, model=case.model, mesh=case.mesh, solver=case.solver)
            return tuned(lead) if tuned else lead

        return TimeIntegrator(timed, discretised, start, tolerance, observer)

    def fronts(self) -> tuple[tuple[float, float], ...]:
        """Where the mesh of a built-in lead in 2D or 3D must follow a quench."""
        case = self.case
        if self.method == "fem" and case.model != "1d" and not case.mesh.cells and may_quench(case):
            with suppress(ConvergenceError, InputError):  # the run itself will say so, if it meets the same
                return quenched_stretches(self.integrator(as_line(case), *_PILOT))
        return ()

    def transient(self, observer: Observer | None, resume: dict[str, Array] | None) -> Solution:
        case = self.case
        assert case.transient
        refuse_reshaping(case)
        tolerance = case.transient.tolerance
        fronts = self.fronts() if resume is None else tuple(map(tuple, resume.get("fronts", np.zeros(0)).tolist()))
        meshed = replace(case, mesh=replace(case.mesh, fronts=fronts))
        integrator = self.integrator(meshed, self.refine, tolerance, observer)
        self.notes += [*integrator.point.warnings, *starting_warnings(integrator.point)]
        first = integrator.point.problem
        if resume is None:
            integrator.begin()
        else:
            integrator.resume(resume)

        def offer_checkpoint() -> None:
            if observer and observer.wants_checkpoint():
                observer.checkpoint(integrator.checkpoint() | {"fronts": np.array(fronts)})

        integrator.finish(offer_checkpoint)
        figures, profile = integrator.figures(), integrator.point.profile
        figures["error_estimates"] = {}
        if self.check:
            # Twice the cells' size and twice the steps' length, for a third-order method.
            coarse, refine = self.companion(meshed, self.refine)
            refines = [refine] + [_SECOND_COMPANION * refine] * (has_front(first) and refine < self.refine)
            others = [self.again(coarse, own, 8 * tolerance, offer_checkpoint) for own in refines]
            figures["error_estimates"] = self.estimates(figures, *filter(None, others))
        if self.has_reference and (other := self.again(as_line(case), 0.5, tolerance, offer_checkpoint)):
            figures["reference"] = beside(figures, other)
        if figures["stopped_by"] == "max_temperature":
            limit = case.solver.max_temperature
            self.notes.append(f"runaway: the peak reached solver.max_temperature ({limit:.4g} K), which ended the run")
        self.counts["time_steps"] = integrator.record.steps
        problem, history = integrator.point.problem, integrator.history()
        check_values(case, problem, integrator.extremes.zone_range, integrator.record.time)
        warnings = [*integrator.warnings, *solution_warnings(problem, integrator.extremes, figures)]
        warnings += transient_warnings(case, first, problem, figures, history)
        warnings += node_warnings(problem, figures, history)
        if self.uncertain:
            propagation = Propagation(case, figures, self.rerun)
            figures |= propagation.transient()
            warnings += propagation.warnings
        summary = self.summary(integrator.point, figures, warnings)
        return Solution(summary, profile, tuple(integrator.frames), history, fem=self.objects(integrator.point))

    def again(self, case: Lead, refine: float, tolerance: float, between_steps: Callable[[], None]) -> Summary | None:
        try:
            integrator = self.integrator(case, refine, tolerance)
            integrator.begin()
            integrator.finish(between_steps)
        except ConvergenceError as error:
            self.notes.append(f"a second run, made to check this one, failed: {error}")
            return None
        return integrator.figures()

    def estimates(self, figures: Summary, *others: Summary) -> dict[str, float]:
        if not others:
            return {}
        case, error = self.case, relative_difference(figures, others[0])
        if case.mesh.tolerance:
            if error > case.mesh.tolerance:
                self.notes.append(
                    f"mesh.tolerance is not met: on the finest mesh that is allowed, the error is {error:.2g}"
                )
        elif error > 1e-2:
            also = ", or lower transient.tolerance" if case.transient else ", or give mesh.tolerance"
            self.notes.append(f"the estimated error is over 1 %; raise mesh.refine{also}")
        elif error > _TARGET["3d"] and case.model == "3d" and not (case.mesh.refine or case.transient):
            self.notes.append(
                f"the default mesh may be out by up to {100 * error:.2g} %; give mesh.tolerance to adapt it"
            )
        return error_estimates(figures, *others)

    def summary(self, point: OperatingPoint, figures: Summary, warnings: list[str]) -> Summary:
        counts = {"newton_iterations": 0, "krylov_iterations": 0, **point.system.counts, **self.counts}
        how = {"ranks": (self.comm or world()).size, **counts, "refine": self.refine, **point.system.describe()}
        warnings = [*self.notes, *how.pop("warnings", ()), *point.warnings, *warnings]
        if not self.case.transient and figures["energy_imbalance"] > 1e-4 and self.case.solver.petsc:
            warnings.append(
                "the energy balance does not close, as the tolerances in solver.petsc ended the solve early"
            )
        figures = figures | {f"max_temperature_{axis}_m": x for axis, x in point.readings.hottest_across.items()}
        return summarise(self.case, self.method, figures, warnings, how)


def solve(
    case: Case,
    *,
    start: Solution | None = None,
    check: bool = True,
    comm: Comm | None = None,
    observer: Observer | None = None,
    resume: dict[str, Array] | None = None,
    uncertainty: bool | None = None,
) -> Solution:
    """Solve a case, steady or transient. All ranks of `comm` call this together.

    `start` is a neighbouring solution to begin from. `check=False` leaves out the error estimates, the refinement
    that they drive, and the finite-volume reference. `uncertainty` asks for the summary's `uncertainties`, or for
    none; by default a checked steady state has them. A transient's take one more run for each input.
    """
    began = time.perf_counter()
    try:
        run = _Run(case, check, comm, check and not case.transient if uncertainty is None else uncertainty)
        solution = run.transient(observer, resume) if case.transient else run.steady(start)
    except InputError as error:
        raise error.at(file=case.source) from None
    solution.summary["solver"]["seconds"] = time.perf_counter() - began
    return solution
