"""The node groups that put stored values on a mesh: a bake's frames, or an evaluated field.

The values are kept in a carrier, a mesh that is in no scene. It has a vertex for each vertex of
each version of the mesh. Its attribute "count" is how many that version has: negative for renders.
"""

from collections.abc import Callable
from typing import Any

from ..fields import names, ownership, stack
from ..fields.outputs import NEVER
from ..fields.storage import Field
from . import groups
from .graph import Graph, Socket, ensure

_Sampler = Callable[[Socket, str], Socket]  # from a value on the carrier, and its data type


def node_group(key: str) -> Any:
    title = groups.title(key.split()[0])
    build, revision = (_bake, 1) if key == stack.BAKE else (_evaluated, 2)
    return ensure(key, title, "GEOMETRY", build, revision)


def switches(field: Field) -> dict[str, bool]:
    """The inputs that say which outputs to store."""
    return {
        "Weight": field.owns_group,
        "Color": field.owns_color,
        "Direction": field.owns_direction,
    }


def _bake(graph: Graph) -> None:
    """Its "step" counts the frames, and to save room its positions are the values."""
    given, name, carrier, wanted = _inputs(graph, "Frames")
    first, last = (graph.input(end, "Int") for end in ("Start", "End"))
    stretch = graph.input("Stretch", "Float", "Time Stretching's Old over New, when it was baked")
    now = graph.math("DIVIDE", graph.node("GeometryNodeInputSceneTime").outputs["Frame"], stretch)
    held = graph.value("ShaderNodeClamp", {0: graph.math("ROUND", now), 1: first, 2: last})
    # Cutting the frame out keeps every index small: a float cannot count past 16 million.
    frame = _where(graph, carrier, "step", graph.math("SUBTRACT", held, first))

    def store(shape: Socket, count: Socket) -> Socket:
        version = _version(graph, frame, count)
        stored = _stored(graph, shape, name, wanted, "position", _by_index(graph, version))
        return _either(graph, _count(graph, version), shape, stored)

    _on_own_vertices(graph, given, store)


def _evaluated(graph: Graph) -> None:
    """A mesh with another number of vertices takes the values of the nearest surface."""
    given, name, carrier, wanted = _inputs(graph, "Values")
    clock = [graph.input(key, "Float", "Of a recorded field") for key in ("First Frame", "Pace")]

    def nearest(value: Socket, data_type: str) -> Socket:
        inputs = {"Mesh": carrier, "Value": value}
        return graph.value("GeometryNodeSampleNearestSurface", inputs, data_type=data_type)

    def store(shape: Socket, count: Socket) -> Socket:
        version = _version(graph, carrier, count)
        faces = graph.node("GeometryNodeAttributeDomainSize", {0: carrier}).outputs["Face Count"]
        near = _either(graph, faces, shape, _stored(graph, shape, name, wanted, "values", nearest))
        exact = _stored(graph, shape, name, wanted, "values", _by_index(graph, version))
        return _with_frames(
            graph, _either(graph, _count(graph, version), near, exact), name, *clock
        )

    _on_own_vertices(graph, given, store)


def _with_frames(graph: Graph, shape: Socket, name: Socket, first: Socket, pace: Socket) -> Socket:
    """From the distance that has just been stored, if there is a pace."""
    distance = _attribute(graph, name, "FLOAT")
    reached = _attribute(graph, groups.derived_name(graph, name, names.REACHED), "BOOLEAN")
    frame = graph.math("ADD", first, graph.math("DIVIDE", distance, pace))
    frame = graph.value("GeometryNodeSwitch", {0: reached, 1: NEVER, 2: frame}, input_type="FLOAT")
    clock, stored = graph.value("ShaderNodeCombineXYZ", {0: frame, 1: pace, 2: 1}), shape
    for pattern, kind, value in (names.FRAME, "FLOAT", frame), (names.CLOCK, "FLOAT_VECTOR", clock):
        inputs = {0: stored, "Name": groups.derived_name(graph, name, pattern), "Value": value}
        stored = graph.value("GeometryNodeStoreNamedAttribute", inputs, data_type=kind)
    return _either(graph, graph.math("GREATER_THAN", pace, 0), shape, stored)


def _inputs(graph: Graph, carrier: str) -> tuple[Socket, Socket, Socket, dict[str, Socket]]:
    given, name = graph.input("Geometry", "Geometry"), groups.name_input(graph)
    info = graph.node("GeometryNodeObjectInfo", {0: graph.input(carrier, "Object")})
    wanted = {key: graph.input(key, "Bool") for key in ("Weight", "Color", "Direction")}
    return given, name, info.outputs["Geometry"], wanted


