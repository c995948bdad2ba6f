"""After any ordinary edits, a field is right or says that it is out of date."""

import random

import bpy
import numpy as np
import pytest
import scenes
import shapes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.measure import cache

ops = bpy.ops
RECIPES = {
    "seams": {"source": "SEAMS"},
    "object": {"source_object": "Empty", "use_live": True},
    "posed": {"source_object": "Empty", "shape": "DEFORMED"},
    "posed_live": {"source_group": "Start", "shape": "DEFORMED", "use_live": True},
    "seen": {"source_object": "Empty", "shape": "EVALUATED"},
    "seen_live": {"source": "SEAMS", "shape": "EVALUATED", "use_live": True},
    "fast": {"source": "BORDERS", "method": "FAST", "smoothing": 0.5},
}


def in_edit_mode(operator, share=1.0, **options):
    def edit(obj, rng):
        scenes.mode("OBJECT")
        count = len(obj.data.vertices)
        scenes.select(obj, rng.sample(range(count), max(int(share * count), 1)))
        scenes.mode("EDIT")
        operator(**options)
        scenes.mode(rng.choice(["EDIT", "OBJECT"]))

    return edit


def add_modifier(obj, rng):
    kind = rng.choice(["SIMPLE_DEFORM", "WAVE", "SUBSURF", "MIRROR", "SOLIDIFY", "BEVEL", "NODES"])
    if len(obj.modifiers) < 2 and len(obj.data.vertices) < 150:
        scenes.shuffle_by_nodes(obj) if kind == "NODES" else obj.modifiers.new(kind, kind)


def own_modifiers(obj):
    return [modifier for modifier in obj.modifiers if "Geodesic" not in modifier.name]


def apply_modifier(obj, rng):
    scenes.mode("OBJECT")
    for modifier in own_modifiers(obj)[:1]:
        if obj.data.shape_keys or not modifier.show_viewport:
            obj.modifiers.remove(modifier)
        else:
            ops.object.modifier_apply(modifier=modifier.name)


def toggle_modifier(obj, rng):
    for modifier in own_modifiers(obj)[-1:]:
        modifier.show_viewport ^= True


def shape_key(obj, rng):
    scenes.mode("OBJECT")
    if obj.data.shape_keys:
        ops.object.shape_key_remove(all=True, apply_mix=True)
        return
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data.foreach_set("co", (scenes.points(obj) * (1.4, 1, 2)).ravel())
    key.value = rng.random()


def transform(obj, rng):
    obj.scale.x, obj.rotation_euler.z = rng.uniform(0.5, 2), rng.random()


def apply_transform(obj, rng):
    scenes.mode("OBJECT")
    ops.object.transform_apply()


def move_source(obj, rng):
    bpy.data.objects["Empty"].location = [rng.uniform(-1, 1) for _ in range(3)]


def next_frame(obj, rng):
    bpy.context.scene.frame_set(rng.randrange(30))


def undo(obj, rng):
    ops.ed.undo()


def reopen(obj, rng):
    ops.wm.save_mainfile()
    ops.wm.revert_mainfile()
    ops.ed.undo_push()
    ops.ed.undo_push()


EDITS = [
    in_edit_mode(ops.mesh.sort_elements, type="RANDOMIZE", elements={"VERT", "EDGE", "FACE"}),
    in_edit_mode(ops.mesh.sort_elements, type="REVERSE", elements={"EDGE"}),
    in_edit_mode(ops.mesh.subdivide, 0.3),
    in_edit_mode(ops.mesh.delete, 0.01),
    in_edit_mode(ops.mesh.quads_convert_to_tris, 0.7),
    in_edit_mode(ops.mesh.mark_seam, 0.2),
    in_edit_mode(ops.transform.vertex_random, 0.2, offset=0.05),
    add_modifier,
    add_modifier,
    apply_modifier,
    toggle_modifier,
    shape_key,
    transform,
    apply_transform,
    move_source,
    next_frame,
    undo,
    reopen,
]


def attempt(function, *arguments, **settings):
    try:
        return function(*arguments, **settings)
    except hg.blender.FieldError:
        return None


def check(obj, rng):
    """Returns how many stored fields were compared."""
    warm = {name: attempt(hg.blender.distance, obj, **recipe) for name, recipe in RECIPES.items()}
    kept, compared = dict(cache.prepared_shapes), 0
    for name, recipe in RECIPES.items():
        cache.prepared_shapes.clear()
        cold = attempt(hg.blender.distance, obj, **recipe)
        assert (cold is None) == (warm[name] is None), name
        if cold is not None:
            assert_allclose(warm[name], cold, atol=1e-4, err_msg=name)
        # With no window nothing looks at a mesh in Edit Mode: the timer for that never fires.
        if obj.mode == "OBJECT" and not hg.blender.fields(obj)[name].is_stale:
            reached = scenes.values(obj, f"{name}_reached")
            stored = np.where(reached, scenes.values(obj, name), np.inf)
            assert_allclose(stored, cold, atol=1e-4, err_msg=name)
            compared += 1
    cache.prepared_shapes.update(kept)
    for name in rng.sample(list(RECIPES), 2):
        attempt(hg.blender.update, obj, name)
    return compared


@pytest.mark.parametrize("seed", range(4))
def test_random_edits(seed, tmp_path):
    rng = random.Random(seed)
    points, quads = shapes.quad_grid(np.linspace(0.1, 1.5, 7), np.linspace(-1, 1, 8))
    points[:, 2] = 0.2 * np.sin(3 * points[:, 0] + 2 * points[:, 1] ** 2)
    obj = scenes.mesh_object(points, quads)
    scenes.linked("Empty", location=(0.6, 0.3, 1))
    scenes.group(obj, "Start", [3, 30])
    for edge in obj.data.edges[5:9]:
        edge.use_seam = True
    for name, recipe in RECIPES.items():
        hg.blender.compute(obj, name, **recipe)
    ops.wm.save_as_mainfile(filepath=str(tmp_path / "edits.blend"))
    reopen(obj, rng)
    compared = 0
    for edit in rng.sample(EDITS, len(EDITS)):
        edit(bpy.context.object, rng)
        scenes.settle()
        ops.ed.undo_push()
        compared += check(bpy.context.object, rng)
    assert compared > 10
