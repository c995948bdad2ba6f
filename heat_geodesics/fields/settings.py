"""A field's settings, declared once for the saved field, the operator and the console.

The numbers of enum items are what a .blend stores, so they never change.
"""

import math
from ctypes import c_float
from dataclasses import dataclass
from numbers import Real
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..errors import FieldError
from .callbacks import cost_names

_SOURCES = [
    ("SELECTION", "Selection", "Vertices, edges as curves, faces as regions", "VERTEXSEL", 0),
    ("VERTEX_GROUP", "Vertex Group", "Vertices with a weight of 0.5 or more", "GROUP_VERTEX", 1),
    ("ATTRIBUTE", "Attribute", "Elements where a boolean attribute is true", "SPREADSHEET", 2),
    ("BORDERS", "Open Borders", "Edges that have only one face", "MESH_CIRCLE", 3),
    ("SEAMS", "Seams", "Edges marked as UV seams", "UV_EDGESEL", 4),
    ("SHARP", "Sharp Edges", "Edges marked as sharp", "EDGESEL", 5),
    ("CURSOR", "3D Cursor", "The spot on the surface nearest to the 3D cursor", "CURSOR", 6),
    ("POINTS", "Picked Points", "Spots picked on the surface", "EYEDROPPER", 7),
    ("OBJECT", "Object", "The spot nearest to an object, or all along a curve", "OBJECT_DATA", 8),
    ("COLLECTION", "Collection", "Every object in a collection", "OUTLINER_COLLECTION", 9),
    ("CONTACT", "Contact", "Where an object or a collection touches", "MOD_PHYSICS", 10),
]  # fmt: skip
_METHODS = [
    ("ACCURATE", "Accurate", "Nearly exact distance. Smoothing turns it into the heat method", 0),
    ("EXACT", "Exact", "Exact over the flat faces. Slower on large, smooth meshes", 4),
    ("FAST", "Fast (Heat Method)", "About 2% off, and quickest for new sources", 1),
    ("DRAFT", "Draft", "Within 2%, and quickest on a mesh that moves", 5),
    ("POLYGONS", "Polygons", "With Smoothing, the heat method on quads and n-gons as they are", 2),
    ("VOLUME", "Through Volume", "Inside a closed mesh. Joins parts that overlap", 3),
]
_BOUNDARIES = [
    ("AVERAGED", "Balanced", "Borders disturb the distance least", 0),
    ("NEUMANN", "Follow", "Isolines meet borders squarely, and paths run along them", 1),
    ("DIRICHLET", "Avoid", "Paths keep away from borders, at a cost in accuracy", 2),
]
_SHAPES = [
    ("REST", "Rest", "Before shape keys and modifiers, so that patterns stick to the skin", 0),
    ("DEFORMED", "Deformed", "After shape keys, armatures and other modifiers", 1),
    ("EVALUATED", "Evaluated", "The mesh that you see, with all that its modifiers add", 2),
]
_FALLOFFS = [
    ("SMOOTH", "Smooth", "Ease in and out", "SMOOTHCURVE", 0),
    ("SPHERE", "Sphere", "A quarter circle", "SPHERECURVE", 1),
    ("ROOT", "Root", "The square root", "ROOTCURVE", 2),
    ("INVERSE_SQUARE", "Inverse Square", "Stay high, then drop", "INVERSESQUARECURVE", 3),
    ("SHARP", "Sharp", "Drop at once, then ease out", "SHARPCURVE", 4),
    ("LINEAR", "Linear", "In proportion to the distance", "LINCURVE", 5),
    ("CONSTANT", "Constant", "Full value all the way to the radius", "NOCURVE", 6),
    ("CUSTOM", "Custom", "A curve from the sources, on the left, to the radius", "RNDCURVE", 7),
]
_COLOR_MAPS = [
    ("GREY", "Grey", "The mapped value itself", 0),
    ("HEAT", "Heat", "Dark violet through red to pale yellow, evenly brighter", 1),
    ("OCEAN", "Ocean", "Dark blue through green to yellow, evenly brighter", 2),
    ("CUSTOM", "Custom", "A color ramp over the mapped value", 3),
]


