"""Nodes: bodies at one temperature each, which obey  Σ m c(T) dT/dt = load + count × the lead's heat − heat lifted."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from leadfem.arrays import Array
from leadfem.case.model import Cooler, Lead, Node
from leadfem.model.properties import property_of
from leadfem.model.tables import KNOTS, local_state
from leadfem.properties.functions import Function, value_of

NUDGE = 1e-5  # relative, for slopes by a node's temperature


def node_key(name: str) -> str:
    """The name of its temperature, among the unknowns and the lead's inputs."""
    return f"node {name}"


@lru_cache(maxsize=32)
def _base_temperature(capacity: Function) -> float:
    return max(float(KNOTS[np.argmax(np.nan_to_num(capacity(KNOTS, {"t": 0.0})) > 0)]), 2.0)


def first_guess(case: Lead, node: Node) -> float:
    """Its temperature with no load. One with no cooling may settle anywhere, so starts a few Newton steps from all."""
    for cooler in (cooler for cooler in case.coolers if cooler.name == node.cooler):
        unloaded = cooler.map.temperatures(cooler.map.covered.min(axis=0, keepdims=True))
        return max(float(unloaded[0, node.stage - 1]), 0.1)
    if node.capacity:
        return _base_temperature(node.capacity)
    return 300.0 if node.name == case.warm_end.node else 40.0


def stage_temperatures(case: Lead, cooler: Cooler, temperatures: Mapping[str, Any]) -> list[Any]:
    """A cooler's temperatures, from those of the nodes; None for a stage that has no node."""
    by_stage = {node.stage: temperatures[node.name] for node in case.nodes if node.cooler == cooler.name}
    return [by_stage.get(stage + 1) for stage in range(cooler.map.stages)]


def _content(node: Node, temperature: float) -> tuple[float, float]:
    if not node.masses:
        return 0.0, 0.0
    at, parts = local_state(np.array([temperature])), ((m.heat_capacity, kg) for m, kg in node.masses)
    content, capacity = sum((kg * np.ravel([*property_of(c).integral(at)]) for c, kg in parts if c), np.zeros(2))
    return float(content), float(capacity)


class Nodes:
    """A case's nodes at given temperatures. Each array has a value for each node, of the whole cryostat."""

    def __init__(self, case: Lead, temperatures: Mapping[str, float]) -> None:
        self._case, self.temperatures, self._now = case, temperatures, {"t": case.time}

    @cached_property
    def load(self) -> Array:
        return np.array([float(value_of(n.load, self._now, self.temperatures[n.name])) for n in self._case.nodes])

    @cached_property
    def lifted(self) -> Array:
        case, running = self._case, [cooler for cooler in self._case.coolers if cooler.scale]
        by_cooler = {c.name: c.scale * c.map.loads(stage_temperatures(case, c, self.temperatures)) for c in running}

        def lifted(node: Node) -> float:
            if node.capacity:
                return float(np.nan_to_num(node.capacity(self.temperatures[node.name], self._now)))
            return by_cooler[node.cooler][node.stage - 1] if node.cooler in by_cooler else 0.0

        return np.array([lifted(node) for node in case.nodes])

    @cached_property
    def net_loss(self) -> Array:
        """The heat lifted less the load, in W."""
        return self.lifted - self.load

    @cached_property
    def _by_stage(self) -> dict[int, Array]:
        """For each stage, the change of `net_loss` as all nodes on that stage warm by `NUDGE`.

        A node feels only the nodes of its own cooler, which has one on each stage, so those changes do not mix.
        """
        nodes, changes = self._case.nodes, dict[int, Array]()
        for stage in {node.stage for node in nodes}:
            warmer = {node.name: self.temperatures[node.name] * (1 + NUDGE * (node.stage == stage)) for node in nodes}
            changes[stage] = Nodes(self._case, warmer).net_loss - self.net_loss
        return changes

    def loss_slopes(self, index: int) -> dict[str, float]:
        """The slopes of one node's `net_loss` in W/K, by its own temperature and those of its cooler's other stages."""
        node = self._case.nodes[index]
        stages = [other for other in self._case.nodes if other.cooler == node.cooler] if node.cooler else [node]
        return {
            node_key(n.name): self._by_stage[n.stage].item(index) / (NUDGE * self.temperatures[n.name]) for n in stages
        }

    @property
    def temperature(self) -> Array:
        return np.array(list(self.temperatures.values()))

    @cached_property
    def content(self) -> list[tuple[float, float]]:
        """Each one's heat content in J, and its heat capacity in J/K."""
        return [_content(node, self.temperatures[node.name]) for node in self._case.nodes]

    def figures(self, from_lead: Array) -> dict[str, Any]:
        """The summary's `nodes` and `coolers`."""
        columns = {
            "temperature_K": self.temperature,
            "heat_W": self.lifted,
            "load_W": self.load,
            "lead_heat_W": from_lead,
        }
        nodes = {
            name: {key: float(column[i]) for key, column in columns.items()} for i, name in enumerate(self.temperatures)
        }
        coolers = {cooler.name: {"power_W": mains_power(cooler)} for cooler in self._case.coolers if cooler.power}
        return {"nodes": nodes} | ({"coolers": coolers} if coolers else {})


def mains_power(cooler: Cooler) -> float:
    """A weak cooler draws as much as a sound one, and two draw twice that."""
    return (cooler.power or 0.0) * max(cooler.scale, 1.0) * (cooler.scale > 0)
