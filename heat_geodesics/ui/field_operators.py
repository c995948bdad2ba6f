"""Operators that make and manage fields."""

from collections import Counter
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..actions import renaming, viewport
from ..contact import members
from ..core.util.progress import Steps
from ..data.units import length_text
from ..errors import FieldError
from ..fields import names, settings, storage
from ..fields.storage import Field
from ..images import baked
from . import forms
from .base import Action, Job, OnField, keep_for_undo

_ONCE: Any = {"SKIP_SAVE"}
# The settings that the panel offers to change in one click.
_OFFERED = {
    "shape": "Measure on the mesh that the modifiers make, and not only on its cage",
    "bridge_gaps": "Let distance cross to separate parts that touch, or nearly do",
    "source": "Measure from where the object touches, and not from its origin",
    "radius": "Measure only as far as a radius, or else to the farthest vertex",
}


def _as_operator_property(name: str) -> Any:
    if name in settings.POINTERS:
        texts = {key: settings.ALL[name].keywords[key] for key in ("name", "description")}
        return StringProperty(**texts, options=_ONCE)
    return settings.redeclared(name, options=_ONCE)


class Compute(Job):
    bl_idname = "heat_geodesics.compute"
    bl_label = "Geodesic Distance"
    bl_description = "Measure distance along the surface, from the selection or another source"
    __annotations__ = {
        "name": StringProperty(
            name="Name",
            description="The field to make or update",
            default=names.DEFAULT,
            options=_ONCE,
        ),
        **{name: _as_operator_property(name) for name in settings.ALL},
        "use_show": BoolProperty(
            name="Show in Viewport",
            description="Switch the viewport to a new field's colors",
            default=True,
        ),
    }

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return cls.bl_description if properties.name else "Add another field, from the selection"

    def prepare(self, context: bpy.types.Context) -> None:
        obj: Any = context.object
        given = self.properties
        if not self.is_given("name"):
            field = storage.active_field(obj)
            given.name = field.name if field else names.DEFAULT
        if not given.name:
            given.name = names.unused(obj, names.DEFAULT)
        others = [other for other in context.selected_objects if other != obj]
        key, guess = {
            "VERTEX_GROUP": ("source_group", obj.vertex_groups.active),
            "ATTRIBUTE": ("source_attribute", obj.data.attributes.active),
            "OBJECT": ("source_object", others[0] if others else None),
            "CONTACT": ("source_object", others[0] if others else None),
            "COLLECTION": ("source_collection", bpy.data.collections.get(context.collection.name)),
        }.get(given.source, ("", None))
        known = getattr(storage.fields_of(obj).get(given.name), key, None)
        has_collection = given.source == "CONTACT" and given.source_collection
        if guess and not (known or has_collection or self.is_given(key)):
            setattr(given, key, guess.name)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import computing
        from ..measure.sources import Capture

        given, active = self.properties, context.object
        objects = [active]
        if context.mode == "EDIT_MESH":
            objects += [
                obj for obj in context.objects_in_mode_unique_data if obj.data != active.data
            ]
        unseen = [obj for obj in objects if is_flat(storage.fields_of(obj).get(given.name))]
        changes = {key: getattr(given, key) for key in settings.ALL if self.is_given(key)}
        fields = yield from computing.compute(objects, given.name, changes, Capture())
        # Adjust Last Operation then shows the field's own settings.
        settings.copy_to_operator(fields[0], given)
        for obj in unseen:
            if given.use_show and not is_flat(storage.fields_of(obj).get(given.name)):
                for holder in members.holders(obj, storage.find(obj, given.name)):
                    viewport.show(*holder)
        report(self, fields)

    def draw(self, context: bpy.types.Context) -> None:
        layout = forms.split(self.layout)
        layout.prop(self.properties, "name")
        forms.source(layout, self.properties, context.object)
        forms.main(layout, self.properties)
        for title, draw in forms.SECTIONS.items():
            header, body = layout.panel(f"heat_geodesics_{title}", default_closed=True)
            header.label(text=title)
            if body:
                draw(body, self.properties, context.object)


class Update(OnField, Job):
    bl_idname = "heat_geodesics.update"
    bl_label = "Update Field"
    bl_description = "Measure again from the sources that the field has"
    __annotations__ = {
        key: settings.redeclared(key, options={"SKIP_SAVE", "HIDDEN"}) for key in _OFFERED
    }

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        given = (text for key, text in _OFFERED.items() if properties.is_property_set(key))
        return next(given, cls.bl_description)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import recording

        obj, field = self.target(context)
        changes = {key: getattr(self.properties, key) for key in _OFFERED if self.is_given(key)}
        report(self, (yield from recording.update(obj, field, changes)))


class Rename(OnField, Action):
    bl_idname = "heat_geodesics.rename"
    bl_label = "Rename Field"
    bl_description = "Rename the field and its outputs. All that uses them follows"
    bl_property = "new_name"
    __annotations__ = {
        "new_name": StringProperty(name="Name", description="The new name", options=_ONCE)
    }

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Any:
        keep_for_undo(context)
        self.properties.new_name = storage.active_field(context.object).name
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> None:
        obj, field = self.target(context)
        renaming.rename(obj, field, self.properties.new_name)
        _report_problem(self, field)


