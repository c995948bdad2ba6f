"""All that refers to a field follows its name, or nothing changes."""

import pytest
import scenes
from numpy.testing import assert_allclose

import heat_geodesics as hg
from heat_geodesics.data import modifiers


@pytest.fixture
def obj():
    obj = scenes.sheet(9)
    hg.blender.compute(obj, vertices=[0, 80])
    return obj


def add_input(modifier, name, kind):
    return modifier.node_group.interface.new_socket(name, socket_type=f"NodeSocket{kind}")


def test_users_of_the_group(obj):
    hg.blender.regions(obj)
    obj.shape_key_add()
    aim = scenes.linked("Empty").constraints.new("DAMPED_TRACK")
    aim.target = obj
    obj.modifiers.new("Hair", "PARTICLE_SYSTEM")
    users = [
        (obj.shape_key_add(), "vertex_group"),
        (aim, "subtarget"),
        (obj.modifiers.new("Cloth", "CLOTH").settings, "vertex_group_mass"),
        (obj.modifiers["Cloth"].collision_settings, "vertex_group_self_collisions"),
        (obj.particle_systems[0], "vertex_group_density"),
        (obj.modifiers.new("Mix", "VERTEX_WEIGHT_MIX"), "vertex_group_b"),
    ]
    for suffix, chosen in (("weight", users[::2]), ("region_1", users[1::2])):
        for holder, key in chosen:
            setattr(holder, key, f"geodesic_{suffix}")
    hg.blender.rename(obj, "geodesic", "moss")
    assert [getattr(*user) for user in users] == ["moss_weight", "moss_region_1"] * 3
    assert obj.vertex_groups.keys() == ["moss_weight", "moss_region_0", "moss_region_1"]
    hg.blender.remove(obj)
    assert not obj.vertex_groups and "moss_region" not in obj.data.attributes


def test_nested_groups_and_inputs_by_identifier(obj):
    inner, move = scenes.nodes(
        obj, "GeometryNodeSetPosition", {"Offset": "GeometryNodeInputNamedAttribute"}
    )
    move.inputs["Offset"].links[0].from_node.inputs["Name"].default_value = "geodesic"
    outer = scenes.nodes(obj, "GeometryNodeGroup", node_tree=inner.node_group)[0]
    obj.modifiers.remove(inner)
    twins = [add_input(outer, "Twin", kind) for kind in ("Float", "String", "Material", "String")]
    slots = [
        modifiers.socket_slot(outer, twins[0], "attribute_name"),
        modifiers.socket_slot(outer, twins[3]),
    ]
    for slot in slots:
        slot.set("geodesic_weight")
    letters = outer.node_group.nodes.new("GeometryNodeStringToCurves").inputs["String"]
    letters.default_value = "geodesic"
    before = scenes.points(scenes.evaluated(obj))
    hg.blender.rename(obj, "geodesic", "moss")
    assert before[:, 2].max() > 1
    assert_allclose(scenes.points(scenes.evaluated(obj)), before)
    assert [slot.get() for slot in slots] == ["moss_weight"] * 2
    assert letters.default_value == "geodesic"


@pytest.mark.parametrize("name", ["moss", 'a "b"', "no\u00a0break\u3000space"])
def test_drivers(obj, name):
    gauge = scenes.linked("Gauge")
    driver = gauge.driver_add("location", 0).driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id_type, target.id = "MESH", obj.data
    target.data_path = 'attributes["geodesic"].data[2].value'
    hg.blender.rename(obj, "geodesic", name)
    hg.blender.rename(obj, name, "last")
    assert scenes.evaluated(gauge).location.x == pytest.approx(0.5)


def test_a_failure_halfway_changes_nothing(obj, monkeypatch):
    obj.modifiers.new("Push", "DISPLACE").vertex_group = "geodesic_weight"
    before, plain_set = scenes.contents(obj), modifiers.Slot.set

    def failing_set(slot, value):
        if value == "moss":
            raise RuntimeError("read-only")
        plain_set(slot, value)

    monkeypatch.setattr(modifiers.Slot, "set", failing_set)
    with pytest.raises(RuntimeError, match="read-only"):
        hg.blender.rename(obj, "geodesic", "moss")
    assert scenes.contents(obj) == before
    assert obj.modifiers["Push"].vertex_group == "geodesic_weight"


def test_a_region_name_that_is_taken(obj):
    hg.blender.regions(obj)
    scenes.group(obj, "moss_region_1", [0])
    with pytest.raises(hg.blender.FieldError, match="moss_region_1"):
        hg.blender.rename(obj, "geodesic", "moss")


def test_a_shared_material_is_left_and_named(obj):
    other = scenes.sheet(name="Other")
    hg.blender.compute(other)
    scenes.emit(obj, lambda tree: tree.nodes.new("ShaderNodeAttribute").outputs[0])
    node = obj.active_material.node_tree.nodes["Attribute"]
    node.attribute_name, other.active_material = "geodesic", obj.active_material
    hg.blender.rename(obj, "geodesic", "moss")
    assert node.attribute_name == "geodesic"
    assert '"Emit" still reads' in hg.blender.fields(obj)["moss"].problem


@pytest.mark.parametrize("name", ["heat", "density", "N"])
def test_names_that_cycles_has_too(name, tmp_path):
    obj = scenes.sheet()
    hg.blender.compute(obj, "first")
    scenes.emit(obj, lambda tree: scenes.shader_distance(tree, "first"))
    scenes.look_down()
    hg.blender.rename(obj, "first", name)
    inner = abs(scenes.points(obj)).max(axis=1) < 0.99
    seen = scenes.render(tmp_path / "shot.exr")[inner, 0]
    assert_allclose(seen, scenes.values(obj, name)[inner], atol=0.01)
