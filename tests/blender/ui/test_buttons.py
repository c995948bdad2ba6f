"""What a button does before an operator runs. With no window, Blender leaves that step out."""

import bpy
import pytest

import heat_geodesics as hg
from heat_geodesics.fields import settings
from heat_geodesics.ui.base import Job

SOURCES = [item[0] for item in settings.ALL["source"].keywords["items"]]


@pytest.fixture
def as_a_button(monkeypatch):
    run = Job.run
    monkeypatch.setattr(
        Job, "run", lambda self, context: self.prepare(context) or run(self, context)
    )


@pytest.mark.parametrize("source", sorted(set(SOURCES) - {"POINTS"}))
def test_each_source_makes_a_field_from_what_is_at_hand(as_a_button, source):
    bpy.context.scene.collection.children.link(collection := bpy.data.collections.new("Things"))
    view = bpy.context.view_layer
    bpy.ops.mesh.primitive_grid_add()
    grid = bpy.context.object
    view.active_layer_collection = view.layer_collection.children[collection.name]
    bpy.ops.mesh.primitive_cube_add(size=0.5)
    view.objects.active = grid
    grid.vertex_groups.new().add([0], 1, "REPLACE")
    grid.data.edges[0].use_seam = grid.data.edges[0].use_edge_sharp = True
    grid.data.attributes.new("Marked", "BOOLEAN", "POINT").data[0].value = True
    grid.data.attributes.active = grid.data.attributes["Marked"]
    assert bpy.ops.heat_geodesics.compute(source=source) == {"FINISHED"}
    field = hg.blender.fields(grid)["geodesic"]
    assert (field.source, field.unreached) == (source, 0)
