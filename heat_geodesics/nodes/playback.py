"""The node group that plays a baked field back."""

from typing import Any

from ..fields import names
from . import groups
from .graph import Graph, Socket, ensure

KEY = "BAKE"


def node_group() -> Any:
    return ensure(KEY, groups.title(KEY), "GEOMETRY", _build)


def _build(graph: Graph) -> None:
    """The carrier has a vertex for each vertex on each frame, frame after frame."""
    given = graph.input("Geometry", "Geometry")
    name = groups.name_input(graph)
    carrier = graph.node("GeometryNodeObjectInfo", {0: graph.input("Frames", "Object")}).outputs[
        "Geometry"
    ]
    first, last = (graph.input(end, "Int") for end in ("Start", "End"))
    count = graph.input(
        "Vertices", "Int", "How many the mesh had. With any other, nothing is played"
    )
    wanted = {key: graph.input(key, "Bool") for key in ("Weight", "Color")}

    now = graph.math("ROUND", graph.node("GeometryNodeInputSceneTime").outputs["Frame"])
    step = graph.math(
        "SUBTRACT", graph.value("ShaderNodeClamp", {0: now, 1: first, 2: last}), first
    )
    # Cutting the frame out keeps every index small: a float cannot count past 16 million.
    frame = graph.value("GeometryNodeInputNamedAttribute", {"Name": "step"}, data_type="INT")
    is_now = graph.math("COMPARE", frame, step, 0.5)
    carrier = graph.value("GeometryNodeSeparateGeometry", {0: carrier, 1: is_now})

    def sampled(attribute: str, data_type: str) -> Socket:
        value = graph.value(
            "GeometryNodeInputNamedAttribute", {"Name": attribute}, data_type=data_type
        )
        inputs = {
            "Geometry": carrier,
            "Value": value,
            "Index": graph.value("GeometryNodeInputIndex"),
        }
        return graph.value("GeometryNodeSampleIndex", inputs, data_type=data_type)

    distance, normalized, weight = graph.node(
        "ShaderNodeSeparateXYZ", {0: sampled("position", "FLOAT_VECTOR")}
    ).outputs
    shape = given
    for pattern, data_type, value, switch in (
        ("{}", "FLOAT", distance, None),
        (names.NORMALIZED, "FLOAT", normalized, None),
        (names.REACHED, "BOOLEAN", sampled("reached", "BOOLEAN"), None),
        (names.WEIGHT, "FLOAT", weight, wanted["Weight"]),
        (names.COLOR, "FLOAT_COLOR", sampled("color", "FLOAT_COLOR"), wanted["Color"]),
    ):
        inputs = {
            "Geometry": shape,
            "Name": groups.derived_name(graph, name, pattern),
            "Value": value,
        }
        stored = graph.value("GeometryNodeStoreNamedAttribute", inputs, data_type=data_type)
        shape = _either(graph, switch, shape, stored) if switch else stored

    sizes = [
        graph.value("GeometryNodeAttributeDomainSize", {0: given}, component=c)
        for c in ("MESH", "POINTCLOUD")
    ]
    fits = graph.math("COMPARE", graph.math("ADD", *sizes), count, 0.5)
    graph.output("Geometry", "Geometry", _either(graph, fits, given, shape))


def _either(graph: Graph, switch: Socket, off: Socket, on: Socket) -> Socket:
    return graph.value("GeometryNodeSwitch", {0: switch, 1: off, 2: on}, input_type="GEOMETRY")