# A change to one of these needs a new measurement.
MEASURING: dict[str, Any] = {
    "source": EnumProperty(
        name="Source", description="Where the distance is 0", items=_SOURCES, default="SELECTION"
    ),
    "source_group": StringProperty(name="Group", description="The vertex group to measure from"),
    "source_attribute": StringProperty(
        name="Attribute", description="The boolean attribute to measure from"
    ),
    "source_object": PointerProperty(
        name="Object", description="The object to measure from", type=bpy.types.Object
    ),
    "source_collection": PointerProperty(
        name="Collection", description="The objects to measure from", type=bpy.types.Collection
    ),
    "contact_margin": FloatProperty(
        name="Margin",
        description="What comes this near counts as touching",
        default=0.0,
        min=0,
        subtype="DISTANCE",
        step=1,
        precision=3,
    ),
    "across": PointerProperty(
        name="Across",
        description="Measure over all the meshes of this collection, as one surface",
        type=bpy.types.Collection,
    ),
    "speed": FloatProperty(
        name="Speed",
        description="How far a recorded front goes in a second",
        default=1.0,
        min=1e-6,
        soft_min=0.01,
        unit="VELOCITY",
        step=5,
    ),
    "method": EnumProperty(
        name="Method", description="How distance is measured", items=_METHODS, default="ACCURATE"
    ),
    "smoothing": FloatProperty(
        name="Smoothing",
        description="Round off the creases where fronts meet, over about this many edges",
        default=0.0,
        min=0,
        max=1e4,
        soft_max=50,
        step=50,
        precision=1,
    ),
    "boundary": EnumProperty(
        name="Borders",
        description="How fast or smoothed distance behaves at open borders",
        items=_BOUNDARIES,
        default="AVERAGED",
    ),
    "voxels": IntProperty(
        name="Voxels",
        description="About how many cells fill the volume. More are slower, and see finer detail",
        default=50_000,
        min=1000,
        max=2_000_000,
        soft_max=300_000,
    ),
    "shape": EnumProperty(
        name="Shape", description="Which shape to measure on", items=_SHAPES, default="REST"
    ),
    "bridge_seams": BoolProperty(
        name="Bridge Seams",
        description="Cross splits where borders lie on each other, as in imported files",
        default=True,
    ),
    "bridge_gaps": FloatProperty(
        name="Bridge Gaps",
        description="Cross between separate parts that cut through each other, or are this near. "
        "0 keeps them apart",
        default=0.0,
        min=0,
        subtype="DISTANCE",
        step=1,
        precision=3,
    ),
    "use_hidden_obstacles": BoolProperty(
        name="Avoid Hidden Faces", description="Distance goes round hidden faces", default=False
    ),
    "obstacle_group": StringProperty(
        name="Obstacles", description="Distance goes round this group's weights of 0.5 or more"
    ),
    "cost": StringProperty(
        name="Cost",
        description="A vertex group or float attribute that slows or speeds the spread",
        search=cost_names,
    ),
    "cost_factor": FloatProperty(
        name="Factor",
        description="Lengths count this many times where the cost is 1, and once where it is 0",
        default=4.0,
        min=0.001,
        max=1000,
        soft_min=0.1,
        soft_max=10,
    ),
    "use_signed": BoolProperty(
        name="Signed",
        description="Negative inside a face region, or on the smaller side of an edge loop. "
        "The loop may have gaps",
        default=False,
    ),
    "use_direction": BoolProperty(
        name="Direction",
        description="Write the unit vector along the surface that points away from the sources",
        default=False,
    ),
}
MAPPING: dict[str, Any] = {
    "radius": FloatProperty(
        name="Radius",
        description="Measure only this far, and fade out there. 0 means to the farthest vertex",
        default=0.0,
        min=0,
        subtype="DISTANCE",
        step=1,
        precision=3,
    ),
    "falloff": EnumProperty(
        name="Falloff", description="How the value fades", items=_FALLOFFS, default="LINEAR"
    ),
    "invert": BoolProperty(
        name="Invert", description="0 at the sources, rising to 1", default=False
    ),
    "use_vertex_group": BoolProperty(
        name="Vertex Group", description="Write the mapped value as weights", default=True
    ),
    "use_color": BoolProperty(
        name="Color Attribute", description="Write the mapped value as colors", default=True
    ),
    "color_map": EnumProperty(
        name="Colors", description="The colors for the value", items=_COLOR_MAPS, default="HEAT"
    ),
    "stripes": IntProperty(
        name="Stripes",
        description="Darker bands at even steps of distance",
        default=0,
        min=0,
        max=10_000,
        soft_max=50,
    ),
}
ALL: dict[str, Any] = {
    **MEASURING,
    **MAPPING,
    "use_live": BoolProperty(
        name="Live",
        description="Update when the sources or the mesh change. Turns on Render > Lock Interface",
        default=False,
    ),
}
INPUTS = ("source_group", "source_attribute", "obstacle_group", "cost")  # names of mesh data
FROM_OBJECTS = {"OBJECT", "COLLECTION", "CONTACT"}  # the sources that can move
# Where in bpy.data each of these is found.
POINTERS = {"source_object": "objects", "source_collection": "collections", "across": "collections"}


