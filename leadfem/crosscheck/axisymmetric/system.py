"""The axisymmetric finite volumes as a system that the steady and transient drivers can solve."""

from typing import Any

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Lead
from leadfem.crosscheck.axisymmetric import views
from leadfem.crosscheck.axisymmetric.balance import Conductor, GridEvaluation
from leadfem.crosscheck.axisymmetric.grid import Grid
from leadfem.crosscheck.axisymmetric.sweeps import LineSolver, blocks_of
from leadfem.fv.cells import extremes
from leadfem.fv.streams import volumes
from leadfem.model.junctions import content
from leadfem.model.problem import usual_flow
from leadfem.model.readings import Readings, Trace
from leadfem.network.blocks import ENTHALPY, Layout, State, lead_layout
from leadfem.network.lead import PerArea, System
from leadfem.network.newton import Newton, Storage, Unsolvable
from leadfem.properties.functions import Where
from leadfem.results.solution import Fields


def _extremes(z: Array, temperature: Array) -> tuple[float, float]:
    """The lowest and highest of temperatures by (z, r). The highest may lie between two planes."""
    return float(temperature.min()), extremes(z, temperature[:, temperature.max(axis=0).argmax()].copy())[1]


class AxisymmetricSystem(System[GridEvaluation]):
    def __init__(self, case: Lead, refine: float) -> None:
        super().__init__()
        self.grid, self.length = Grid(case, refine), case.segments[-1].end
        self._nodes = self.grid.nodes({joint.position for joint in case.joints if joint.thermal_resistance})
        self.size = self._nodes.size
        self.cell_count = sum((block.z.size - 1) * (block.r.size - 1) for block in self.grid.blocks)

    def _lay_on_mesh(self) -> Layout:
        self._impose()
        gas = self._conductor.gas
        return lead_layout(self.size, self.problem.streams, [gas.line.size] if gas else [])

    def _impose(self) -> None:
        before = getattr(self, "_conductor", None)
        if before is None or before.problem is not self.problem:
            self._conductor = conductor = Conductor(self.grid, self._nodes, self.problem, self.counts, before)
            self.dirichlet, self.imposer = conductor.dirichlet, conductor.imposer[conductor.dirichlet]

    def nodes(self) -> tuple[Where, Array]:
        z, gas = np.empty(self.size), self._conductor.gas
        for block in self.grid.blocks:
            z[self._nodes.of_point[block.numbers]] = (block.z + 1e-10 * (block.z.mean() - block.z))[:, None]
        return {"z": z}, np.concatenate([np.zeros(0), *(channel.z for channel in (gas.channels if gas else ()))])

    def iterate(self, newton: Newton, state: State) -> State | None:
        try:
            return newton.run(state)
        except Unsolvable:  # the potential
            return None

    def _evaluate(self, state: State, storage: Storage | None, tolerance: float | None) -> GridEvaluation:
        conductor = self._conductor
        state[conductor.dirichlet] = conductor.imposed  # the line solver leaves these nodes alone
        evaluation = conductor.balance(state[: self.layout.size], storage)
        evaluation.residual = evaluation.residual[: self.layout.size]
        evaluation.residual[conductor.dirichlet] = 0.0
        return evaluation

    def _linearise(self, state: State, evaluation: GridEvaluation) -> None:
        conductor, gas = self._conductor, self._conductor.gas
        matrix, scales = evaluation.entries.matrix(gas.unknowns if gas else self.size), [1 / self.temperatures(state)]
        if gas:
            temperature, slope = gas.stream.coolant.fluid.temperature(state[self.layout[ENTHALPY]])
            means = [1 / mean for mean in gas.mean_temperatures(state)]
            scales += [slope / temperature, np.array([1 / (state[gas.flow] + 1e-9)]), *means]
            scales.append(np.full(gas.line.faces, 1 / usual_flow(self.problem.case, gas.stream.coolant)))
        blocks = blocks_of(self.grid, self._nodes, evaluation.conductivity)
        self._solver = LineSolver(matrix, self._nodes, blocks, conductor.imposer < 0, self.counts)
        self._scale, self._held_rows = np.concatenate(scales), matrix[self.dirichlet]

    def solve_linear(self, right: Array, tolerance: float) -> Array:
        padded = np.pad(right, (0, self._scale.size - right.size))  # the gas's mean temperatures are unknowns too
        self._solution = self._solver.solve(padded, self._scale, 1e-5)
        return self._solution[: right.size]

    def _reactions(self, change: State) -> Array:
        return self._held_rows @ self._solution

    def _on_patch(self, patch: int, state: State, per_area: PerArea) -> Array:
        (nodes, area), spread = self._conductor.surfaces[patch], np.zeros(self.size)
        spread[nodes] = per_area(state[nodes], {"t": self.problem.case.time}) * area
        return spread

    def heat_load(self, heat: Array | float) -> Array:
        return self._nodes.total(slice(None), heat * self.grid.volume) * (self._conductor.imposer < 0)

    def stored(self, state: State) -> Array:
        return self._conductor.at_points(state, lambda medium, at: medium.capacity.integral(at))[0][0]

    def _fluid_content(self, index: int, enthalpy: Array) -> Array:
        gas = self._conductor.gas
        assert gas
        return content(gas.stream, enthalpy, volumes(gas.stream, gas.channels))

    def _readings(self, state: State, evaluation: GridEvaluation) -> Readings:
        conductor, at_points = self._conductor, state[self._nodes.of_point]
        return Readings(
            heat=evaluation.heat,
            mean_temperature=np.array([state[nodes] @ area / area.sum() for nodes, area in conductor.surfaces]),
            patch_range=np.array([(state[nodes].min(), state[nodes].max()) for nodes, _ in conductor.surfaces]),
            joule=np.bincount(self.grid.zone, evaluation.joule),
            zone_range=np.array([_extremes(block.z, block.of(at_points)) for block in self.grid.blocks]),
            hottest_z=float(self.grid.z[at_points.argmax()]),
            hottest_across={"r": float(self.grid.r[at_points.argmax()])},
            storing=evaluation.storing,
            streams=(evaluation.read_gas(),) if evaluation.read_gas else (),
            probes={name: views.probe(conductor, state, point) for name, point in self.problem.case.probes},
        )

    def traces(self, state: State) -> list[Trace]:
        return views.traces(self._conductor, state)

    def fields(self, state: State) -> Fields:
        return views.fields(self._conductor, state)

    def describe(self) -> dict[str, Any]:
        gas, network = self._conductor.gas, self._conductor.network
        return {
            "unknowns": (gas.flow + 1 if gas else self.size) + (network.nodes.size if network else 0),
            "cells": self.cell_count,
            "linear_solver": "line tdma",
        }