def _on_own_vertices(
    graph: Graph, given: Socket, store: Callable[[Socket, Socket], Socket]
) -> None:
    """On the mesh, or with none on the point cloud, but not on curves or inside instances."""
    parts = dict(graph.node("GeometryNodeSeparateComponents", {0: given}).outputs.items())
    mesh, cloud = parts.pop("Mesh"), parts.pop("Point Cloud")
    has_mesh = _count(graph, mesh)
    shape = _either(graph, has_mesh, cloud, mesh)
    count = graph.math("ADD", _count(graph, shape), _count(graph, shape, "POINTCLOUD"))
    others = graph.value("GeometryNodeSwitch", {0: has_mesh, 2: cloud}, input_type="GEOMETRY")
    joined = graph.node("GeometryNodeJoinGeometry")
    for part in (*parts.values(), others, store(shape, count)):
        graph.tree.links.new(part, joined.inputs[0])
    graph.output("Geometry", "Geometry", joined.outputs[0])


def _version(graph: Graph, carrier: Socket, count: Socket) -> Socket:
    """The carrier's vertices for a mesh of this size. Of two, those of the viewport or render."""
    sign = graph.math("MULTIPLY_ADD", graph.value("GeometryNodeIsViewport"), 2, -1)
    own = graph.math("MULTIPLY", count, sign)
    first = _where(graph, carrier, "count", own)
    second = _where(graph, carrier, "count", graph.math("MULTIPLY", own, -1))
    return _either(graph, _count(graph, first), second, first)


def _by_index(graph: Graph, carrier: Socket) -> _Sampler:
    def sample(value: Socket, data_type: str) -> Socket:
        inputs = {0: carrier, "Value": value, "Index": graph.value("GeometryNodeInputIndex")}
        return graph.value("GeometryNodeSampleIndex", inputs, data_type=data_type)

    return sample


def _stored(
    graph: Graph,
    shape: Socket,
    name: Socket,
    wanted: dict[str, Socket],
    packed: str,
    sample: _Sampler,
) -> Socket:
    values, reached, color, direction = (
        sample(_attribute(graph, attribute, data_type), data_type)
        for attribute, data_type in (
            (packed, "FLOAT_VECTOR"),
            ("reached", "BOOLEAN"),
            ("color", "FLOAT_COLOR"),
            ("direction", "FLOAT_VECTOR"),
        )
    )
    distance, normalized, weight = graph.node("ShaderNodeSeparateXYZ", {0: values}).outputs
    copy = distance, graph.math("ADD", weight, 1), graph.vector("DOT_PRODUCT", color, (1, 1, 1))
    direction = graph.vector("NORMALIZE", direction)
    along = graph.vector("DOT_PRODUCT", direction, ownership.AXIS)
    for pattern, data_type, value, switch in (
        ("{}", "FLOAT", distance, None),
        (names.NORMALIZED, "FLOAT", normalized, None),
        (names.REACHED, "BOOLEAN", reached, None),
        (
            names.COPY,
            "FLOAT_VECTOR",
            graph.value("ShaderNodeCombineXYZ", dict(enumerate(copy))),
            None,
        ),
        (names.WEIGHT, "FLOAT", weight, wanted["Weight"]),
        (names.COLOR, "FLOAT_COLOR", color, wanted["Color"]),
        (names.DIRECTION, "FLOAT_VECTOR", direction, wanted["Direction"]),
        (names.DIRECTION_COPY, "FLOAT", along, wanted["Direction"]),
    ):
        inputs = {0: shape, "Name": groups.derived_name(graph, name, pattern), "Value": value}
        stored = graph.value("GeometryNodeStoreNamedAttribute", inputs, data_type=data_type)
        shape = _either(graph, switch, shape, stored) if switch else stored
    return shape


def _attribute(graph: Graph, name: str | Socket, data_type: str) -> Socket:
    return graph.value("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)


def _where(graph: Graph, carrier: Socket, attribute: str, value: Socket) -> Socket:
    is_equal = graph.math("COMPARE", _attribute(graph, attribute, "INT"), value, 0.5)
    return graph.value("GeometryNodeSeparateGeometry", {0: carrier, 1: is_equal})


def _count(graph: Graph, shape: Socket, component: str = "MESH") -> Socket:
    return graph.value("GeometryNodeAttributeDomainSize", {0: shape}, component=component)


def _either(graph: Graph, switch: Socket, off: Socket, on: Socket) -> Socket:
    return graph.value("GeometryNodeSwitch", {0: switch, 1: off, 2: on}, input_type="GEOMETRY")
