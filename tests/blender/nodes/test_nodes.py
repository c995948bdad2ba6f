"""The node groups and the ready-made effects."""

import itertools

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.data import modifiers

ops = bpy.ops.heat_geodesics
EEVEE = "BLENDER_EEVEE" if bpy.app.version >= (5, 0) else "BLENDER_EEVEE_NEXT"
RADIUS = 1.25

# The group, its inputs, an output, and the exact value for a distance d. Beyond RADIUS, d is inf.
CASES = [
    ("DISTANCE", {}, "Distance", lambda d: np.minimum(d, d[d < 9].max())),
    ("DISTANCE", {}, "Normalized", lambda d: np.minimum(d / d[d < 9].max(), 1)),
    ("DISTANCE", {}, "Reached", np.isfinite),
    ("FALLOFF", {"Radius": 2, "Softness": 1.5}, "Value", lambda d: np.clip((2 - d) / 1.5, 0, 1)),
    ("FALLOFF", {"Softness": 1, "Shape": -1}, "Value", lambda d: np.clip(1 - d, 0, 1) ** 2),
    (
        "RINGS",
        {"Spacing": 5, "Width": 0.102, "Phase": 0.1},
        "Value",
        lambda d: abs(d - 0.5) < 0.255,
    ),
    ("RINGS", {"Spacing": 1}, "Wave", lambda d: (d < 9) * np.cos(np.pi * np.minimum(d, 9)) ** 2),
]


def added(tree, inputs):
    node = tree.nodes.active
    for name, value in inputs.items():
        node.inputs[name].default_value = value
    return node


def in_geometry_nodes(obj, kind, inputs, output, data_type="FLOAT"):
    ops.add_node(kind=kind, tree_type="GEOMETRY")
    tree = obj.modifiers[0].node_group
    node, store = added(tree, inputs), tree.nodes.new("GeometryNodeStoreNamedAttribute")
    store.data_type, store.inputs["Name"].default_value = data_type, "out"
    tree.links.new(tree.nodes["Group Input"].outputs[0], store.inputs[0])
    tree.links.new(store.outputs[0], tree.nodes["Group Output"].inputs[0])
    tree.links.new(node.outputs[output], store.inputs["Value"])
    return scenes.values(scenes.evaluated(obj), "out")


def in_shader(obj, kind, inputs, output, path):
    def source(tree):
        ops.add_node(kind=kind, tree_type="SHADER")
        # Light cannot be negative.
        shift = tree.nodes.new("ShaderNodeVectorMath")
        shift.inputs[1].default_value = (1, 1, 1)
        tree.links.new(added(tree, inputs).outputs[output], shift.inputs[0])
        return shift.outputs[0]

    scenes.emit(obj, source)
    return scenes.render(path) - 1


@pytest.fixture
def obj():
    obj = scenes.sheet()
    ops.compute(name="edge", radius=RADIUS)
    return obj


@pytest.mark.parametrize(("kind", "inputs", "output", "exact"), CASES)
def test_geometry_groups(obj, kind, inputs, output, exact):
    wanted = exact(hg.blender.distance(obj, radius=RADIUS))
    assert_allclose(in_geometry_nodes(obj, kind, inputs, output), wanted, atol=1e-4)


def test_the_direction_on_a_sphere():
    points, quads = shapes.quad_sphere(16)
    obj = scenes.mesh_object(points, quads)
    hg.blender.compute(obj, points=[(0, 0, 1)])
    found = in_geometry_nodes(obj, "DISTANCE", {}, "Direction", "FLOAT_VECTOR")
    south = points * points[:, 2:] - (0, 0, 1)
    clear = np.abs(points[:, 2]) < 0.9
    assert_allclose(
        found[clear], south[clear] / shapes.straight(south[clear], 0)[:, None], atol=0.05
    )


@pytest.mark.parametrize("engine", ["CYCLES", EEVEE])
def test_shader_groups(obj, engine, tmp_path):
    scenes.look_down(engine)
    points, distance = scenes.points(obj), hg.blender.distance(obj, radius=RADIUS)
    inner = np.abs(points).max(axis=1) < 0.99
    for number, (kind, inputs, output, exact) in enumerate(CASES):
        found = in_shader(obj, kind, inputs, output, tmp_path / f"{number}.exr")
        assert_allclose(
            found[inner, 0], exact(distance)[inner], atol=0.02, err_msg=f"{kind} {output}"
        )
    clear = inner & (distance > 0.5) & (distance < 1)
    found = in_shader(obj, "DISTANCE", {}, "Direction", tmp_path / "direction.exr")
    assert_allclose(found[clear], points[clear] / distance[clear, None], atol=0.15)


