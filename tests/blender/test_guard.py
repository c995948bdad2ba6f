"""No operator harms the artist's images, materials, UV maps or exports."""

import runpy
from pathlib import Path

import bpy
import guard
import pytest
import scenes
from guard import Use

import heat_geodesics as hg
from heat_geodesics.actions.picking import Picking


def pick(obj):
    picking = Picking(obj, "geodesic")
    picking.press((0.5, 0, 0), add=False)
    picking.release()
    picking.close()


def bake(obj):
    hg.blender.bake(obj, start=1, end=2)


def lay_logo(obj):
    if obj.name != "Guest":
        hg.blender.decal_image(obj, bpy.data.images["logo"])


def select_waist(obj):
    scenes.select(obj, [27, 30, 33])


TO_MATERIAL = {"size": 4, "values": "COLOR", "use_material": True}
test_no_harm = guard.test_of(
    Use("compute", {"name": "moss", "source": "BORDERS", "falloff": "CUSTOM"}),
    Use("update", {"shape": "EVALUATED"}),
    Use("pick", run=pick),
    Use("rename", {"new_name": "moss"}),
    Use("remove", prepare=lambda obj: hg.blender.add_setup(obj, "PREVIEW")),
    Use("show"),
    Use("select_sources"),
    Use("bake", {"start": 1, "end": 2}),
    Use("delete_bake", prepare=bake),
    Use("bake_image", {"size": 4}),
    Use("bake_image", TO_MATERIAL, changes=("look",), edits_materials=True),
    Use("decal", {"point": (0, 0.5, 0), "name": "badge", "image": "logo"}, edits_materials=True),
    Use("decal", {"point": (0, 0.5, 0)}, prepare=lay_logo),
    Use("decal_image", {"image": "logo"}, edits_materials=True),
    Use("remove_decal", prepare=lay_logo),
    Use("add_node", {"tree_type": "SHADER"}, edits_materials=True),
    Use("add_node", {"tree_type": "GEOMETRY"}),
    Use("add_setup", {"kind": "PREVIEW"}, changes=("look",)),
    Use("add_setup", {"kind": "DISSOLVE"}, changes=("shape",)),
    Use("isolines_to_curves", adds=1),
    Use("paths_to_curves", adds=1, prepare=select_waist),
    Use("cut_along_isoline", {"distance": 0.6}, changes=("shape",)),
    Use("measure", {"use_curve": True}, adds=1),
    Use("girth", {"use_curve": True}, adds=1, prepare=select_waist),
    Use("select_by_distance"),
    Use("grow_selection"),
    Use("select_ridges"),
    Use("mask_by_distance"),
    Use("regions", {"use_face_sets": True}),
    Use("even_points", {"use_object": True}, adds=1),
)


def test_every_operator_is_listed():
    for path in Path(__file__).parent.rglob("test_*.py"):
        if "guard.test_of(" in path.read_text(encoding="utf-8"):
            runpy.run_path(str(path))
    assert guard.listed == set(dir(bpy.ops.heat_geodesics))


def repaint(obj):
    bpy.data.images["Host geodesic Color"].pixels[0] = 0.5


def add_helper(obj):
    scenes.linked("Helper", obj.data.copy()).hide_viewport = True


def cover(obj):
    """Nothing of the artist's is lost in Blender, but glTF takes the active output."""
    tree = obj.active_material.node_tree
    tree.nodes.new("ShaderNodeOutputMaterial").is_active_output = True


@pytest.mark.parametrize("harm", [repaint, add_helper, cover])
def test_the_guard_sees_harm(harm, tmp_path):
    with pytest.raises(AssertionError, match=r"^\('(run|glb)'"):
        guard.check(Use("show", run=harm), "Host", tmp_path)
