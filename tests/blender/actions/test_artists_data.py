"""No operator changes anything of the artist's, except what it exists to change."""

import bpy
import numpy as np
import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg

ops = bpy.ops.heat_geodesics
SELECTION = {".select_vert", ".select_edge", ".select_poly"}


@pytest.fixture
def everything():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=12, ring_count=8)
    obj = bpy.context.object
    mesh, points, rng = obj.data, scenes.points(obj), np.random.default_rng(0)
    mesh.shade_smooth()
    mesh.uv_layers.new(name="Lightmap")
    for name in ("Paint", "Dirt", "Wear"):
        colors = mesh.color_attributes.new(name, "BYTE_COLOR", "CORNER").data
        colors.foreach_set("color", rng.random(4 * len(colors)))
        scenes.group(obj, f"{name} Group", rng.choice(len(points), 20), rng.random())
    mesh.color_attributes.active_color_name, obj.vertex_groups.active_index = "Dirt", 1
    mesh.attributes.active = mesh.attributes["Lightmap"]
    normals = points + (0, 0.3, 0.6)  # noqa: RUF005
    mesh.normals_split_custom_set_from_vertices(normals / np.linalg.norm(normals, axis=1)[:, None])
    for name, size in (("Basis", 1.0), ("Swell", 1.2)):
        obj.shape_key_add(name=name).data.foreach_set("co", (points * size).ravel())
    mesh.shape_keys.key_blocks[1].driver_add("value").driver.expression = "frame / 10"
    obj.modifiers.new("Twist", "SIMPLE_DEFORM").vertex_group = "Wear Group"
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.new("Smooth", "SUBSURF").render_levels = 2
    obj.active_material = bpy.data.materials.new("Skin")
    scenes.select(obj, np.flatnonzero(points[:, 0] < -0.8))
    scenes.mode("EDIT")
    bpy.ops.mesh.hide()
    scenes.mode("OBJECT")
    scenes.select(obj, [points[:, 0].argmax(), points[:, 2].argmax()])
    scenes.linked("Empty", location=(1, 1, 1)).hide_viewport = True
    scenes.mode("EDIT")
    scenes.mode("OBJECT")
    return obj


def plain(struct):
    kinds = {"BOOLEAN", "INT", "FLOAT", "STRING", "ENUM"}
    keys = (p for p in struct.bl_rna.properties if p.type in kinds and not p.is_readonly)
    return {
        p.identifier: np.array(getattr(struct, p.identifier), dtype=object).tolist() for p in keys
    }


def snapshot(obj):
    mesh, (attributes, groups, fields) = obj.data, scenes.contents(obj)
    colors = mesh.color_attributes
    areas = [area for area in bpy.context.screen.areas if area.type == "VIEW_3D"]
    selection = {name: np.flatnonzero(attributes.get(name)).tolist() for name in SELECTION}
    return (
        attributes
        | selection
        | {
            "names": sorted({*mesh.attributes.keys()} - SELECTION),
            "groups": list(groups.items()),
            "fields": (fields, mesh.is_property_set("heat_geodesics"), [*mesh.keys(), *obj.keys()]),
            "active": (
                colors.active_color_name,
                colors.default_color_name,
                obj.vertex_groups.active_index,
                [(uv.active, uv.active_render) for uv in mesh.uv_layers],
                obj.mode,
            ),
            "attribute": getattr(mesh.attributes.active, "name", ""),
            "normals": [normal.vector[:] for normal in mesh.corner_normals],
            "keys": [[point.co[:] for point in key.data] for key in mesh.shape_keys.key_blocks],
            "drivers": [d.driver.expression for d in mesh.shape_keys.animation_data.drivers],
            "modifiers": [plain(modifier) for modifier in obj.modifiers],
            "scene": (bpy.context.scene.frame_current, plain(bpy.context.scene.tool_settings)),
            "view": [plain(area.spaces.active.shading) for area in areas],
            "objects": [(o.name, o.hide_viewport, o.users_collection) for o in bpy.data.objects],
            "blocks": [
                kind.keys() for kind in (bpy.data.meshes, bpy.data.materials, bpy.data.node_groups)
            ],
        }
    )


