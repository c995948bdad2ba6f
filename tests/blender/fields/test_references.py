"""Sources, carriers and node groups are known by reference and content, not by their names."""

import bmesh
import bpy
import guard
import numpy as np
import pytest
import scenes

import heat_geodesics as hg
from heat_geodesics.actions import writing


def field_of(obj):
    return hg.blender.fields(obj)["geodesic"]


@pytest.mark.parametrize("key", ["source_object", "source_collection"])
def test_undo_in_edit_mode_keeps_a_source_whose_name_another_took(key):
    obj, source = scenes.sheet(), scenes.linked("Source")
    other = scenes.linked("Other")
    if key == "source_collection":
        empty, source, other = source, *map(bpy.data.collections.new, ("Source", "Other"))
        source.objects.link(empty)
    hg.blender.compute(obj, **{key: source})
    source.name, other.name = "Hand", "Source"
    bpy.ops.ed.undo_push()
    scenes.mode("EDIT")
    bpy.ops.ed.undo_push()
    hg.blender.update(obj, radius=1)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    field = field_of(bpy.context.object)
    assert (field.radius, getattr(field, key).name) == (0, "Hand")


@pytest.mark.parametrize("use_live", [False, True])
@pytest.mark.parametrize("how", ["viewport", "data", "collection"])
def test_a_deleted_source_is_reported(how, use_live):
    obj, source = scenes.sheet(), scenes.linked("Source")
    settings = {"source_object": source}
    if how == "collection":
        settings = {"source_collection": bpy.data.collections.new("Sources")}
        settings["source_collection"].objects.link(source)
    hg.blender.compute(obj, use_live=use_live, **settings)
    obj.select_set(False)
    source.select_set(True)
    bpy.ops.object.delete() if how == "viewport" else bpy.data.objects.remove(source)
    scenes.settle()
    assert field_of(obj).is_stale and "Choose a" in field_of(obj).problem
    scenes.assert_distance(obj, 0)


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
@pytest.mark.parametrize("edit", ["subdivide", "reverse", "add"])
def test_a_picked_point_follows_a_move_and_a_new_topology_at_once(shape, edit):
    obj = scenes.sheet(9)
    obj.modifiers.new("Smooth", "SUBSURF").subdivision_type = "SIMPLE"
    hg.blender.compute(obj, points=[(0.3, 0.1, 0)], shape=shape)
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    bmesh.ops.scale(mesh, verts=mesh.verts, vec=(-2, 2, 2))
    if edit == "subdivide":
        bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=1, use_grid_fill=True)
    elif edit == "reverse":
        mesh.verts.sort(key=lambda vertex: -vertex.index)
    else:
        bmesh.ops.create_cube(mesh, size=0.5)
    mesh.to_mesh(obj.data)
    hg.blender.update(obj)
    reached = scenes.values(obj, "geodesic_reached")
    exact = np.linalg.norm(scenes.points(obj) - (-0.6, 0.2, 0), axis=1)
    np.testing.assert_allclose(scenes.values(obj)[reached], exact[reached], atol=2e-3)


@pytest.mark.parametrize("kind", ["ARRAY", "REMESH"])
def test_a_picked_point_stays_when_a_modifier_is_applied(kind):
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    hg.blender.compute(obj, points=[(0.6, 0.5, 1)])
    bpy.ops.object.modifier_apply(modifier=obj.modifiers.new("New", kind).name)
    assert hg.blender.update(obj).points[0].position[:] == pytest.approx((0.6, 0.5, 1), abs=0.01)


def test_the_object_that_sets_the_scale_may_be_renamed():
    first = scenes.sheet(name="A")
    second = scenes.linked("B", first.data)
    second.scale = 2, 2, 2
    largest = hg.blender.compute(second, use_live=True).largest
    second.name = "C"
    first.data.update_tag()
    scenes.settle()
    assert field_of(second).largest == largest


