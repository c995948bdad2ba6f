"""Reads all that a measurement depends on, so that it can be hashed, and run without Blender."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ..core.geometry.sources import Method
from ..core.util.arrays import Bools, Floats
from ..data import attributes, geometry, modes, modifiers
from ..data.geometry import Geometry
from ..errors import FieldError
from ..fields import storage
from ..fields.settings import Settings
from ..fields.storage import Field
from .sources import MEMBER_WEIGHT, Capture, Reader, SceneSources


@dataclass(frozen=True)
class ShapeInput:
    """What a solver is built from."""

    rest: Geometry
    shape: Geometry
    stretch: Floats
    blocked: Bools  # per vertex
    hidden: Bools  # per face
    cost: Floats | None
    kind: str  # SURFACE, POLYGONS, VOLUME or POINTS
    time_factor: float
    boundary: str
    bridge_seams: bool
    voxels: int

    @property
    def is_triangles(self) -> bool:
        """Points count, since they are joined into triangles."""
        return self.kind in {"SURFACE", "POINTS"}

    @cached_property
    def key(self) -> str:
        shape = self.shape
        mesh = shape.points, shape.triangles, shape.face_starts, shape.edges[shape.wires]
        limits = np.flatnonzero(self.blocked), np.flatnonzero(self.hidden), self.cost
        options = self.kind, self.time_factor, self.boundary, self.bridge_seams, self.voxels
        return _digest(*mesh, *limits, scale_key(self.stretch), options)


@dataclass(frozen=True)
class Query:
    shape_input: ShapeInput
    sources: SceneSources
    method: Method
    signed: bool

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two queries with the same result."""
        chosen, shape = self.sources.elements, self.shape_input.shape
        elements = (
            np.flatnonzero(chosen.vertices),
            shape.edges[chosen.edges],
            np.flatnonzero(chosen.faces),
        )
        # Moving an object together with its source only changes the last digits.
        points = self.sources.points
        if len(points):
            points = np.rint(points / (1e-6 * np.abs(shape.points).max() + 1e-30)) + 0.0
        # Saved fields hold this hash, so it stays the same for the methods that they know.
        options = "EXACT" if self.method == "EXACT" else self.method != "HEAT", self.signed
        return _digest(
            self.shape_input.key, *elements, points, self.sources.boundary_mirrors, options
        )


def read(
    obj: bpy.types.Object,
    settings: Settings,
    field: Field | None,
    capture: Capture | None,
    depsgraph: bpy.types.Depsgraph,
) -> Query:
    """With no `capture`, a selection or points come from what `field` has stored."""
    storage.require_supported(obj)
    with modes.readable(obj) as data:
        reader = Reader(obj, data, geometry.read(data), depsgraph)
        sources = reader.find(settings, field, capture)
        shape_input = read_shape_input(reader, settings)
    return Query(shape_input, sources, method_for(shape_input, settings), settings.use_signed)


def shape_input_of(
    obj: bpy.types.Object, settings: Settings, depsgraph: bpy.types.Depsgraph
) -> ShapeInput:
    """For work that has no sources."""
    storage.require_supported(obj)
    with modes.readable(obj) as data:
        return read_shape_input(Reader(obj, data, geometry.read(data), depsgraph), settings)


def method_for(shape_input: ShapeInput, settings: Settings) -> Method:
    if settings.method == "EXACT":
        _require_exact(shape_input, settings)
        return "EXACT"
    if not shape_input.is_triangles or settings.method == "FAST" or settings.smoothing:
        return "HEAT"
    return "MARCHED" if shape_input.kind == "POINTS" else "ACCURATE"


def _require_exact(shape_input: ShapeInput, settings: Settings) -> None:
    if shape_input.kind == "POINTS":
        raise FieldError("Bare points have no faces to be exact on. Use the Accurate method")
    if settings.smoothing:
        raise FieldError("Smoothed distance cannot be exact. Set Smoothing to 0, or use Accurate")
    if (
        shape_input.cost is not None
        and len(np.unique(shape_input.cost[shape_input.cost < np.inf])) > 1
    ):
        raise FieldError("A varying Cost cannot be measured exactly. Clear it, or use Accurate")


def read_shape_input(reader: Reader, settings: Settings) -> ShapeInput:
    obj, shape = reader.obj, reader.shape
    count, face_count = len(shape.points), len(shape.face_starts)
    stretch = geometry.stretch_of(geometry.world_matrix(obj, reader.depsgraph))
    if not stretch.any():
        raise FieldError(f'"{obj.name}" is scaled to nothing')
    if settings.shape == "DEFORMED":
        shape = replace(shape, points=modifiers.posed_points(obj, reader.depsgraph, count))
    blocked, hidden = np.zeros(count, dtype=bool), np.zeros(face_count, dtype=bool)
    if settings.obstacle_group:
        blocked = reader.weights(settings.obstacle_group) >= MEMBER_WEIGHT
    if settings.use_hidden_obstacles:
        hidden = attributes.flags(reader.data, ".hide_poly", face_count)
    kind = "SURFACE" if len(shape.edges) else "POINTS"
    if face_count and settings.method in {"POLYGONS", "VOLUME"}:
        kind = settings.method
    if settings.cost and kind in {"POLYGONS", "VOLUME"}:
        raise FieldError("A Cost needs the Accurate or Fast method")
    if kind == "VOLUME" and (blocked.any() or hidden.any()):
        raise FieldError("Obstacles lie on the surface, so Through Volume cannot avoid them")
    return ShapeInput(
        reader.shape,
        shape,
        stretch,
        blocked,
        hidden,
        _cost(reader, settings) if settings.cost else None,
        kind,
        (1 + settings.smoothing) ** 2,
        settings.boundary.lower(),
        settings.bridge_seams,
        settings.voxels if kind == "VOLUME" else 0,
    )


def scale_key(stretch: Floats) -> str:
    """Tells scales apart, but not the rounding errors that turning an object leaves."""
    size = np.abs(stretch).max()
    return _digest(f"{size:.5e}", np.round(stretch / (size or 1), 5) + 0.0)


def _cost(reader: Reader, settings: Settings) -> Floats:
    name = settings.cost
    if name in reader.obj.vertex_groups:
        amount = reader.weights(name)
    elif attributes.has(reader.data, name, "FLOAT"):
        amount = attributes.read(reader.data, name)
    else:
        raise FieldError(
            f'"{reader.obj.name}" has no vertex group or float attribute named "{name}"'
        )
    cost = 1 + (settings.cost_factor - 1) * np.nan_to_num(amount).astype(float)
    cost = np.where(np.isfinite(amount), cost, amount)  # inf is an obstacle, whatever the factor
    if (bad := ~(cost > 0)).any():
        vertex = bad.argmax()
        raise FieldError(
            f'"{name}" gives vertex {vertex} a cost of {cost[vertex]:g}. It must be above 0'
        )
    return cost


def _digest(*parts: object) -> str:
    digest = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part).ravel().view(np.uint8).data)
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()