# Each operator, its options, and the parts of a snapshot that it exists to change.
CASES = [
    ("update", {}, set()),
    ("compute", {"source": "OBJECT", "source_object": "Empty"}, set()),
    ("compute", {"shape": "DEFORMED", "use_color": False}, set()),
    ("compute", {"use_vertex_group": False, "method": "FAST"}, set()),
    ("compute", {"shape": "EVALUATED", "falloff": "CUSTOM"}, set()),
    ("compute", {"use_direction": True}, set()),
    ("compute", {"use_direction": True, "shape": "EVALUATED"}, set()),
    ("bake_image", {"size": 16}, set()),
    ("rename", {"new_name": "moss"}, set()),
    ("show", {}, set()),
    ("bake", {"start": 2, "end": 3}, set()),
    *(("add_setup", {"kind": kind}, set()) for kind in ("DISSOLVE", "GROW", "SCATTER")),
    ("add_setup", {"kind": "PREVIEW"}, {"view"}),
    ("regions", {}, set()),
    ("regions", {"use_face_sets": True}, {".sculpt_face_set", "names"}),
    ("measure", {}, set()),
    ("isolines_to_curves", {}, {"objects"}),
    ("mask_by_distance", {}, {".sculpt_mask", "names"}),
    ("select_sources", {}, set()),
    ("select_by_distance", {}, SELECTION),
    ("grow_selection", {"length": 0.6}, SELECTION),
    ("select_ridges", {}, SELECTION),
    ("even_points", {}, SELECTION),
]


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "WEIGHT_PAINT"])
@pytest.mark.parametrize(("name", "options", "allowed"), CASES)
def test_an_operator_and_then_remove(everything, mode, name, options, allowed):
    before = snapshot(everything)
    scenes.mode("OBJECT" if (name, mode) == ("bake", "EDIT") else mode)
    ops.compute()
    assert getattr(ops, name)(**options) == {"FINISHED"}
    ops.remove()
    scenes.mode("OBJECT")
    after = snapshot(everything)
    if mode == "EDIT" and (
        "select" in name or allowed == SELECTION
    ):  # any new selection does that in Edit Mode
        allowed = {"attribute", *allowed}
    changed = {key for key in before | after if before.get(key) != after.get(key)} - allowed
    assert not {key: (before.get(key), after.get(key)) for key in changed}


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "WEIGHT_PAINT"])
def test_a_decal_and_then_remove(everything, mode):
    everything.data.uv_layers["Lightmap"].active_render = True
    image, before = bpy.data.images.new("Logo", 4, 4), snapshot(everything)
    scenes.mode(mode)
    assert ops.decal(point=(1, 0, 0), size=0.8) == {"FINISHED"}
    assert ops.decal_image(image=image.name) == {"FINISHED"}
    scenes.mode("OBJECT")
    during = snapshot(everything)
    assert during["active"][3].pop() == (False, False)
    changed = {key for key in before | during if before.get(key) != during.get(key)}
    assert changed == {"decal", ".hg.decal.decal", "names", "blocks"}
    scenes.mode(mode)
    assert ops.remove_decal() == {"FINISHED"}
    scenes.mode("OBJECT")
    assert snapshot(everything) == before


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("shape", ["REST", "DEFORMED"])
def test_girth_changes_nothing(everything, mode, shape):
    for key in everything.data.shape_keys.key_blocks[0].data, everything.data.vertices:
        for point in key:
            point.co.xy *= 0.6 + abs(point.co.z)
    points = scenes.points(everything)
    scenes.select(everything, np.flatnonzero((abs(points[:, 2]) < 0.01) & (points[:, 0] > -0.4)))
    before = snapshot(everything)
    scenes.mode(mode)
    assert ops.girth(shape=shape) == {"FINISHED"}
    scenes.mode("OBJECT")
    assert snapshot(everything) == before


