"""A node: a body at one temperature, such as a cooler's stage, which the ends, joints or sides of a lead may join."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from leadfem.arrays import Array
from leadfem.model.nodes import first_guess, node_key
from leadfem.model.problem import Problem
from leadfem.network.blocks import limit_temperature
from leadfem.network.components import Body, Slopes
from leadfem.network.lead import Response, System
from leadfem.properties.functions import Value


@dataclass(frozen=True)
class Node(Body):
    """d(heat content)/dt + heat lifted − load − count × the lead's heat = 0, in W. Its unknown is its temperature."""

    name: str
    index: int  # among the case's nodes
    patches: tuple[int, ...]

    stores = True

    @classmethod
    def all_of(cls, problem: Problem) -> Iterator[Self]:
        joined = defaultdict(list)
        for i, patch in enumerate(problem.patches if problem.case.nodes else ()):
            joined[patch.condition.node].append(i)
        for index, node in enumerate(problem.case.nodes):
            yield cls(node_key(node.name), index, tuple(joined[node.name]))

    def guess(self, problem: Problem) -> float:
        return first_guess(problem.case, problem.case.nodes[self.index])

    def initial(self, problem: Problem, temperature: Value, steady: float) -> float:
        """The temperature of the lead where it joins, or else of the cold end."""
        return problem.mean(self.patches[-1] if self.patches else 0, temperature)

    def residual(self, problem: Problem, heat: Array, value: float) -> float:
        from_lead = sum(problem.delivered(i, heat.item(i)) for i in self.patches)
        return problem.nodes.net_loss.item(self.index) - problem.case.count * from_lead

    def slopes(self, problem: Problem, heat: Array) -> Slopes:
        count, by_unknown = problem.case.count, problem.nodes.loss_slopes(self.index)
        for i in self.patches:
            by_unknown[self.name] -= count * problem.delivered_by_node(i, heat.item(i))
        return Slopes({i: -count * problem.delivered_by_heat(i, heat.item(i)) for i in self.patches}, by_unknown)

    def response(self, lead: System, tolerance: float) -> Response:
        return lead.response_to_node(self.patches, self.name, tolerance)

    def limit(self, value: Array, step: Array) -> float:
        return limit_temperature(value, step)

    def stored(self, problem: Problem) -> tuple[float, float]:
        return problem.nodes.content[self.index]
