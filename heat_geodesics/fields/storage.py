"""Fields as a .blend stores them: on the mesh or point cloud, beside their attributes."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, cast

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from ..blocks import access
from ..errors import FieldError
from . import settings
from .callbacks import CURVE, RAMP, node_setting, on_edit

FORMAT_VERSION = 3
OBJECT_TYPES = {"MESH", "POINTCLOUD"}
_PLAIN: dict[type, Any] = {
    bool: BoolProperty,
    int: IntProperty,
    float: FloatProperty,
    str: StringProperty,
}


class HeatGeodesicsPoint(bpy.types.PropertyGroup):
    __annotations__ = {
        "position": FloatVectorProperty(size=3),  # on the rest shape
        "corners": IntVectorProperty(size=3),  # the same place, as a blend of vertices
        "weights": FloatVectorProperty(size=3),
        "order": FloatProperty(default=-1),  # how far down the evaluated mesh's list of faces
    }


class HeatGeodesicsImage(bpy.types.PropertyGroup):
    __annotations__ = {
        "image": PointerProperty(type=bpy.types.Image),
        # What it was baked for, as in images.Purpose:
        "kind": StringProperty(),
        "tile": IntProperty(),
        "uv_map": StringProperty(),
        "is_float": BoolProperty(),
    }


class Field(settings.Settings):
    """What a field has besides its settings. Blender makes the instances, as HeatGeodesicsField."""

    id_data: Any  # the mesh or point cloud
    is_property_set: Callable[[str], bool]
    name: str
    points: Any  # a collection of HeatGeodesicsPoint
    points_topology: str  # the numbering that their corners are in
    point_depths: str  # how far under the surface they were given; see measure/drawn/depths.py
    widgets: Any  # a node tree that holds the next two
    falloff_curve: Any
    color_ramp: Any
    images: Any  # a collection of HeatGeodesicsImage
    format_version: int
    stored_name: str  # the name that its outputs have
    owns_group: bool
    owns_color: bool
    owns_direction: bool
    regions_name: str  # of the attribute that Regions made
    region_groups: int  # and how many vertex groups
    # What Record has found; see contact/recordings.py:
    is_recorded: bool
    recorded_touches: str
    recorded_topology: str
    recorded_start: int
    recorded_end: int
    recorded_motion: str
    # What was last measured:
    first_frame: float  # at which the distance 0 is reached, if the frames are written
    pace: float  # the distance that the front then goes in a frame; or else 0
    placement: str  # among the objects that it runs across
    fingerprint: str
    scale_key: str
    measured_on: str  # which of the objects that share the mesh
    measured_radius: float
    mapping_key: str  # of the custom curve and ramp
    count: int  # of the vertices that were measured
    spacing: float  # between them
    markers: str  # some of the sources, for the viewport
    least: float
    largest: float
    unreached: int
    reason: str  # why they were not reached
    warning: str  # why it may be less accurate than usual
    is_draft: bool  # the values stand in for those of its own method, while things move
    # What has happened since:
    is_stale: bool
    is_paused: bool
    problem: str


class HeatGeodesicsField(bpy.types.PropertyGroup):
    __annotations__ = {
        **{n: _PLAIN[kind]() for n, kind in Field.__annotations__.items() if kind in _PLAIN},
        "name": StringProperty(
            name="Name", description="Also names the attributes", update=on_edit("name")
        ),
        # Not animatable: a render would not see the keys. The node groups' inputs are.
        **{n: settings.redeclared(n, update=on_edit(n), options=set()) for n in settings.ALL},
        "points": CollectionProperty(type=HeatGeodesicsPoint),
        "widgets": PointerProperty(type=bpy.types.NodeTree),
        "images": CollectionProperty(type=HeatGeodesicsImage),
        "least": FloatProperty(subtype="DISTANCE"),
        "largest": FloatProperty(subtype="DISTANCE"),
    }
    falloff_curve = node_setting(CURVE, "mapping")
    color_ramp = node_setting(RAMP, "color_ramp")


class Fields(Protocol):
    """Blender's collection of them."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Field]: ...
    def __contains__(self, name: str) -> bool: ...
    def __getitem__(self, key: int | str) -> Field: ...
    def get(self, name: str) -> Field | None: ...
    def find(self, name: str) -> int: ...
    def add(self) -> Field: ...


class HeatGeodesicsFields(bpy.types.PropertyGroup):
    __annotations__ = {
        "fields": CollectionProperty(type=HeatGeodesicsField),
        "active_index": IntProperty(
            name="Active Field", description="The field that the panel shows", options=set()
        ),
        "stamp": StringProperty(),
        # What Show has replaced, where these are set:
        "covered_color": StringProperty(),
        "covered_group": StringProperty(),
        "covered_shading": StringProperty(),
    }


CLASSES = (HeatGeodesicsPoint, HeatGeodesicsImage, HeatGeodesicsField, HeatGeodesicsFields)


def store_of(obj: bpy.types.Object) -> Any:
    """Looking at it adds it to the mesh, as a custom property that exporters would write."""
    data: Any = obj.data
    return data.heat_geodesics


def has_store(data: Any) -> bool:
    return hasattr(type(data), "heat_geodesics") and data.is_property_set("heat_geodesics")


def drop_if_empty(data: Any) -> None:
    if has_store(data) and not data.heat_geodesics.fields:
        data.property_unset("heat_geodesics")


def fields_of(obj: bpy.types.Object | None) -> Fields:
    return store_of(obj).fields if obj and has_store(obj.data) else cast(Fields, {})


def active_field(obj: bpy.types.Object | None) -> Field | None:
    fields = fields_of(obj)
    return fields[min(store_of(obj).active_index, len(fields) - 1)] if obj and fields else None


def find(obj: bpy.types.Object, name: str | None) -> Field:
    """The field of that name, or the active one."""
    require_supported(obj)
    field = active_field(obj) if name is None else fields_of(obj).get(str(name))
    if field is None:
        raise FieldError(f'"{obj.name}" has no field' + (f' named "{name}"' if name else ""))
    require_known_format(field)
    return field


def require_known_format(field: Field) -> None:
    if field.format_version > FORMAT_VERSION:
        raise FieldError(f'"{field.name}" was saved by a newer Heat Geodesics. Update the add-on')


def require_supported(obj: bpy.types.Object | None) -> None:
    if not isinstance(obj, bpy.types.Object):
        raise FieldError("Select a mesh object")
    if obj.type not in OBJECT_TYPES:
        raise FieldError(f'"{obj.name}" is not a mesh or a point cloud')
    if obj.mode == "SCULPT" and obj.use_dynamic_topology_sculpting:
        raise FieldError("Dyntopo does not keep attributes. Turn it off first")


def require_editable(obj: bpy.types.Object | None) -> None:
    require_supported(obj)
    assert obj is not None
    if obj.is_evaluated:
        raise FieldError(f'This is an evaluated copy of "{obj.name}". Use its original')
    access.require_local(obj)
    if not hasattr(type(obj.data), "heat_geodesics"):
        raise FieldError("Fields need the add-on: enable it, or call register()")


def set_points(field: Field, points: Any) -> None:
    field.points.clear()
    for values in points:
        point = field.points.add()
        point.position, point.corners, point.weights, point.order = values


def get_points(field: Field) -> list[tuple[Any, ...]]:
    return [(p.position[:], p.corners[:], p.weights[:], p.order) for p in field.points]
