"""Effects that work at once. Each is one more modifier, so nothing of the artist's is replaced."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from math import floor, log10
from typing import Any

import bpy
import numpy as np

from ..blocks import access, seals
from ..blocks.seals import TAG
from ..data import attributes, geometry, modes, modifiers
from ..errors import FieldError
from ..fields import mapping, storage, widgets
from ..fields.storage import Field
from . import carriers, groups, materials
from .graph import Graph, Socket, ensure, new_group

KINDS = {
    "PREVIEW": (
        "Preview Material",
        "Show the field with crisp isolines, over the materials it has",
    ),
    "DISSOLVE": ("Dissolve", "Remove faces, spreading from the sources"),
    "GROW": ("Grow", "Reveal faces, spreading from the sources"),
    "SCATTER": ("Scatter", "Scatter instances, most densely at the sources"),
}
_REVISIONS = {"DISSOLVE": 1, "SCATTER": 2}  # of their groups
_RINGS, _INSTANCES, _RAMP_STOPS = 16, 3000, 9


def add(objects: Sequence[bpy.types.Object], field: Field, kind: str) -> list[Any]:
    """Returns each object's new modifier. A field has one preview, so that may be there already."""
    size, areas, dots = field.largest or 1.0, [], []
    for obj in objects:
        with modes.readable(obj) as data:
            faces = data.polygons if attributes.is_mesh(data) else None
            areas.append(
                float(attributes.column(faces, "area", np.float32).sum()) if faces else 0.0
            )
            extent = np.ptp(geometry.positions(data), axis=0).max()
            dots.append(float(extent / attributes.vertex_count(data) ** 0.5))
    if kind == "PREVIEW":
        known = [find(obj, kind, field.name) for obj in objects]
        shown = (modifiers.get_input(modifier, "Material") for modifier in known if modifier)
        material = None if all(known) else next(shown, None) or _preview_material(field.name, size)
        return [
            modifier or _attach(obj, field, kind, _preview, Material=material, Size=dot)
            for obj, modifier, dot in zip(objects, known, dots, strict=True)
        ]
    if not sum(areas):
        raise FieldError(f'"{objects[0].name}" has no faces')
    if kind == "SCATTER":
        reach = {"Radius": size / 2, "Softness": size / (10 if field.is_recorded else 2)}
        # Each object's areas are in its own units.
        scales = [abs(obj.matrix_world.determinant()) ** (2 / 3) or 1 for obj in objects]
        densities = [_INSTANCES * scale / float(np.dot(areas, scales)) for scale in scales]
        looks = ({"Density": d, "Size": d**-0.5, "Align": field.use_direction} for d in densities)
        pairs = zip(objects, looks, strict=True)
        return [_attach(obj, field, kind, _scatter, **reach, **look) for obj, look in pairs]
    reach = {"Radius": size * 0.4, "Roughness": size * (0.02 if field.is_recorded else 0.1)}
    grow = kind == "GROW"
    return [_attach(obj, field, "DISSOLVE", _dissolve, **reach, Grow=grow) for obj in objects]


def of_kind(obj: bpy.types.Object, name: str, kind: str) -> list[Any]:
    found = of_field(obj, name, {"DISSOLVE" if kind == "GROW" else kind})
    return [m for m in found if bool(modifiers.get_input(m, "Grow")) == (kind == "GROW")]


def find(obj: bpy.types.Object, key: str, name: str) -> Any:
    """The modifier that runs the node group with this key on the field of this name."""
    return next(iter(of_field(obj, name, {key})), None)


def of_field(obj: bpy.types.Object, name: str, keys: Container[str] | None = None) -> list[Any]:
    """The modifiers that run any of our groups on the field, or those with one of these keys."""
    ours = (m for m in obj.modifiers if (key := modifiers.tag_of(m)) and (not keys or key in keys))
    return [modifier for modifier in ours if modifiers.get_input(modifier, "Name") == name]


def attach(obj: bpy.types.Object, label: str, tree: Any, inputs: dict[str, object]) -> Any:
    active = obj.modifiers.active
    modifier: Any = obj.modifiers.new(label, "NODES")
    modifier.node_group, obj.modifiers.active = tree, active or modifier
    for key, value in inputs.items():
        modifiers.set_input(modifier, key, value)
    return modifier