class Remove(OnField, Action):
    bl_idname = "heat_geodesics.remove"
    bl_label = "Remove Field"
    bl_description = "Remove the field with its outputs, regions and effects"

    def run(self, context: bpy.types.Context) -> None:
        from ..actions import computing

        computing.remove(*self.target(context))


class SelectSources(OnField, Action):
    bl_idname = "heat_geodesics.select_sources"
    bl_label = "Select Sources"
    bl_description = "Select what the field measures from"

    def run(self, context: bpy.types.Context) -> None:
        from ..actions import computing

        count = computing.select_sources(*self.target(context))
        self.report({"INFO"}, f"{count:,} vertices selected")


class Show(OnField, Action):
    bl_idname = "heat_geodesics.show"
    bl_label = "Show Field"
    bl_description = "Show this field's colors, or its weights in Weight Paint. Again to go back"
    __annotations__ = {
        "hide": BoolProperty(name="Hide", description="Go back to the view before", options=_ONCE)
    }

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Any:
        if not self.is_given("hide"):
            self.properties.hide = viewport.is_shown(*self.target(context))
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> None:
        obj, field = self.target(context)
        if not (self.properties.hide or field.owns_color or obj.mode == "WEIGHT_PAINT"):
            raise FieldError("The field has no colors. Turn on Color Attribute under Outputs")
        for holder in members.holders(obj, field):
            viewport.hide(*holder) if self.properties.hide else viewport.show(*holder)


class Bake(OnField, Job):
    bl_idname = "heat_geodesics.bake"
    bl_label = "Bake Field"
    bl_description = "Store the field on each frame, so that it renders without the add-on"
    __annotations__ = {
        "start": IntProperty(
            name="Start", description="By default the scene's first frame", options=_ONCE
        ),
        "end": IntProperty(
            name="End", description="By default the scene's last frame", options=_ONCE
        ),
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import baking

        for key in ("start", "end"):
            if not self.is_given(key):
                setattr(self.properties, key, getattr(context.scene, f"frame_{key}"))
        obj, field = self.target(context)
        yield from baking.bake(obj, field, self.properties.start, self.properties.end)
        _report_problem(self, field)


class BakeImage(OnField, Job):
    bl_idname = "heat_geodesics.bake_image"
    bl_label = "Bake to Image"
    bl_description = "Store the field at each pixel of the active UV map, in a packed image"
    __annotations__ = {
        "size": IntProperty(
            name="Size",
            description="Width and height",
            default=1024,
            min=1,
            soft_max=8192,
            subtype="PIXEL",
        ),
        "values": EnumProperty(
            name="Values",
            description="What the pixels hold",
            items=[(kind, kind.title(), text) for kind, text in baked.KINDS.items()],
        ),
        "margin": IntProperty(
            name="Margin",
            description="How far islands are extended",
            default=8,
            min=0,
            soft_max=64,
            subtype="PIXEL",
        ),
        "tile": IntProperty(
            name="Tile", description="The UDIM tile", default=1001, min=1001, max=2000
        ),
        "all_tiles": BoolProperty(
            name="All Tiles", description="Bake each UDIM tile that has faces, into one image"
        ),
        "use_material": BoolProperty(
            name="Add to Material",
            description="Also make it the base color of the object's materials, where that is free",
        ),
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..actions import imaging

        given: Any = self.properties
        tile = None if given.all_tiles else given.tile
        options = given.size, given.values, given.margin, tile, given.use_material
        remarks: list[str] = []
        image = yield from imaging.bake(*self.target(context), *options, remarks)
        if given.use_material:
            viewport.show_materials()
        done = f'Baked "{image.name}", and packed it into the file'
        self.report({"INFO"}, ". ".join([done, *remarks]))


class DeleteBake(OnField, Action):
    bl_idname = "heat_geodesics.delete_bake"
    bl_label = "Delete Bake"
    bl_description = "Discard the stored frames, and let the field change again"

    def run(self, context: bpy.types.Context) -> None:
        from ..actions import baking

        baking.delete(*self.target(context))


def is_flat(field: Field | None) -> bool:
    """Then there is nothing to see."""
    return field is None or not (field.largest or field.least or field.radius)


def _report_problem(operator: bpy.types.Operator, field: Field) -> None:
    if problem := field.problem or names.advice(field.name):
        operator.report({"WARNING"}, problem)


def report(operator: bpy.types.Operator, fields: list[Field]) -> None:
    largest = max(field.largest for field in fields)
    missed: Counter[str] = Counter()
    for field in fields:
        missed[field.reason] += field.unreached
    notes = [f"{count:,} vertices not reached: {why}" for why, count in missed.items() if count]
    warnings = [text for f in fields for text in (f.problem, names.advice(f.name)) if text]
    text = ". ".join([f"Largest distance {length_text(largest)}", *notes, *dict.fromkeys(warnings)])
    operator.report({"WARNING" if warnings else "INFO"}, text)


CLASSES = (Compute, Update, Rename, Remove, SelectSources, Show, Bake, BakeImage, DeleteBake)
