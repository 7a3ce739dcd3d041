"""Each node's heat balance: what it loses less what it gains, and the derivatives of that.

Conduction along an edge is the difference of its material's conductivity integral, so it is conservative.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadfem.arrays import Array
from leadfem.crosscheck.axisymmetric.gas import Gas
from leadfem.crosscheck.axisymmetric.grid import Grid, Nodes
from leadfem.crosscheck.axisymmetric.potential import Currents, Network, conducting
from leadfem.crosscheck.axisymmetric.surfaces import joint_links, patch_surface
from leadfem.model.conductors import Medium
from leadfem.model.dual import Dual
from leadfem.model.problem import Problem
from leadfem.model.readings import StreamReading
from leadfem.model.tables import LocalState, local_state
from leadfem.network.blocks import State
from leadfem.network.newton import Storage
from leadfem.sparse import EntryList

Getter = Callable[[Medium, LocalState], Dual]


@dataclass(eq=False)
class GridEvaluation:
    residual: Array
    entries: EntryList
    conductivity: Array  # by point
    joule: Array  # W, by point
    heat: Array  # leaving, by patch: through its boundary, or as the reaction at the nodes that it holds
    storing: float
    read_gas: Callable[[], StreamReading] | None


class Conductor:
    """A problem laid on a grid."""

    def __init__(
        self, grid: Grid, nodes: Nodes, problem: Problem, counts: Counter[str], before: "Conductor | None"
    ) -> None:
        self.grid, self.nodes, self.problem = grid, nodes, problem
        self.surfaces = [patch_surface(grid, nodes, problem, patch) for patch in problem.patches]
        self._joints = [joint_links(grid, nodes, problem, joint) for joint in problem.interfaces]
        self.gas = Gas(grid, nodes, problem.stream) if problem.stream else None
        self.imposer = np.full(nodes.size, -1)
        for index in reversed(range(len(problem.patches))):
            if problem.dirichlet[index] is not None:
                self.imposer[self.surfaces[index].nodes] = index
        self.dirichlet = np.flatnonzero(self.imposer >= 0)
        self.imposed = np.array([problem.mean(i, value) for i, value in enumerate(problem.dirichlet)])[
            self.imposer[self.dirichlet]
        ]
        self.network: Network | None = None
        if problem.case.current and problem.case.solver.current_density == "solved":
            conducts, known = conducting(problem), before.network if before else None
            self.network = known if known and known.conducts == conducts else Network(grid, conducts, counts)

    def at_points(self, state: State, *properties: Getter) -> list[Array]:
        """For each property, its values and its slopes."""
        temperature, zones = state[self.nodes.of_point], self.problem.zones
        places = [local_state(temperature[block.points]) for block in self.grid.blocks]
        return [
            np.hstack([tuple(get(zone.medium, at)) for zone, at in zip(zones, places, strict=True)])
            for get in properties
        ]

    def joule(self, state: State) -> tuple[Array, Array, Currents | None]:
        """W/m^3 at the points and its slope, with the currents if they are solved for."""
        if self.network is None:
            ((heat, slope),) = self.at_points(state, lambda medium, at: medium.joule(at))
            return heat, slope, None
        (rho, rho_slope), (_, density_slope) = self.at_points(
            state, lambda medium, at: medium.resistivity(at), lambda medium, at: medium.current_density(at)
        )
        currents, squared = self.network.solve(rho), self.problem.case.current**2
        # The potential is not among Newton's unknowns. In its place, |J| is taken to change as a uniform one would.
        slope = rho_slope * currents.squared + 2 * rho * np.sqrt(currents.squared) * density_slope
        return squared * rho * currents.squared, squared * slope, currents

    def balance(self, state: State, storage: Storage | None) -> GridEvaluation:
        grid, nodes, size = self.grid, self.nodes, self.gas.unknowns if self.gas else self.nodes.size
        residual, entries = np.zeros(size), EntryList()
        lost = residual[: nodes.size]

        ((integral, k),) = self.at_points(state, lambda medium, at: medium.conductivity.integral(at))
        tail, head, opening = grid.tail, grid.head, grid.opening
        conducted = opening * (integral[head] - integral[tail])
        lost += nodes.total(head, conducted) - nodes.total(tail, conducted)
        entries.link(nodes.of_point[tail], nodes.of_point[head], opening * k[tail], opening * k[head])
        for lower, upper, conductance in self._joints:
            crossing = conductance * (state[upper] - state[lower])
            lost[upper] += crossing
            lost[lower] -= crossing
            entries.link(lower, upper, conductance, conductance)

        joule, joule_slope, _ = self.joule(state)
        sink, slope, storing = -joule, -joule_slope, 0.0
        if storage:
            ((content, capacity),) = self.at_points(state, lambda medium, at: medium.capacity.integral(at))
            taken = storage.rate * (content - storage.base)
            sink, slope, storing = sink + taken, slope + storage.rate * capacity, float(taken @ grid.volume)
        lost += nodes.total(slice(None), sink * grid.volume)
        entries.add(nodes.of_point, nodes.of_point, slope * grid.volume)

        heat = np.zeros(len(self.surfaces))
        for index, (boundary, (surface, area)) in enumerate(zip(self.problem.fluxes, self.surfaces, strict=True)):
            if boundary:
                flux, slope = boundary(state[surface], {"t": self.problem.case.time})
                lost[surface] += flux * area
                entries.add(surface, surface, slope * area)
                heat[index] = flux @ area
        read_gas = self.gas.add(state, storage and storage.of_stream(0), residual, entries) if self.gas else None
        np.subtract.at(heat, self.imposer[self.dirichlet], lost[self.dirichlet])
        return GridEvaluation(residual, entries, k, joule * grid.volume, heat, storing, read_gas)
