"""Turns a cutout into a Blender mesh, just clear of the skin."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.decals.cutout import Cutout, Sheet
from ...core.tangents.frames import unit
from ...core.util.arrays import Floats, Ints
from ...data import attributes, geometry
from . import records
from .hosts import Hosts

_CLEARANCE = 1e-4  # of the surface's size: what a depth buffer tells apart with all of it in view
_LEAST, _MOST = 0.001, 0.004  # of a decal's size
_UNAIDED = 2.5  # times as high where bones bend it, but shape keys may rule out Shrinkwrap
_ROUNDING = 1e-6  # of the distance from the world's origin


def lift_of(hosts: Hosts, size: float) -> float:
    """How high a decal lies with no other under it."""
    lift = np.clip(_CLEARANCE * hosts.surface.extent, _LEAST * size, _MOST * size)
    if any(host.is_skinned and host.keys for host in hosts.each):
        lift *= _UNAIDED
    return float(max(lift, _ROUNDING * np.abs(hosts.matrix[:3, 3]).max()))


@dataclass(frozen=True)
class Skin:
    """A sheet at rest, in the coordinates of its object."""

    sheet: Sheet
    matrix: Floats  # to the world
    lift: float
    shrinkage: float  # of lengths, from the pose to the rest shape

    @classmethod
    def of(cls, hosts: Hosts, cutout: Cutout, size: float) -> "Skin":
        """It has the host's axes, and its origin in its own middle."""
        sheet = Sheet(cutout, hosts.triangles, hosts.surface.joined)
        rest, posed = (sheet.blend(points[sheet.sources]) for points in (hosts.rest, hosts.points))
        areas = [records.area_of(points[sheet.triangles]) for points in (rest, posed)]
        matrix = hosts.matrix.copy()
        matrix[:3, 3] = rest.mean(axis=0)
        return cls(sheet, matrix, lift_of(hosts, size), np.sqrt(areas[0] / areas[1]))

    def shaped(self, world: Floats) -> tuple[Floats, Floats]:
        """From the sheet's sources: its vertices, and their steps for a unit of lift."""
        to_local = np.linalg.inv(self.matrix)
        steps = self.shrinkage * self.sheet.lifts(world) @ to_local[:3, :3].T
        return geometry.transformed(self.sheet.blend(world), to_local) + self.lift * steps, steps


def build(hosts: Hosts, skin: Skin, name: str) -> Any:
    sheet, order = skin.sheet, slice(None, None, -1 if np.linalg.det(skin.matrix) < 0 else 1)
    points, steps = skin.shaped(hosts.rest[sheet.sources])
    normals = unit(_normals(hosts, sheet.cutout) @ skin.matrix[:3, :3])
    mesh: Any = bpy.data.meshes.new(name)
    fill(mesh, points, sheet.triangles[:, order], sheet.cutout.uv[:, order])
    mesh.normals_split_custom_set(normals[:, order].reshape(-1, 3).tolist())
    attributes.write(mesh, records.MADE, "FLOAT_VECTOR", points)
    attributes.write(mesh, records.LIFT, "FLOAT_VECTOR", steps)
    return mesh


def sketch(mesh: Any, hosts: Hosts, cutout: Cutout, lift: float) -> None:
    """Quickly, in the world and in this pose."""
    sheet = Sheet(cutout, hosts.triangles, hosts.surface.joined)
    world = hosts.points[sheet.sources]
    mesh.clear_geometry()
    points = sheet.blend(world) + lift * sheet.lifts(world, is_draft=True)
    fill(mesh, points, sheet.triangles, sheet.cutout.uv)
    mesh.set_sharp_from_angle(angle=0.5)


def fill(mesh: Any, points: Floats, triangles: Ints, uv: np.ndarray | None = None) -> None:
    mesh.vertices.add(len(points))
    mesh.loops.add(triangles.size)
    mesh.polygons.add(len(triangles))
    attributes.write(mesh, "position", "FLOAT_VECTOR", points)
    attributes.write(mesh, ".corner_vert", "INT", triangles, "CORNER")
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    if uv is not None:
        name = mesh.uv_layers.new(name="UVMap", do_init=False).name
        attributes.write(mesh, name, "FLOAT2", np.stack([uv.real, uv.imag], axis=2), "CORNER")


def _normals(hosts: Hosts, cutout: Cutout) -> Floats:
    """The skin's own at rest, in the world, for each corner."""
    normals, owners = np.empty((len(cutout.faces), 3, 3)), hosts.owners(cutout.faces)
    for index in np.unique(owners):
        host, rows = hosts.each[index], owners == index
        loops = host.posed.loops[cutout.faces[rows] - hosts.triangle_starts[index]]
        normals[rows] = unit(host.rest.normals[loops] @ np.linalg.pinv(host.matrix[:3, :3]))
    return np.where(cutout.is_behind[:, None, None], -1, 1) * (cutout.weights @ normals)
