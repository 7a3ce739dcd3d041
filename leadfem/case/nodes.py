"""A case's coolers and nodes, from their values; and what can be seen to be wrong with them."""

from collections.abc import Sequence

from leadfem.case.kinds import Json
from leadfem.case.materials import Materials
from leadfem.case.model import Condition, Cooler, Lead, Node
from leadfem.errors import InputError, at
from leadfem.properties.coolers import COOLERS
from leadfem.properties.functions import as_function
from leadfem.words import shown, suggest


def cryostat(values: Json, materials: Materials) -> Json:
    """The `count`, `coolers` and `nodes` of a Lead."""
    coolers = {name: at(f"coolers.{name}", _cooler, name, entry) for name, entry in values.get("coolers", {}).items()}
    nodes = [
        at(f"nodes.{name}", _node, name, entry, coolers, materials) for name, entry in values.get("nodes", {}).items()
    ]
    stages: dict[tuple[str, int], str] = {}
    for node in nodes:
        if node.cooler and (first := stages.setdefault((node.cooler, node.stage), node.name)) != node.name:
            cause = f"the node {shown(first)} is already stage {node.stage} of {shown(node.cooler)}: merge the two"
            raise InputError(cause, f"nodes.{node.name}.stage")
    for name in coolers:
        if not any(node.cooler == name for node in nodes):
            raise InputError(f"cools nothing: give a node cooler = {shown(name)}", f"coolers.{name}")
    return {"count": values.get("count", 1), "coolers": tuple(coolers.values()), "nodes": tuple(nodes)}


def _cooler(name: str, values: Json) -> Cooler:
    stated = values.get("map", {})
    scale = values.get("scale", 1.0) * stated.get("scale", 1.0)
    if "table" in stated:
        return Cooler(name, stated["table"], scale, values.get("power"))
    model = COOLERS[values.get("model") or stated["model"]]
    return Cooler(name, model.map, scale, values.setdefault("power", model.power))


def _node(name: str, values: Json, coolers: dict[str, Cooler], materials: Materials) -> Node:
    cooler, stage = values.get("cooler"), values.get("stage", 1)
    if cooler is None:
        if "stage" in values:
            raise InputError("does nothing without cooler", "stage")
    elif cooler not in coolers:
        hint = suggest(cooler, coolers) if coolers else f"add a [coolers.{cooler}] table"
        raise InputError(f"there is no cooler {shown(cooler)}; {hint}", "cooler")
    elif stage > coolers[cooler].map.stages:
        raise InputError(f"the map of {shown(cooler)} has only one stage", "stage")
    elif "stage" not in values and coolers[cooler].map.stages == 2:
        raise InputError(f"is missing: {shown(cooler)} has two stages, so give 1 or 2", "stage")
    masses = tuple(
        (at(f"mass.{material}", materials.find, material), kg) for material, kg in values.get("mass", {}).items() if kg
    )
    capacity = as_function(values["capacity"]) if "capacity" in values else None
    return Node(name, cooler, stage, capacity, masses, values.get("load", 0.0))


def fixes_temperature(lead: Lead, node: Node) -> bool:
    """Whether what it loses, other than to the lead, depends on its temperature."""
    probes = [4.0, 20.0, 77.0, 300.0]
    curves = (as_function(value)(probes, {"t": 0.0}) for value in (node.capacity or 0.0, node.load))  # type: ignore[arg-type]
    cooled = any(cooler.scale for cooler in lead.coolers if cooler.name == node.cooler)
    return cooled or any(len(set(curve.ravel().tolist())) > 1 for curve in curves)


def check_nodes(lead: Lead, conditions: Sequence[tuple[str, Condition]]) -> None:
    names = [node.name for node in lead.nodes]
    for key, condition in conditions:
        if condition.node is not None and condition.node not in names:
            hint = suggest(condition.node, names) if names else f"add a [nodes.{condition.node}] table"
            raise InputError(f"there is no node {shown(condition.node)}; {hint}", f"{key}.node")
    for node in lead.nodes:
        key, joined = f"nodes.{node.name}", any(condition.node == node.name for _, condition in conditions)
        if not (joined or node.cooler):
            raise InputError(f"is joined to nothing: give a condition node = {shown(node.name)}", key)
        if not (joined or (node.masses and lead.transient) or fixes_temperature(lead, node)):
            raise InputError("its cooler is stopped, and no condition joins it to the lead: give it a mass", key)
        for material, _ in node.masses if lead.transient else ():
            if material.heat_capacity is None or material.heat_capacity.variables:
                cause = "is missing" if material.heat_capacity is None else "may depend on T alone"
                raise InputError(
                    f"{cause}, as a mass of {shown(node.name)}", f"materials.{material.name}.heat_capacity"
                )
