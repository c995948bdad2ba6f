"""The node groups that read a field. They hold only Blender's own nodes, so they need no add-on."""

from collections.abc import Callable
from math import tau
from typing import Any

from ..blocks.seals import TAG
from ..errors import FieldError
from ..fields import names
from .graph import TREE_TYPES, Graph, Socket, ensure

KINDS = {
    "DISTANCE": "The field's distance, and the direction in which it grows",
    "FALLOFF": "1 near the sources, fading to 0 at a radius",
    "RINGS": "Bands at even steps of distance",
    "ARRIVAL": "When a recorded front arrives, and how far it has come by now",
}
FOLLOW = "Follow Clock"
_TINY = 1e-6


def title(kind: str) -> str:
    return f"Geodesic {kind.title()}"


def node_group(kind: str, tree_type: str, name: str = names.DEFAULT) -> Any:
    """A shader cannot take an attribute's name as an input, so each field has its own groups."""
    if kind not in KINDS:
        raise FieldError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if tree_type not in TREE_TYPES:
        raise FieldError(f"tree_type must be one of {', '.join(TREE_TYPES)}, not {tree_type!r}")
    names.require_valid(name)
    key, label = kind, title(kind)
    if tree_type == "SHADER":
        key, label = f"{kind}:{name}", f"{label} ({name})"
        key += ":copy" * (name in names.CYCLES_OWN)  # format 1 has groups that read the name
    revision = int(kind != "ARRIVAL")  # since they read the stored direction, or the clock
    return ensure(key, label, tree_type, lambda graph: _BUILDERS[kind](graph, name), revision)


def shader_kind(tree: Any, name: str) -> str | None:
    """Which of the field's shader groups this is, if any."""
    kind, _, field = tree.get(TAG, "").partition(":") if tree else ("", "", "")
    return kind if field == name or (name in names.CYCLES_OWN and field == f"{name}:copy") else None


def add_node(tree: Any, kind: str, name: str, is_recorded: bool = False) -> Any:
    """An unconnected node, below those that the tree has."""
    graph = Graph(tree)
    group = node_group(kind, "SHADER" if graph.is_shader else "GEOMETRY", name)
    if group.contains_tree(tree):
        raise FieldError(f'"{group.name}" cannot go inside itself')
    left = min((node.location.x for node in tree.nodes), default=0)
    bottom = min((node.location.y for node in tree.nodes), default=0)
    for node in tree.nodes:
        node.select = False
    node = tree.nodes.active = graph.group(group, None if graph.is_shader else {"Name": name})
    node.location = left - 220, bottom - 120
    if FOLLOW in node.inputs:
        node.inputs[FOLLOW].default_value = is_recorded
    return node


def name_input(graph: Graph) -> Socket:
    return graph.input("Name", "String", "The field's name", default_value=names.DEFAULT)


def derived_name(graph: Graph, name: Socket, pattern: str) -> Socket:
    """`pattern`, with the field's name for its braces."""
    return graph.value(
        "FunctionNodeReplaceString", {"String": pattern, "Find": "{}", "Replace": name}
    )


def _distance(graph: Graph, name: str) -> None:
    patterns = {"{}": "FLOAT", names.NORMALIZED: "FLOAT", names.REACHED: "BOOLEAN"}
    if graph.is_shader:
        nodes = [graph.node("ShaderNodeAttribute", attribute_name=p.format(name)) for p in patterns]
        distance, normalized, reached = (node.outputs[2] for node in nodes)
        if name in names.CYCLES_OWN:
            nodes[0].attribute_name = names.COPY.format(name)
            distance = graph.value("ShaderNodeSeparateXYZ", {0: nodes[0].outputs["Vector"]})
        stored, copy = (
            graph.node("ShaderNodeAttribute", attribute_name=pattern.format(name)).outputs
            for pattern in (names.DIRECTION, names.DIRECTION_COPY)
        )
        spaces = {"convert_from": "OBJECT", "convert_to": "WORLD"}
        turned = graph.value("ShaderNodeVectorTransform", {0: stored["Vector"]}, **spaces)
        either = {
            0: graph.math("GREATER_THAN", graph.math("ABSOLUTE", copy[2]), 0, label="Is Stored"),
            1: _slope_in_shader(graph, distance),
            2: graph.vector("NORMALIZE", turned),
        }
        direction = graph.value("ShaderNodeMix", either, data_type="VECTOR")
    else:
        given = name_input(graph)
        distance, normalized, reached = (
            graph.value(
                "GeometryNodeInputNamedAttribute",
                {"Name": given if pattern == "{}" else derived_name(graph, given, pattern)},
                data_type=data_type,
            )
            for pattern, data_type in patterns.items()
        )
        slope = ensure("SLOPE", ".Geodesic Slope", "GEOMETRY", _slope_on_mesh)
        stored, copy = (
            graph.node(
                "GeometryNodeInputNamedAttribute",
                {"Name": derived_name(graph, given, pattern)},
                data_type=data_type,
            ).outputs
            for pattern, data_type in (
                (names.DIRECTION, "FLOAT_VECTOR"),
                (names.DIRECTION_COPY, "FLOAT"),
            )
        )
        either = {
            0: copy["Exists"],  # the artist may have an attribute of the direction's name
            1: graph.group(slope, {"Value": distance}).outputs[0],
            2: graph.vector("NORMALIZE", stored["Attribute"]),
        }
        direction = graph.value("GeometryNodeSwitch", either, input_type="VECTOR")
    graph.output("Distance", "Float", distance, "Along the surface, in world units")
    graph.output("Normalized", "Float", normalized, "0 at the sources, 1 at the farthest vertex")
    flag = "Float" if graph.is_shader else "Bool"
    graph.output("Reached", flag, reached, "False where unreachable or beyond the field's radius")
    graph.output("Direction", "Vector", direction, "Along the surface, away from the sources")