def test_only_show_changes_what_is_active(everything):
    before = snapshot(everything)["active"]
    ops.compute(use_show=False)
    ops.regions()
    ops.rename(new_name="moss")
    assert snapshot(everything)["active"] == before
    ops.show()
    assert snapshot(everything)["active"] == ("moss_color", *before[1:])


def test_a_mesh_with_no_layers_gets_none_active():
    obj = scenes.sheet()
    hg.blender.compute(obj)
    colors = obj.data.color_attributes
    assert (colors.active_color_name, colors.default_color_name) == ("", "")
    assert obj.vertex_groups.active is None


def test_a_cut_keeps_normals_keys_and_hidden_parts(everything):
    mesh, count = everything.data, len(everything.data.vertices)
    mesh.shape_keys.reference_key.data[5].co.z += 0.1

    def state():
        normals = np.zeros((len(mesh.vertices), 3))
        normals[scenes.values(everything, ".corner_vert")] = snapshot(everything)["normals"]
        hidden = [
            np.sum([e.hide for e in kind]) for kind in (mesh.vertices, mesh.edges, mesh.polygons)
        ]
        return normals[:count], np.array(snapshot(everything)["keys"])[:, :count], hidden

    before = state()
    hg.blender.compute(everything, vertices=[scenes.points(everything)[:, 2].argmax()])
    assert hg.blender.cut_along_isoline(everything, 1.4) > 5
    for was, now in zip(before, state(), strict=True):
        assert_allclose(now, was, atol=2e-3)
    basis, swell = np.array(snapshot(everything)["keys"])[:, count:]
    assert_allclose(swell, 1.2 * basis, atol=0.13)


def make_group(obj, name):
    obj.vertex_groups.remove(obj.vertex_groups[name])
    scenes.group(obj, name, range(len(obj.data.vertices)), 0.3)
    return lambda: scenes.weights(obj, name)


def make_attribute(obj, name):
    old = obj.data.attributes[name]
    kind = old.data_type
    obj.data.attributes.remove(old)
    values = obj.data.attributes.new(name, kind, "POINT").data
    key, width = ("value", 1) if kind == "FLOAT" else ("color", 4)
    values.foreach_set(key, np.full(width * len(values), 0.7))
    return lambda: scenes.values(obj, name)


@pytest.mark.parametrize("radius", [0, 0.25])
@pytest.mark.parametrize(
    ("make", "name"),
    [
        (make_group, "geodesic_weight"),
        (make_attribute, "geodesic_color"),
        (make_attribute, "geodesic"),
    ],
)
def test_what_the_artist_makes_under_a_freed_name_is_theirs(make, name, radius):
    obj = scenes.sheet()
    hg.blender.compute(obj, radius=radius)
    read = make(obj, name)
    theirs = read()
    with pytest.raises(hg.blender.FieldError, match=f'"{name}" that is not the field'):
        hg.blender.update(obj)
    hg.blender.rename(obj, "geodesic", "moss")
    hg.blender.update(obj)
    hg.blender.remove(obj)
    assert_allclose(read(), theirs)


def test_outputs_stay_the_fields_own_through_edits():
    obj = scenes.sheet(7)
    hg.blender.compute(obj, falloff="SHARP", stripes=5)
    obj.modifiers.new("Smooth", "SUBSURF").levels = 2
    bpy.ops.object.modifier_apply(modifier="Smooth")
    scenes.sheet(40).location.z = 1
    scenes.activate(obj)
    bpy.ops.object.join()
    assert hg.blender.update(obj).unreached == 1600


def test_no_other_mesh_gets_a_property():
    hg.blender.compute(scenes.sheet())
    other = scenes.sheet(name="Other")
    scenes.select(other, [])
    scenes.settle()
    with pytest.raises(hg.blender.FieldError):
        hg.blender.compute(other)
    hg.blender.distance(other, [0])
    assert not hg.blender.fields(other) and not other.data.is_property_set("heat_geodesics")


def test_a_bake_warns_of_shape_keys(everything):
    field = hg.blender.compute(everything)
    hg.blender.bake(everything, start=1, end=2)
    assert "shape keys" in field.problem
    hg.blender.delete_bake(everything)
    assert not field.problem