@dataclass(frozen=True)
class Settings:
    """One value for each property in ALL."""

    source: str
    source_group: str
    source_attribute: str
    source_object: bpy.types.Object | None
    source_collection: bpy.types.Collection | None
    contact_margin: float
    across: bpy.types.Collection | None
    speed: float
    method: str
    smoothing: float
    boundary: str
    voxels: int
    shape: str
    bridge_seams: bool
    bridge_gaps: float
    use_hidden_obstacles: bool
    obstacle_group: str
    cost: str
    cost_factor: float
    use_signed: bool
    use_direction: bool
    radius: float
    falloff: str
    invert: bool
    use_vertex_group: bool
    use_color: bool
    color_map: str
    stripes: int
    use_live: bool

    @staticmethod
    def of(field: "Settings | None" = None, /, **changes: object) -> "Settings":
        """A field's settings, or the defaults, with some changed."""
        values: dict[str, Any] = {n: getattr(field, n) if field else _default(n) for n in ALL}
        given = {n: _checked(n, value) for n, value in changes.items()}
        touching = "source_object", "source_collection"
        if (values | given)["source"] == "CONTACT" and any(map(given.get, touching)):
            values |= dict.fromkeys(touching)  # one that is given replaces the other too
        return Settings(**values | given)


def source_name(settings: Settings) -> str:
    """Of the vertex group or attribute that is the source, if one is."""
    named = {"VERTEX_GROUP": settings.source_group, "ATTRIBUTE": settings.source_attribute}
    return named.get(settings.source, "")


def source_objects(settings: Settings) -> list[bpy.types.Object]:
    found: Any = []
    if settings.source in {"OBJECT", "CONTACT"}:
        found.append(settings.source_object)
    if settings.source in {"COLLECTION", "CONTACT"} and settings.source_collection:
        found += settings.source_collection.all_objects
    # Deleting an object only takes it out of the scene while a field still points to it.
    return [obj for obj in dict.fromkeys(found) if obj and obj.users_collection]


def copy_to_operator(settings: Settings, properties: Any) -> None:
    """An operator cannot point to an object or a collection, so it takes the name."""
    for key in ALL:
        value = getattr(settings, key)
        setattr(properties, key, getattr(value, "name", "") if key in POINTERS else value)


def redeclared(name: str, **keywords: object) -> Any:
    """A setting's property with more keywords."""
    return ALL[name].function(**ALL[name].keywords, **keywords)


def _default(name: str) -> object:
    return ALL[name].keywords.get("default", None if name in POINTERS else "")


def _checked(name: str, value: Any) -> object:
    if name not in ALL:
        raise FieldError(f'There is no setting "{name}". There are: {", ".join(ALL)}')
    kind, keywords = ALL[name].function, ALL[name].keywords
    if kind is PointerProperty:
        if isinstance(value, str):
            if value and value not in getattr(bpy.data, POINTERS[name]):
                raise FieldError(f'There is no {POINTERS[name][:-1]} named "{value}"')
            value = getattr(bpy.data, POINTERS[name]).get(value)
        valid, wanted = (
            isinstance(value, keywords["type"] | None),
            f"a Blender {keywords['type'].__name__}",
        )
    elif kind is EnumProperty:
        options = [item[0] for item in keywords["items"]]
        valid, wanted = value in options, f"one of {', '.join(options)}"
    elif kind is StringProperty:
        valid, wanted = isinstance(value, str), "a name"
    elif kind is BoolProperty:
        valid, wanted = value in (True, False), "True or False"
        value = bool(value)
    else:
        low, high = keywords["min"], keywords.get("max", 1e30)
        valid = isinstance(value, Real) and low <= float(value) <= high
        wanted = f"a {'whole ' * (kind is IntProperty)}number from {low} to {high:g}"
        if valid:
            # Rounded as the field will store it, so that an update gives the same result.
            valid = kind is FloatProperty or value == math.floor(value)
            value = c_float(value).value if kind is FloatProperty else int(value)
    if not valid:
        raise FieldError(f"{name} must be {wanted}, not {value!r}")
    return value