def _slope_in_shader(graph: Graph, height: Socket) -> Socket:
    """A bump leans the normal downhill."""
    normal = graph.node("ShaderNodeNewGeometry").outputs["Normal"]
    leaning = graph.value("ShaderNodeBump", {"Distance": 1.0, "Height": height})
    upright = graph.vector("PROJECT", leaning, normal)
    return graph.vector("NORMALIZE", graph.vector("SUBTRACT", upright, leaning))


def _slope_on_mesh(graph: Graph) -> None:
    """A face's gradient is the sum over its sides of rise · normal × (midpoint − centre) / area."""

    def on(domain: str, value: Socket) -> Socket:
        return graph.value(
            "GeometryNodeFieldOnDomain", {0: value}, domain=domain, data_type="FLOAT_VECTOR"
        )

    def at_next_corner(value: Socket, data_type: str) -> Socket:
        inputs = {"Index": next_corner, "Value": value}
        return graph.value("GeometryNodeFieldAtIndex", inputs, domain="CORNER", data_type=data_type)

    value = graph.input("Value", "Float")
    next_corner = graph.value("GeometryNodeOffsetCornerInFace", {"Offset": 1})
    position, normal = (
        graph.value("GeometryNodeInputPosition"),
        graph.value("GeometryNodeInputNormal"),
    )
    rise = graph.math("SUBTRACT", at_next_corner(value, "FLOAT"), value, label="Rise")
    ends = graph.vector("ADD", position, at_next_corner(position, "FLOAT_VECTOR"))
    outward = graph.vector("SUBTRACT", graph.vector("SCALE", ends, 0.5), on("FACE", position))
    side = graph.vector("SCALE", graph.vector("CROSS_PRODUCT", on("FACE", normal), outward), rise)
    per_face = on("FACE", graph.vector("NORMALIZE", on("CORNER", side), label="Face Slope"))
    tangent = graph.vector("SUBTRACT", per_face, graph.vector("PROJECT", per_face, normal))
    graph.output("Direction", "Vector", graph.vector("NORMALIZE", tangent))


def outputs_of(graph: Graph, kind: str, name: str | Socket) -> Any:
    """Of a new node for the field. In Geometry Nodes, `name` is a socket."""
    if graph.is_shader:
        return graph.group(node_group(kind, "SHADER", name)).outputs
    return graph.group(node_group(kind, "GEOMETRY"), {"Name": name}).outputs


def follow_input(graph: Graph, replaced: str, default: bool = False) -> Socket:
    text = f"Once the field is recorded, its front takes the place of the {replaced}"
    return graph.input(FOLLOW, "Bool", text, default_value=default)


def clocked(graph: Graph, name: str | Socket, follows: Socket, radius: object) -> Socket:
    """The radius, or how far a recorded front has come."""
    arrival = outputs_of(graph, "ARRIVAL", name)
    share = graph.math("MULTIPLY", follows, arrival["Is Recorded"])
    return graph.blend(share, radius, arrival["Radius"], label="Front")