@pytest.mark.parametrize("how", ["set", "instance"])
def test_live_locks_each_scene_that_shows_it(how):
    shot, obj = bpy.context.scene, scenes.sheet()
    stage, parts = bpy.data.scenes.new("Stage"), bpy.data.collections.new("Parts")
    stage.collection.children.link(parts)
    parts.objects.link(obj)
    hg.blender.compute(obj, use_live=True)
    shot.collection.objects.unlink(obj)
    if how == "set":
        shot.background_set = stage
    else:
        holder = scenes.linked("Instance")
        holder.instance_type, holder.instance_collection = "COLLECTION", parts
    shot.render.use_lock_interface = False
    scenes.settle()
    assert shot.render.use_lock_interface


def test_any_failure_of_a_live_update_is_shown(monkeypatch):
    obj = scenes.sheet()
    hg.blender.compute(obj, use_live=True)
    monkeypatch.setattr(writing, "write", lambda *_: len(0))
    obj.scale.x = 2
    scenes.settle()
    assert field_of(obj).is_stale and "The update failed" in field_of(obj).problem


@pytest.mark.parametrize("is_enabled", [True, False])
@pytest.mark.parametrize("kind", ["Object", "Collection"])
def test_append_shows_no_carrier(kind, is_enabled, tmp_path):
    obj, path = scenes.sheet(), str(tmp_path / "a.blend")
    obj.modifiers.new("Smooth", "SUBSURF").subdivision_type = "SIMPLE"
    hg.blender.compute(obj, shape="EVALUATED")
    hg.blender.bake(obj, start=1, end=2)
    parts = bpy.data.collections.new("Sheet")
    parts.objects.link(obj)
    bpy.context.scene.collection.children.link(parts)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    guard.empty_file()
    hg.register() if is_enabled else hg.unregister()
    bpy.ops.wm.append(directory=f"{path}/{kind}/", filename="Sheet")
    others = [other for other in bpy.context.scene.objects if other.name != "Sheet"]
    assert not [o for o in others if is_enabled or o.display_type != "BOUNDS" or not o.hide_render]
    scenes.assert_distance(scenes.evaluated(bpy.data.objects["Sheet"]), 0)
    if is_enabled:
        hg.blender.remove(bpy.data.objects["Sheet"])
        assert bpy.data.objects.keys() == ["Sheet"]


def test_a_group_that_the_artist_has_changed_is_theirs(tmp_path):
    obj = scenes.sheet()
    hg.blender.compute(obj)
    name = hg.blender.add_setup(obj, "DISSOLVE").node_group.name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.revert_mainfile()
    obj, theirs = bpy.context.object, bpy.data.node_groups[name]
    assert hg.blender.add_setup(obj, "GROW").node_group == theirs
    theirs.nodes.new("ShaderNodeMath")
    assert hg.blender.add_setup(obj, "GROW").node_group != theirs
    hg.blender.remove(obj)
    assert [tree for tree in bpy.data.node_groups if "Dissolve" in tree.name] == [theirs]


def test_renaming_keeps_the_artists_changes_to_a_shader_group(tmp_path):
    obj = scenes.sheet()
    hg.blender.compute(obj)
    scenes.emit(obj, scenes.shader_distance)
    scenes.look_down()
    group = obj.active_material.node_tree.nodes["Group"].node_tree
    twice, result = (
        group.nodes.new("ShaderNodeMath"),
        group.nodes["Group Output"].inputs["Distance"],
    )
    for term in twice.inputs[:2]:
        group.links.new(result.links[0].from_socket, term)
    group.links.new(twice.outputs[0], result)
    hg.blender.rename(obj, "geodesic", "moss")
    found = scenes.render(tmp_path / "a.exr")[scenes.CENTRE + 5, 0]
    assert found == pytest.approx(1, abs=0.01)


def test_a_linked_group_is_not_built_on(tmp_path):
    path = str(tmp_path / "a.blend")
    bpy.data.libraries.write(path, {hg.blender.node_group("RINGS")})
    guard.empty_file()
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.node_groups = ["Geodesic Rings"]
    assert not hg.blender.node_group("RINGS").library
