"""Operators for the modelling tools."""

from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty

from ..core.util.progress import Steps
from ..fields import storage
from .base import Job, OnField, length_property

_THICKNESS = length_property("Thickness", "Of the curves. 0 leaves them as lines", min=0)
_EXTEND = BoolProperty(name="Extend", description="Keep what is selected already")


class _Tool(Job):
    # Lengths that start as a share of the field's largest distance, or else of the object's size.
    shares: dict[str, float] = {}

    def prepare(self, context: bpy.types.Context) -> None:
        field = storage.active_field(context.object)
        size = field.largest if field and field.largest else max(context.object.dimensions[:]) or 1
        for key, share in self.shares.items():
            if not self.is_given(key):
                setattr(self.properties, key, float(f"{size * share:.2g}"))

    def selects(self, steps: Steps[int]) -> Steps[None]:
        count = yield from steps
        self.report({"INFO"}, f"{count:,} vertices selected")


class IsolinesToCurves(OnField, _Tool):
    bl_idname = "heat_geodesics.isolines_to_curves"
    bl_label = "Isolines to Curves"
    bl_description = "Make curves that run at even steps of distance"
    __annotations__ = {
        "count": IntProperty(
            name="Count", description="How many steps", default=10, min=1, max=10_000
        ),
        "spacing": length_property("Spacing", "From one to the next. 0 uses the count", min=0),
        "thickness": _THICKNESS,
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import curves

        given = self.properties
        yield from curves.isolines(
            *self.target(context), given.count, given.spacing or None, given.thickness
        )


class CutAlongIsoline(OnField, _Tool):
    bl_idname = "heat_geodesics.cut_along_isoline"
    bl_label = "Cut Along Isoline"
    bl_description = "Add an edge loop at a distance from the sources"
    __annotations__ = {
        "distance": length_property("Distance", "From the sources, along the surface", 1.0)
    }
    shares = {"distance": 0.3}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import cut

        steps = cut.along_isoline(*self.target(context), self.properties.distance)
        yield from self.selects(steps)


class PathsToCurves(OnField, _Tool):
    bl_idname = "heat_geodesics.paths_to_curves"
    bl_label = "Paths to Curves"
    bl_description = "Make a curve along the shortest way from each selected vertex to the sources"
    __annotations__ = {"thickness": _THICKNESS}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import curves

        yield from curves.paths(*self.target(context), None, self.properties.thickness)


class SelectByDistance(OnField, _Tool):
    bl_idname = "heat_geodesics.select_by_distance"
    bl_label = "Select by Distance"
    bl_description = "Select the vertices in a range of distance from the sources"
    __annotations__ = {
        "minimum": length_property("Minimum", "The least distance to select"),
        "maximum": length_property("Maximum", "The largest distance to select", 1.0),
        "extend": _EXTEND,
    }
    shares = {"maximum": 0.3}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import selecting

        given = self.properties
        span = sorted([given.minimum, given.maximum])
        steps = selecting.by_distance(*self.target(context), span[0], span[1], given.extend)
        yield from self.selects(steps)


class GrowSelection(_Tool):
    bl_idname = "heat_geodesics.grow_selection"
    bl_label = "Grow Selection by Length"
    bl_description = "Also select all that is within a length of the selection, along the surface"
    __annotations__ = {"length": length_property("Length", "How far to grow", 0.1, min=1e-6)}
    shares = {"length": 0.1}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import selecting

        yield from self.selects(selecting.grow(context.object, self.properties.length))


class SelectRidges(OnField, _Tool):
    bl_idname = "heat_geodesics.select_ridges"
    bl_label = "Select Ridges"
    bl_description = (
        "Select where shortest paths from two sides meet. From borders: the centre line"
    )
    __annotations__ = {
        "threshold": FloatProperty(
            name="Threshold",
            description="Higher keeps only where paths meet more nearly head on",
            default=0.3,
            min=0.01,
            max=1,
            subtype="FACTOR",
        ),
        "extend": _EXTEND,
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import selecting

        given = self.properties
        steps = selecting.ridges(*self.target(context), given.threshold, given.extend)
        yield from self.selects(steps)


class MaskByDistance(OnField, _Tool):
    bl_idname = "heat_geodesics.mask_by_distance"
    bl_label = "Mask by Distance"
    bl_description = "Replace the sculpt mask with one that covers all near the sources"
    __annotations__ = {
        "radius": length_property("Radius", "Where the mask ends", 1.0, min=1e-6),
        "softness": length_property(
            "Softness", "How far before the radius it starts to fade", min=0
        ),
        "invert": BoolProperty(name="Invert", description="Mask all that is far from the sources"),
    }
    shares = {"radius": 0.3, "softness": 0.1}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import selecting

        given = self.properties
        yield from selecting.mask(*self.target(context), given.radius, given.softness, given.invert)


class Regions(OnField, _Tool):
    bl_idname = "heat_geodesics.regions"
    bl_label = "Make Regions"
    bl_description = "Give each vertex to the nearest of the field's separate sources"
    __annotations__ = {
        "blend": length_property("Blend", "How wide the groups fade into each other", min=0),
        "use_vertex_groups": BoolProperty(
            name="Vertex Groups", description="One for each source. They sum to 1", default=True
        ),
        "use_face_sets": BoolProperty(name="Face Sets", description="Replace the sculpt face sets"),
        "use_bone_names": BoolProperty(
            name="Bone Names",
            description="Name the groups after the source's deforming bones, to drive the rig",
            options={"SKIP_SAVE"},
        ),
        "overwrite": BoolProperty(
            name="Overwrite",
            description="Replace the weights of groups that already have the names of bones",
            options={"SKIP_SAVE"},
        ),
    }
    shares = {"blend": 0.3}

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import regions

        given, (obj, field) = self.properties, self.target(context)
        options = regions.Options(*(getattr(given, key) for key in regions.Options.__annotations__))
        labels = yield from regions.divide(obj, field, options)
        count = len(set(labels.tolist()) - {-1})
        self.report({"INFO"}, f'{count:,} regions written to "{field.regions_name}"')


class EvenPoints(_Tool):
    bl_idname = "heat_geodesics.even_points"
    bl_label = "Pick Even Points"
    bl_description = "Select vertices that are spread evenly over the surface"
    __annotations__ = {
        "count": IntProperty(
            name="Count", description="How many", default=20, min=1, soft_max=1000
        ),
        "spacing": length_property(
            "Spacing", "The least distance between two. 0 uses the count", min=0
        ),
        "seed": IntProperty(name="Seed", description="Chooses the first point", min=0),
        "use_object": BoolProperty(
            name="New Object", description="Make a mesh of the points, and keep the selection"
        ),
    }

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        from ..modelling import selecting

        given = self.properties
        count, spacing = (None, given.spacing) if given.spacing else (given.count, None)
        chosen = yield from selecting.even_points(
            context.object, count, spacing, given.seed, given.use_object
        )
        self.report({"INFO"}, f"{len(chosen):,} points")


GROUPS: tuple[tuple[Any, ...], ...] = (
    (IsolinesToCurves, CutAlongIsoline, PathsToCurves),
    (SelectByDistance, GrowSelection, SelectRidges, MaskByDistance),
    (EvenPoints, Regions),
)
CLASSES: tuple[Any, ...] = tuple(tool for group in GROUPS for tool in group)