def _arrival(graph: Graph, name: str | Socket) -> None:
    if graph.is_shader:
        frame = graph.node("ShaderNodeAttribute", attribute_name=names.FRAME.format(name))
        clock = graph.node("ShaderNodeAttribute", attribute_name=names.CLOCK.format(name))
        frame, clock = frame.outputs[2], clock.outputs["Vector"]
    else:
        name = name_input(graph)
        frame, clock = (
            graph.value(
                "GeometryNodeInputNamedAttribute",
                {"Name": derived_name(graph, name, pattern)},
                data_type=data_type,
            )
            for pattern, data_type in ((names.FRAME, "FLOAT"), (names.CLOCK, "FLOAT_VECTOR"))
        )
    delay = graph.input("Delay", "Float", "Frames by which all comes later")
    text = "Frames in which the value rises to 1"
    duration = graph.input("Duration", "Float", text, default_value=12, min_value=0)
    field = outputs_of(graph, "DISTANCE", name)
    _, pace, is_recorded = graph.node("ShaderNodeSeparateXYZ", {0: clock}).outputs
    age = graph.math("SUBTRACT", graph.math("SUBTRACT", graph.frame(), delay), frame, label="Age")
    risen = graph.math("DIVIDE", age, graph.math("MAXIMUM", duration, _TINY), use_clamp=True)
    value = graph.math("MULTIPLY", risen, is_recorded)
    graph.output("Value", "Float", value, "0 until the front arrives, then rising to 1")
    graph.output("Age", "Float", age, "Frames since the front arrived. Negative until then")
    graph.output("Frame", "Float", frame, "When the front arrives")
    radius = graph.math("MULTIPLY_ADD", age, pace, field["Distance"])
    graph.output("Radius", "Float", radius, "The distance that the front has come to by now")
    flag = "Float" if graph.is_shader else "Bool"
    graph.output("Is Recorded", flag, is_recorded, "False until the field has been recorded")


def _falloff(graph: Graph, name: str | Socket) -> None:
    name = name if graph.is_shader else name_input(graph)
    field = outputs_of(graph, "DISTANCE", name)
    radius = graph.length("Radius", "Where the value has fallen to 0", 1.0)
    softness = graph.length("Softness", "How far before the radius it starts to fall", 0.5)
    shape = graph.factor("Shape", "-1 drops at once, 0 is linear, 1 stays high", 0.0, low=-1)
    radius = clocked(graph, name, follow_input(graph, "Radius"), radius)
    left = graph.math("SUBTRACT", radius, field["Distance"])
    linear = graph.math("DIVIDE", left, graph.math("MAXIMUM", softness, _TINY), use_clamp=True)
    shaped = graph.math("POWER", linear, graph.math("POWER", 0.5, shape))
    graph.output("Value", "Float", graph.math("MULTIPLY", shaped, field["Reached"]))


def _rings(graph: Graph, name: str | Socket) -> None:
    name = name if graph.is_shader else name_input(graph)
    field = outputs_of(graph, "DISTANCE", name)
    spacing = graph.length("Spacing", "From one ring to the next", 0.2)
    width = graph.factor("Width", "How much of the spacing a ring covers", 0.2)
    phase = graph.input("Phase", "Float", "Moves the rings outwards, by one spacing for each 1")
    text = "Once the field is recorded, the rings travel behind its front"
    follows, arrival = graph.input(FOLLOW, "Bool", text), outputs_of(graph, "ARRIVAL", name)
    follows = graph.math("MULTIPLY", follows, arrival["Is Recorded"])
    ahead = graph.math("SUBTRACT", field["Distance"], graph.blend(follows, 0, arrival["Radius"]))
    is_early = graph.math("MULTIPLY", follows, graph.math("LESS_THAN", arrival["Age"], 0))
    shown = graph.math("SUBTRACT", field["Reached"], is_early, use_clamp=True)
    turns = graph.math("SUBTRACT", graph.math("DIVIDE", ahead, spacing), phase)
    gap = graph.math("PINGPONG", turns, 0.5, label="To Nearest Ring")
    ring = graph.math("LESS_THAN", gap, graph.math("MULTIPLY", width, 0.5))
    wave = graph.math(
        "MULTIPLY_ADD", graph.math("COSINE", graph.math("MULTIPLY", turns, tau)), 0.5, 0.5
    )
    graph.output("Value", "Float", graph.math("MULTIPLY", ring, shown), "1 on a ring, else 0")
    graph.output("Wave", "Float", graph.math("MULTIPLY", wave, shown), "Smooth ripples")


_BUILDERS: dict[str, Callable[[Graph, str], None]] = {
    "DISTANCE": _distance,
    "FALLOFF": _falloff,
    "RINGS": _rings,
    "ARRIVAL": _arrival,
}