def test_groups_are_made_once_and_are_tidy(obj):
    counts = []
    for _ in range(2):
        for kind, tree_type in itertools.product(
            ("DISTANCE", "FALLOFF", "RINGS"), ("GEOMETRY", "SHADER")
        ):
            ops.add_node(kind=kind, tree_type=tree_type)
        for kind in ("PREVIEW", "DISSOLVE", "SCATTER"):
            ops.add_setup(kind=kind)
        counts.append((len(bpy.data.node_groups), len(bpy.data.materials)))
    assert counts[0] == counts[1]
    for tree in bpy.data.node_groups:
        assert all(w.is_valid and w.from_node.location.x < w.to_node.location.x for w in tree.links)
        for one, other in itertools.combinations(tree.nodes, 2):
            assert (one.location - other.location).length > 60


def test_the_preview_keeps_the_materials_and_draws_isolines(obj, tmp_path):
    obj.active_material = own = bpy.data.materials.new("Own")
    modifier = hg.blender.add_setup(obj, "PREVIEW")
    assert obj.data.materials[:] == [own]
    material = modifiers.get_input(modifier, "Material")
    rings = next(node for node in material.node_tree.nodes if "Spacing" in node.inputs)
    rings.inputs["Spacing"].default_value = 0.3
    scenes.linked("Sun", bpy.data.lights.new("Sun", "SUN")).rotation_euler.x = 1
    scenes.look_down()
    bpy.context.scene.cycles.samples = 32
    red = scenes.render(tmp_path / "preview.exr")[scenes.CENTRE :, 0]
    assert red[[3, 6]].max() < 0.5 * red[[1, 2, 4, 5]].min()


@pytest.mark.parametrize("kind", ["DISSOLVE", "GROW"])
def test_dissolve_and_grow(obj, kind):
    modifier = hg.blender.add_setup(obj, kind)
    assert 0 < len(scenes.evaluated(obj).data.polygons) < len(obj.data.polygons)
    modifiers.set_input(modifier, "Radius", 0.5)
    modifiers.set_input(modifier, "Roughness", 0.0)
    radii = np.array([face.center.length for face in scenes.evaluated(obj).data.polygons])
    assert radii.max() < 0.5 if kind == "GROW" else radii.min() > 0.49


@pytest.mark.parametrize("has_model", [False, True])
def test_scatter_thins_out_with_distance(obj, has_model):
    modifier = hg.blender.add_setup(obj, "SCATTER")
    if has_model:
        modifiers.set_input(modifier, "Object", scenes.sheet(2))
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    found = [
        (i.matrix_world.translation.length, len(i.object.data.vertices))
        for i in instances
        if i.is_instance
    ]
    radii, sizes = np.array(found).T
    assert set(sizes) == {4 if has_model else 9}
    assert len(radii) > 100 and radii.max() < RADIUS / 2 + 0.1
    assert (radii < 0.2).sum() / 0.04 > 1.3 * ((radii > 0.3) & (radii < 0.5)).sum() / 0.16


def test_renaming_takes_modifiers_and_materials_along(obj):
    obj.modifiers.new("Push", "DISPLACE").vertex_group = "edge_weight"
    dissolve, preview = (hg.blender.add_setup(obj, kind) for kind in ("DISSOLVE", "PREVIEW"))
    faces = len(scenes.evaluated(obj).data.polygons)
    hg.blender.fields(obj)["edge"].name = "moss"
    assert (obj.modifiers[0].vertex_group, modifiers.get_input(dissolve, "Name")) == (
        "moss_weight",
        "moss",
    )
    assert len(scenes.evaluated(obj).data.polygons) == faces
    tree = modifiers.get_input(preview, "Material").node_tree
    used = [node for node in tree.nodes if node.type == "GROUP"]
    assert all(
        "moss" in node.node_tree.name and any(s.is_linked for s in node.outputs) for node in used
    )
