"""What the sidebar says and offers, and what its tools do to the viewport."""

from types import SimpleNamespace

import bpy
import pytest
import scenes

import heat_geodesics as hg
from heat_geodesics.actions import viewport
from heat_geodesics.ui import pick, status

ops = bpy.ops.heat_geodesics


def shading(kind, color_type="OBJECT"):
    (view,) = (a.spaces.active.shading for a in bpy.context.screen.areas if a.type == "VIEW_3D")
    view.type = "SOLID"
    view.color_type, view.type = color_type, kind
    viewport._before_materials.clear()
    return view


def mode_of(view):
    return view.type, view.color_type


class Picker:
    """Pick's own methods, given the events that only a window could send."""

    start, follow, cancel = pick.Pick.start, pick.Pick.follow, pick.Pick.cancel

    def take_mouse(self, context, keys):
        pass

    def _under_mouse(self, context, event):
        return 0.5, 0, 0

    def send(self, kind, value="PRESS"):
        self.follow(bpy.context, SimpleNamespace(type=kind, value=value, alt=False, shift=False))


def clicked():
    picker = Picker()
    picker.start(bpy.context)
    picker.send("LEFTMOUSE")
    picker.send("LEFTMOUSE", "RELEASE")
    return picker


@pytest.mark.parametrize("kind", ["SOLID", "WIREFRAME", "MATERIAL", "RENDERED"])
@pytest.mark.parametrize("is_confirmed", [True, False])
def test_pick_shows_its_result_and_the_shading_comes_back(kind, is_confirmed):
    view, obj = shading(kind), scenes.sheet()
    picker = clicked()
    assert mode_of(view) == ("SOLID", "VERTEX")
    assert obj.data.color_attributes.active_color_name == "geodesic_color"
    if is_confirmed:
        picker.send("RET")
        assert mode_of(view) == ("SOLID", "VERTEX")
        ops.show(hide=True)
    else:
        picker.cancel(bpy.context)
    assert mode_of(view) == (kind, "OBJECT")


@pytest.mark.parametrize("is_confirmed", [True, False])
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_pick_lends_colors_to_a_field_without_them(is_confirmed, mode):
    view, obj = shading("SOLID"), scenes.sheet()
    hg.blender.compute(obj, use_color=False)
    scenes.mode(mode)
    picker = clicked()
    assert viewport.is_shown(obj, hg.blender.fields(obj)["geodesic"])
    picker.send("RET") if is_confirmed else picker.cancel(bpy.context)
    assert obj.mode == mode
    scenes.mode("OBJECT")
    assert not hg.blender.fields(obj)["geodesic"].use_color and not obj.data.color_attributes
    assert mode_of(view) == ("SOLID", "OBJECT")
    scenes.assert_distance(obj, (0.5, 0, 0) if is_confirmed else (0, 0, 0))


@pytest.mark.parametrize("is_on", [True, False])
def test_pick_keeps_materials_only_if_they_show_the_field(is_on):
    view, obj = shading("MATERIAL"), scenes.sheet()
    hg.blender.compute(obj)
    ops.add_setup(kind="PREVIEW")
    obj.modifiers[-1].show_viewport = is_on
    clicked().send("RET")
    assert view.type == ("MATERIAL" if is_on else "SOLID")


@pytest.mark.parametrize("kind", ["SOLID", "WIREFRAME", "MATERIAL"])
@pytest.mark.parametrize("is_shown_again", [True, False])
def test_the_shading_comes_back_after_several_tools(kind, is_shown_again):
    view = shading(kind)
    scenes.sheet()
    ops.compute()
    ops.add_setup(kind="PREVIEW")
    assert (view.type, viewport.type_before_materials(view)) == ("MATERIAL", "SOLID")
    if is_shown_again:
        ops.show()
    ops.remove()
    assert mode_of(view) == (kind, "OBJECT")


def test_a_cancelled_pick_keeps_the_way_back_from_materials():
    view = shading("WIREFRAME")
    scenes.sheet()
    viewport.show_materials()
    picker = clicked()
    assert not viewport.type_before_materials(view)
    picker.cancel(bpy.context)
    assert viewport.type_before_materials(view) == "WIREFRAME"


def test_a_shading_that_the_artist_chose_since_stays():
    view = shading("SOLID")
    scenes.sheet()
    ops.compute()
    view.type = "MATERIAL"
    ops.remove()
    assert mode_of(view) == ("MATERIAL", "OBJECT") and not viewport.type_before_materials(view)


def subdivided():
    scenes.sheet().modifiers.new("Subdivision", "SUBSURF")


def two_parts():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1.005, 0, 0), (2, 0, 0), (2, 1, 0)]
    scenes.select(scenes.mesh_object(points, [(0, 1, 2), (3, 4, 5)]), [0])


def wire():
    scenes.select(scenes.mesh_object([(0, 0, 0), (1, 0, 0)], edges=[(0, 1)]), [0])


@pytest.mark.parametrize(
    ("make", "reason", "button"),
    [
        (subdivided, "not the mesh that you see", "Use Evaluated"),
        (two_parts, "3 vertices not reached: on 1 separate part", "Bridge Gaps"),
        (wire, "cannot color points or bare edges", "Show with a Material"),
    ],
)
def test_an_offered_button_has_its_reason_and_removes_it(make, reason, button):
    make()
    ops.compute()
    obj = bpy.context.object
    ((text, offer),) = status.notes(obj, hg.blender.fields(obj)["geodesic"])
    assert reason in text and offer.text == button
    getattr(ops, offer.operator)(**offer.properties)
    assert status.notes(obj, hg.blender.fields(obj)["geodesic"]) == [("Up to date", "CHECKMARK")]


def test_update_turns_the_radius_on_and_off():
    obj = scenes.sheet()
    field = hg.blender.compute(obj)
    ops.update(radius=0.5)
    ops.update()
    assert field.radius == 0.5 and field.unreached
    ops.update(radius=0)
    assert not field.radius and not field.unreached
