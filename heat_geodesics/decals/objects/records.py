"""What a decal object stores: a custom property, and two hidden attributes.

Its host is its parent. Places are in its own coordinates, on the host at rest.
"""

from typing import Any

import bpy
import numpy as np

from ...blocks import access
from ...core.util.arrays import Floats, norms
from ...data import attributes, geometry, objects
from ...data.objects import is_decal as is_decal
from ...errors import FieldError

FORMAT_VERSION = 1
KEY = objects.DECAL
MADE = ".hg.decal.made"  # where each vertex was put, which tells how the mesh has moved since
LIFT = ".hg.decal.lift"  # how far each vertex moves for one unit of lift
DECAL, POINTS, CURVE = "DECAL", "POINTS", "CURVE"  # the kinds: a square, and two of stripes


def is_stripe(decal: Any) -> bool:
    return decal[KEY]["kind"] != DECAL


def is_readable(obj: Any) -> bool:
    return is_decal(obj) and obj[KEY].get("format_version", 0) <= FORMAT_VERSION


def require_editable(decal: Any) -> None:
    if not is_decal(decal):
        raise FieldError(f'"{getattr(decal, "name", decal)}" is not a decal object')
    if not is_readable(decal):
        raise FieldError(f'"{decal.name}" was made by a newer release. Update the add-on')
    access.require_local(decal)


def host_of(decal: Any) -> Any:
    if not decal.parent or decal.parent.type != "MESH":
        raise FieldError(f'"{decal.name}" has lost its host. Parent it to the mesh that it lies on')
    return decal.parent


def hosts_of(decal: Any) -> set[Any]:
    across = decal[KEY].get("across")
    return {decal.parent, *(across.all_objects if across else ())} - {None}


def on(*hosts: Any) -> list[Any]:
    """The decals in the scene that may lie on any of these, from the lowest up."""
    decals = (obj for obj in bpy.context.scene.objects if is_readable(obj))
    found = [decal for decal in decals if not hosts_of(decal).isdisjoint(hosts)]
    return sorted(found, key=lambda decal: (decal[KEY]["order"], decal.name))


def world_matrix(decal: Any) -> Floats:
    """Also before the scene is evaluated again, and while the decal is disabled."""
    if not decal.parent or decal.parent_type != "OBJECT":
        return np.array(decal.matrix_world)
    return np.array(decal.parent.matrix_world @ decal.matrix_parent_inverse @ decal.matrix_basis)


def triangles_of(mesh: Any) -> np.ndarray:
    return attributes.column(mesh.loop_triangles, "vertices", np.uint32, (3,)).astype(np.intp)


def area_of(corners: Floats) -> float:
    return float(norms(_normals(corners)).sum() / 2)


def drift(decal: Any) -> tuple[Floats, float]:
    """How its mesh has moved since it was made, as by Apply Transform; and its growth."""
    mesh = decal.data
    if not (mesh.polygons and all(attributes.has(mesh, n, "FLOAT_VECTOR") for n in (MADE, LIFT))):
        raise FieldError(f'The mesh of "{decal.name}" has been replaced. Place a new decal')
    made, now = (attributes.read(mesh, name).astype(float) for name in (MADE, "position"))
    triangles, matrix = triangles_of(mesh), np.eye(4)
    if not np.array_equal(made, now):
        # A flat decal says nothing of the third direction, so a normal is fitted too.
        largest = triangles[norms(_normals(made[triangles])).argmax()]
        rows = []
        for points in (made, now):
            normal = _normals(points[largest])
            normal /= np.sqrt(norms(normal)) or 1
            rows.append(np.vstack([points - points.mean(axis=0), normal]))
        matrix[:3, :3] = np.linalg.lstsq(rows[0], rows[1], rcond=None)[0].T
        matrix[:3, 3] = now.mean(axis=0) - matrix[:3, :3] @ made.mean(axis=0)
    if not (was := area_of((made @ np.reshape(decal[KEY]["scale"], (3, 3)).T)[triangles])):
        raise FieldError(f'"{decal.name}" has no area')
    growth = np.sqrt(area_of(geometry.transformed(now, world_matrix(decal))[triangles]) / was)
    return matrix, 1.0 if abs(growth - 1) < 1e-5 else float(growth)


def _normals(corners: Floats) -> Floats:
    return np.cross(
        corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    )
