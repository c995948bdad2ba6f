"""Large vertex groups are read by another route than small ones."""

import bpy
import numpy as np
import pytest
import scenes
from numpy.testing import assert_array_equal

import heat_geodesics as hg
from heat_geodesics.data import groups, modes


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("keys", [None, "relative", "absolute"])
def test_a_large_group_is_read_exactly_and_leaves_nothing(mode, keys):
    obj = scenes.sheet(151)
    scenes.group(obj, "Other", [0, 1, 2])
    weights = np.random.default_rng(0).integers(0, 5, 151**2).astype(np.float32) / np.float32(7)
    members = np.flatnonzero(weights)
    groups.write(obj.vertex_groups.new(name="Read"), weights[members], members=members)
    if keys:
        obj.shape_key_add()
        key = obj.shape_key_add()
        key.data[3].co.z, key.value = 1, 0.5
        key.keyframe_insert("value")
        obj.data.shape_keys.use_relative = keys == "relative"
    scenes.mode(mode)
    blocks = {block: block.users for block in bpy.data.user_map()}
    with modes.readable(obj) as data:
        assert_array_equal(groups.read(obj.vertex_groups["Read"], data), weights)
    assert {block: block.users for block in bpy.data.user_map()} == blocks


def test_a_large_mesh_with_no_weights():
    obj = scenes.sheet(151)
    assert not groups.read(obj.vertex_groups.new(), obj.data).any()


@pytest.mark.parametrize("shape", ["REST", "EVALUATED"])
def test_a_live_field_follows_a_large_group(shape):
    obj = scenes.sheet(151)
    obj.modifiers.new("Triangulate", "TRIANGULATE")
    scenes.group(obj, "Other", [5])
    scenes.group(obj, "Start", [0])
    hg.blender.compute(obj, source_group="Start", shape=shape, use_live=True)
    obj.vertex_groups["Start"].remove([0])
    obj.vertex_groups["Start"].add([151**2 // 2], 1, "REPLACE")
    obj.data.update()
    scenes.settle()
    scenes.assert_distance(scenes.evaluated(obj), 0)