def detach(obj: bpy.types.Object, ours: list[Any]) -> None:
    """Remove these modifiers, and the carriers that only they used."""
    for modifier in ours:
        carrier = carriers.of(modifier)
        if modifiers.get_input(modifier, "Material"):  # or Blender 5 would still count this user
            modifiers.set_input(modifier, "Material", None)
        obj.modifiers.remove(modifier)
        if carrier and not access.hindrance(carrier, made_for=()):
            bpy.data.batch_remove([carrier, carrier.data])


@contextmanager
def clearing_up() -> Iterator[None]:
    """Afterwards, remove our groups and materials that have lost their last user."""
    blocks = (*bpy.data.node_groups, *bpy.data.materials)
    used = {block for block in blocks if TAG in block and block.users}
    yield
    while unused := {block for block in used if not (block.users or access.hindrance(block))}:
        used -= unused
        bpy.data.batch_remove(list(unused))


def export_warning(obj: bpy.types.Object) -> str:
    """For an object that has just got one of our modifiers."""
    if getattr(obj.data, "shape_keys", None) is None:
        return ""
    return "Exporters that apply modifiers, as FBX does, now drop the shape keys. Turn that off"


def own_tree(obj: bpy.types.Object, tree_type: str) -> Any:
    """The tree that the object's node editor shows. An empty one is made if there is none."""
    storage.require_editable(obj)
    if tree_type == "SHADER":
        if obj.active_material is None:
            obj.active_material = bpy.data.materials.new("Material")
        tree = materials.nodes_of(obj.active_material)
    else:
        trees = [getattr(m, "node_group", None) for m in (obj.modifiers.active, *obj.modifiers)]
        tree = next((tree for tree in trees if tree and TAG not in tree), None)
        if tree is None:
            tree = new_group("Geometry Nodes", "GEOMETRY", _pass_through)
            obj.modifiers.active = attach(obj, "GeometryNodes", tree, {})
    access.require_local(tree)
    return tree


def _attach(
    obj: bpy.types.Object, field: Field, key: str, build: Callable[[Graph], None], **inputs: object
) -> Any:
    tree = ensure(key, groups.title(key), "GEOMETRY", build, _REVISIONS.get(key, 0))
    return attach(obj, groups.title(key), tree, {"Name": field.name, **inputs})


def _pass_through(graph: Graph) -> None:
    graph.output("Geometry", "Geometry", graph.input("Geometry", "Geometry"))


def _preview(graph: Graph) -> None:
    shape = graph.input("Geometry", "Geometry")
    groups.name_input(graph)  # says which field the modifier belongs to
    material = graph.input("Material", "Material")
    size = graph.length("Size", "Of the dots that stand for a mesh with no faces", 0.01)
    counts = graph.node("GeometryNodeAttributeDomainSize", {0: shape}).outputs
    bare = graph.math(
        "GREATER_THAN", counts["Point Count"], graph.math("MULTIPLY", counts["Face Count"], 1e9)
    )
    dots = graph.value(
        "GeometryNodeMeshToPoints", {"Mesh": shape, "Selection": bare, "Radius": size}
    )
    both = _joined(graph, shape, dots)
    graph.output(
        "Geometry",
        "Geometry",
        graph.value("GeometryNodeSetMaterial", {0: both, "Material": material}),
    )


def _preview_material(name: str, size: float) -> Any:
    material = bpy.data.materials.new(f"Geodesic Preview ({name})")
    material[TAG] = "PREVIEW"
    graph = Graph(materials.nodes_of(material))
    graph.tree.nodes.clear()
    field = graph.group(groups.node_group("DISTANCE", "SHADER", name)).outputs
    spacing = round(size / _RINGS, -floor(log10(size / _RINGS)))
    rings = graph.group(
        groups.node_group("RINGS", "SHADER", name), {"Spacing": spacing, "Width": 0.12}
    )
    ramp = graph.node("ShaderNodeValToRGB", {0: field["Normalized"]}, width=200)
    widgets.fill(ramp.color_ramp, mapping.shades(np.linspace(1, 0, _RAMP_STOPS), "HEAT"))
    lit = graph.math("MULTIPLY_ADD", rings.outputs["Value"], -0.95, 1.0, label="Dark Lines")
    color = graph.vector("SCALE", ramp.outputs[0], lit)
    mix = {0: field["Reached"], 1: mapping.UNREACHED, 2: color}
    shown = graph.value("ShaderNodeMix", mix, data_type="RGBA", label="Grey If Not Reached")
    surface = graph.value(
        "ShaderNodeBsdfPrincipled", {"Base Color": shown, "Roughness": 0.6}, width=200
    )
    graph.node("ShaderNodeOutputMaterial", {0: surface})
    graph.arrange()
    seals.seal(material)
    return material


