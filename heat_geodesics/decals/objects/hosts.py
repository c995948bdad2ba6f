"""The objects that a decal is cut from, after their modifiers, as one surface in the world."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ...core.decals.surface import Surface
from ...core.decals.ways import Router
from ...core.util import checks
from ...core.util.arrays import Floats, Ints
from ...data import attributes, geometry, modes, objects
from ...errors import FieldError
from ...fields import changes
from ...measure import cache
from ...measure.staging import Staging, Tracers
from . import records


@dataclass(frozen=True)
class Shape:
    points: Floats  # in the world
    corners: Ints  # the vertex of each corner
    loops: Ints  # (m, 3) corners, counter-clockwise from the front also under a negative scale
    normals: Floats  # of the corners, in the object's own coordinates


class Host:
    """At rest, its shape keys are off, and so is the armature that the decal will share."""

    def __init__(self, obj: Any, rigs: list[Any]) -> None:
        self.obj = obj
        self.is_skinned = bool(rigs) and rigs_of(obj) == rigs
        keys = obj.data.shape_keys
        self.keys = keys.key_blocks[1:] if keys and keys.use_relative else []
        with self.evaluated() as (seen, mesh):
            self.matrix = np.array(seen.matrix_world, dtype=float)
            self.posed = self._shape(mesh)

    @cached_property
    def rest(self) -> Shape:
        if not (self.is_skinned or self.keys):
            return self.posed
        with self.evaluated(at_rest=True) as (_, mesh):
            rest = self._shape(mesh)
        if not np.array_equal(rest.corners, self.posed.corners):
            raise FieldError(
                f'The modifiers of "{self.obj.name}" give it other faces in this pose than at '
                "rest. Put it in its rest pose first"
            )
        return rest

    @contextmanager
    def evaluated(self, at_rest: bool = False, key: Any = None) -> Iterator[tuple[Any, Any]]:
        """The object and its mesh. At rest, one shape `key` may be fully on."""
        obj, skipped = self.obj, []
        with changes.suspended(), modes.writable([obj]), ExitStack() as stack:
            stack.callback(geometry.current_depsgraph)
            if at_rest and self.keys:
                index = obj.data.shape_keys.key_blocks.find(key.name) if key else 0
                _override(stack, obj, "active_shape_key_index", index)
                _override(stack, obj, "show_only_shape_key", True)
                if key:
                    _override(stack, key, "mute", False)
            if at_rest and self.is_skinned:
                skipped = armature_modifiers(obj)
                if obj.parent_type == "ARMATURE":
                    _override(stack, obj.parent.data, "pose_position", "REST")
            yield stack.enter_context(evaluated(obj, skipped))

    def _shape(self, mesh: Any) -> Shape:
        if not (mesh and mesh.polygons):
            none = np.empty((0, 3), dtype=np.intp)
            return Shape(none + 0.0, none[:, 0], none, none + 0.0)
        loops = attributes.column(mesh.loop_triangles, "loops", np.uint32, (3,)).astype(np.intp)
        return Shape(
            geometry.transformed(geometry.positions(mesh), self.matrix),
            attributes.read(mesh, ".corner_vert"),
            loops[:, ::-1] if np.linalg.det(self.matrix) < 0 else loops,
            attributes.column(mesh.corner_normals, "vector", np.float32, (3,)),
        )


class Hosts:
    """`obj`, and the meshes in `across` and `others`. Their vertices and triangles come in turn."""

    def __init__(
        self,
        obj: Any,
        across: Any = None,
        gap: float = 0.0,
        at_rest: bool = False,
        others: Iterable[Any] = (),
    ) -> None:
        require_host(obj)
        self.obj, self.across = obj, _collection(across)
        self.gap = checks.not_negative(gap, "bridge_gaps")
        depsgraph, rigs = geometry.current_depsgraph(), rigs_of(obj)
        others = [
            other
            for other in dict.fromkeys([*(self.across.all_objects if self.across else ()), *others])
            if other != obj and other.type == "MESH" and not records.is_decal(other)
        ]
        others = [other for other in others if objects.is_enabled(other, depsgraph)]
        main, *self.each = (Host(each, rigs) for each in (obj, *others))
        if not len(main.posed.loops):
            raise FieldError(f'"{obj.name}" has no faces for a decal')
        if not np.isfinite(main.matrix).all() or np.linalg.matrix_rank(main.matrix[:3, :3]) < 3:
            raise FieldError(f'"{obj.name}" is scaled to nothing along one axis')
        self.each = [main, *(host for host in self.each if len(host.posed.loops))]
        self.matrix = main.matrix
        shapes = [host.posed for host in self.each]
        self.starts = np.cumsum([0, *(len(shape.points) for shape in shapes)])
        self.triangle_starts = np.cumsum([0, *(len(shape.loops) for shape in shapes)])
        numbered = zip(shapes, self.starts, strict=False)
        self.triangles = np.concatenate([s.corners[s.loops] + start for s, start in numbered])
        self.points = self.rest if at_rest else np.concatenate([shape.points for shape in shapes])

    @cached_property
    def rest(self) -> Floats:
        return np.concatenate([host.rest.points for host in self.each])

    @cached_property
    def is_at_rest(self) -> bool:
        return np.allclose(self.points, self.rest, 0, 1e-5 * np.ptp(self.rest, axis=0).max())

    @cached_property
    def surface(self) -> Surface:
        key = f"decals {cache.digest(self.points, self.triangles)}"
        surface = cache.get(key, lambda: Surface(self.points, self.triangles))
        cache.trim()
        return surface

    @cached_property
    def router(self) -> Router:
        return Router(self.surface, self.gap)

    def owners(self, triangles: Ints) -> Ints:
        return np.searchsorted(self.triangle_starts, triangles, "right") - 1


@contextmanager
def evaluated(
    obj: Any, skipped: Sequence[Any] = (), tracers: Tracers | None = None
) -> Iterator[tuple[Any, Any]]:
    """The object after its modifiers, and its mesh, even if it is disabled."""
    with Staging(obj, geometry.current_depsgraph()) as staging:
        staging.enable([obj])
        mesh = staging.evaluate(skipped, tracers)
        yield obj.evaluated_get(staging.depsgraph), mesh


def require_host(obj: Any) -> None:
    if not isinstance(obj, bpy.types.Object):
        raise FieldError(f"A decal needs a mesh object, not {obj!r}")
    if obj.type != "MESH":
        raise FieldError(f'"{obj.name}" has no faces for a decal')
    if records.is_decal(obj):
        raise FieldError(f'"{obj.name}" is a decal itself. Use the mesh that it lies on')


def armature_modifiers(obj: Any) -> list[Any]:
    return [m for m in obj.modifiers if m.type == "ARMATURE" and m.object and m.show_viewport]


def rigs_of(obj: Any) -> list[Any]:
    by_parent = [obj.parent] if obj.parent and obj.parent_type == "ARMATURE" else []
    return by_parent + [modifier.object for modifier in armature_modifiers(obj)]


def _collection(across: Any) -> Any:
    if isinstance(across, str):
        if across and across not in bpy.data.collections:
            raise FieldError(f'There is no collection named "{across}"')
        return bpy.data.collections.get(across)
    if not isinstance(across, bpy.types.Collection | None):
        raise FieldError(f"across must be a collection, not {across!r}")
    if across and across.is_embedded_data:
        raise FieldError("A decal cannot refer to the Scene Collection. Put the meshes in another")
    return across


def _override(stack: ExitStack, holder: Any, key: str, value: object) -> None:
    if (before := getattr(holder, key)) != value:
        stack.callback(setattr, holder, key, before)
        setattr(holder, key, value)
