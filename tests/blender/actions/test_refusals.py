"""Each bad request gets a plain message, and changes nothing."""

import weakref

import bpy
import numpy as np
import pytest
import scenes

import heat_geodesics as hg
from heat_geodesics.core.util import memory
from heat_geodesics.measure import cache

ops = bpy.ops.heat_geodesics


def refused(obj, message, operator=ops.compute, **properties):
    before = repr(scenes.contents(obj))
    with pytest.raises(RuntimeError, match=message) as caught:
        operator(**properties)
    assert "Traceback" not in str(caught.value)
    assert repr(scenes.contents(obj)) == before


@pytest.mark.parametrize(
    "name", ["geodesic", "geodesic_weight", "geodesic_color", "geodesic_reached"]
)
def test_the_artists_own_names(name):
    obj = scenes.sheet()
    own = scenes.group(obj, name, [1])
    refused(obj, f'vertex group named "{name}"')
    obj.vertex_groups.remove(own)
    obj.data.attributes.new(name, "FLOAT", "POINT")
    refused(obj, f'attribute named "{name}"')


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "needs a name"),
        ("x" * 51, "too long"),
        ("position", "keeps the name"),
        (".a", "keeps the name"),
    ],
)
def test_names_that_cannot_be(name, message):
    refused(scenes.sheet(), message, name=name)


@pytest.mark.parametrize("name", ['a "b" \\ {c}', "距離", "a", "edge", "x" * 50])
def test_odd_names_stay_text(name):
    obj = scenes.sheet()
    ops.compute(name=name)
    ops.update(name=name)
    scenes.assert_distance(obj, 0, name)


def test_a_locked_group():
    obj = scenes.sheet()
    ops.compute()
    obj.vertex_groups[0].lock_weight = True
    scenes.select(obj, [0])
    refused(obj, "locked")
    refused(obj, "locked", ops.remove)


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({}, "Nothing is selected"),
        ({"source": "SEAMS"}, "marked as seams"),
        ({"source": "VERTEX_GROUP", "source_group": "Gone"}, 'no vertex group named "Gone"'),
        ({"source": "OBJECT", "source_object": "Gone"}, 'no object named "Gone"'),
        ({"source": "VERTEX_GROUP", "source_group": "geodesic_weight"}, "its own output"),
        ({"source": "CURSOR", "method": "VOLUME"}, "encloses no volume"),
        ({"source": "CURSOR", "use_signed": True}, "closed loop"),
    ],
)
def test_missing_sources(properties, message):
    obj = scenes.sheet()
    scenes.select(obj, [])
    refused(obj, message, **properties)


def test_a_nan_coordinate():
    obj = scenes.sheet()
    obj.data.attributes["position"].data.foreach_set(
        "vector", np.where(np.arange(1323) == 22, np.nan, scenes.points(obj).ravel())
    )
    refused(obj, "Vertex 7 .* NaN")


def test_other_kinds_of_object():
    with pytest.raises(RuntimeError, match="Select a mesh"):
        ops.compute()
    scenes.activate(scenes.linked("Empty"))
    with pytest.raises(RuntimeError, match="not a mesh"):
        ops.compute()


def test_an_evaluated_copy():
    with pytest.raises(hg.blender.FieldError, match="evaluated copy"):
        hg.blender.compute(scenes.evaluated(scenes.sheet()))


def test_linked_data(tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {scenes.sheet().data})
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.meshes = ["Sheet"]
    obj = scenes.activate(scenes.linked("Linked", wanted.meshes[0]))
    refused(obj, "linked")
    assert hg.blender.distance(obj).max() == pytest.approx(2**0.5)


def test_too_little_memory(monkeypatch):
    obj = scenes.sheet(250)
    monkeypatch.setattr(memory, "available", lambda: 6e7)
    with pytest.raises(RuntimeError, match=r"need about [\d.]+ GB.*Set a Radius"):
        ops.compute(method="FAST")
    assert not hg.blender.fields(obj)
    assert ops.compute(method="FAST", radius=0.2) == {"FINISHED"}


def test_idle_solvers_make_room(monkeypatch):
    hg.blender.compute(scenes.sheet(30))
    idle = weakref.ref(next(reversed(cache.prepared_shapes.values())).engine)
    monkeypatch.setattr(memory, "available", lambda: 6e7 if idle() else 1e10)
    obj = scenes.sheet(250)
    assert hg.blender.compute(obj, vertices=[0]).largest == pytest.approx(8**0.5, rel=1e-3)
    assert [prepared.count for prepared in cache.prepared_shapes.values()] == [250**2]


def test_a_field_from_a_newer_release():
    obj = scenes.sheet()
    hg.blender.compute(obj).format_version = 99
    refused(obj, "newer")


@pytest.mark.parametrize(
    "settings",
    [{"name": [0]}, {"radius": -1}, {"falloff": "STEEP"}, {"radios": 1}, {"vertices": [9999]}],
)
def test_bad_console_arguments_are_named(settings):
    with pytest.raises(hg.blender.FieldError, match=next(iter(settings))):
        hg.blender.compute(scenes.sheet(), **settings)