def _dissolve(graph: Graph) -> None:
    shape = graph.input("Geometry", "Geometry")
    name = groups.name_input(graph)
    field = groups.outputs_of(graph, "DISTANCE", name)
    radius = graph.length("Radius", "How far the effect has spread. Animate this", 1.0)
    roughness = graph.length("Roughness", "How ragged its front is", 0.2)
    grow = graph.input("Grow", "Bool", "Keep the faces inside the radius, not those outside")
    radius = groups.clocked(graph, name, groups.follow_input(graph, "Radius", True), radius)
    # By face and not by position, so that the front sticks to a mesh that moves.
    ragged = graph.value("FunctionNodeRandomValue", {"Max": roughness}, data_type="FLOAT")
    inside = graph.math("LESS_THAN", graph.math("ADD", field["Distance"], ragged), radius)
    inside = graph.value(
        "FunctionNodeBooleanMath", {0: inside, 1: field["Reached"]}, operation="AND"
    )
    gone = graph.value("FunctionNodeBooleanMath", {0: inside, 1: grow}, operation="XOR")
    # The vertices stay, so that a live field can still follow the pose.
    left = graph.value(
        "GeometryNodeDeleteGeometry", {0: shape, 1: gone}, domain="FACE", mode="EDGE_FACE"
    )
    graph.output("Geometry", "Geometry", left)


def _scatter(graph: Graph) -> None:
    shape = graph.input("Geometry", "Geometry")
    reach = {
        "Name": groups.name_input(graph),
        "Radius": graph.length("Radius", "How far from the sources instances appear", 1.0),
        "Softness": graph.length("Softness", "How far before the radius they thin out", 1.0),
    }
    density = graph.input("Density", "Float", "At the sources", default_value=100, min_value=0)
    size = graph.input("Size", "Float", "At the sources", default_value=0.1, min_value=0)
    model = graph.input("Object", "Object", "What to scatter. With none, cones")
    seed = graph.input("Seed", "Int")
    align = graph.input("Align", "Bool", "Turn each instance's Y axis away from the sources")
    lean = graph.input("Lean", "Float", "Tilt them towards their Y axis", subtype="ANGLE")
    reach[groups.FOLLOW] = groups.follow_input(graph, "Radius", True)
    near = graph.group(groups.node_group("FALLOFF", "GEOMETRY"), reach).outputs[0]
    field = graph.group(groups.node_group("DISTANCE", "GEOMETRY"), {"Name": reach["Name"]})
    combed = graph.node("GeometryNodeCaptureAttribute", {0: shape})
    combed.capture_items.new("VECTOR", "Direction")
    graph.tree.links.new(field.outputs["Direction"], combed.inputs["Direction"])
    spread = {
        "Mesh": combed.outputs[0],
        "Density": graph.math("MULTIPLY", density, near),
        "Seed": seed,
    }
    points = graph.node("GeometryNodeDistributePointsOnFaces", spread).outputs
    aim = {"Rotation": points["Rotation"], "Factor": align, "Vector": combed.outputs["Direction"]}
    aimed = graph.value("FunctionNodeAlignRotationToVector", aim, axis="Y", pivot_axis="Z")
    tilt = graph.value("FunctionNodeAxisAngleToRotation", {"Axis": (-1, 0, 0), "Angle": lean})
    given = graph.node("GeometryNodeObjectInfo", {0: model}).outputs
    # With no object, its scale reads as 0.
    chosen = {
        "Switch": graph.vector("LENGTH", given["Scale"]),
        "False": graph.value("GeometryNodeMeshCone", {"Vertices": 8, "Radius Bottom": 0.4}),
        "True": given["Geometry"],
    }
    placed = {
        "Points": points["Points"],
        "Instance": graph.value("GeometryNodeSwitch", chosen, input_type="GEOMETRY"),
        "Rotation": graph.value(
            "FunctionNodeRotateRotation", {0: aimed, 1: tilt}, rotation_space="LOCAL"
        ),
        "Scale": graph.math("MULTIPLY", size, near),
    }
    instances = graph.value("GeometryNodeInstanceOnPoints", placed)
    graph.output("Geometry", "Geometry", _joined(graph, shape, instances))


def _joined(graph: Graph, first: Socket, second: Socket) -> Socket:
    node = graph.node("GeometryNodeJoinGeometry", {0: second})
    graph.tree.links.new(first, node.inputs[0])
    return node.outputs[0]
