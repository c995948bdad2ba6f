"""A tangent plane at each vertex, in which a vector is a complex number."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ..geometry.delaunay import intrinsic_delaunay
from ..geometry.intrinsic import IntrinsicTriangulation, at_next, prev_halfedges
from ..util.arrays import Complexes, Floats, Ints, dots, norms, sums_per_group
from ..util.grouping import link_graph
from .sheets import Sheets, area_normals

_FLAT = 1e-4  # the normal of a face whose height is less than this share of its base is noise


class Frames:
    """Angles round an inner vertex are scaled to a full turn. At a border they stay as they are."""

    def __init__(self, sheets: Sheets) -> None:
        self.sheets, mesh, fans = sheets, sheets.mesh, sheets.fans
        normals = area_normals(sheets.points, sheets.faces)
        heights = norms(normals) / mesh.longest_sides**2
        self.face_normals = unit(normals)
        self.is_sliver = heights < _FLAT**2
        self._weights = mesh.angles * (heights**2 / (heights**2 + _FLAT**2)).repeat(3)
        sums = [self._per_fan(self._weights * values.repeat(3)) for values in self.face_normals.T]
        self.fan_normals = unit(np.column_stack(sums))
        self.fan_normals[~self.fan_normals.any(axis=1), 2] = 1
        self.scales = np.where(fans.is_closed, 2 * np.pi * self._windings() / fans.angle_sums, 1)

        self.normals = np.tile([0.0, 0, 1], (len(sheets.points), 1))
        on_faces = sheets.main_fans >= 0
        self.normals[on_faces] = self.fan_normals[sheets.main_fans[on_faces]]
        if len((surface := sheets.surface).wires) and on_faces.any():
            # A wire has no plane, and carries that of the nearest face.
            first, second = surface.wires.T
            wires = link_graph(first, second, surface.wire_lengths, surface.count)
            nearest = csgraph.dijkstra(
                wires, indices=np.flatnonzero(on_faces), return_predecessors=True, min_only=True
            )[2]
            self.normals[nearest >= 0] = self.normals[nearest[nearest >= 0]]
        self.x_axes = unit(np.cross(np.eye(3)[np.abs(self.normals).argmin(axis=1)], self.normals))
        self.y_axes = np.cross(self.normals, self.x_axes)

    def flattened(self, vertices: Ints, vectors: Floats) -> Complexes:
        """The part of each vector that lies in its vertex's plane."""
        return dots(vectors, self.x_axes[vertices]) + 1j * dots(vectors, self.y_axes[vertices])

    def in_space(self, field: Complexes) -> Floats:
        vectors = self.x_axes * field.real[:, None]
        vectors += self.y_axes * field.imag[:, None]
        return vectors

    def angles(self, fans: Ints, signpost_angles: Floats) -> Floats:
        """From angles along the surface to those in the planes."""
        return self._offsets.take(fans) + self.scales.take(fans) * signpost_angles

    @cached_property
    def delaunay(self) -> IntrinsicTriangulation:
        """The intrinsic Delaunay triangulation. Its tails are fans, and not vertices."""
        fans = self.sheets.fans
        mesh = replace(self.sheets.mesh, vertex_count=len(fans.sizes), tails=fans.of_corner)
        return intrinsic_delaunay(mesh, fans.signpost_angles)

    @cached_property
    def delaunay_directions(self) -> tuple[Complexes, Complexes]:
        """Which way each of its half-edges points, in the plane of its tail and of its tip."""
        mesh = self.delaunay
        assert mesh.signpost_angles is not None
        back = self.angles(mesh.tips, at_next(mesh.signpost_angles + mesh.angles))
        return np.exp(1j * self.angles(mesh.tails, mesh.signpost_angles)), -np.exp(1j * back)

    @cached_property
    def _offsets(self) -> Floats:
        """The turn of each fan at which its corners, laid into the plane, fit best."""
        sheets, mesh, fans = self.sheets, self.sheets.mesh, self.sheets.fans
        normals = self.normals[fans.vertices]
        x_axes = rotated(self.x_axes[fans.vertices], normals, self.fan_normals)
        y_axes = np.cross(self.fan_normals, x_axes)
        sides: Floats = sheets.points.take(mesh.tips, axis=0) - sheets.points.take(
            mesh.tails, axis=0
        )
        sides = rotated(
            sides,
            self.face_normals.repeat(3, axis=0),
            self.fan_normals.take(fans.of_corner, axis=0),
        )
        x, y = (dots(sides, axes.take(fans.of_corner, axis=0)) for axes in (x_axes, y_axes))
        half = mesh.angles / 2
        turns = (
            np.arctan2(y, x) + half - self.scales[fans.of_corner] * (fans.signpost_angles + half)
        )
        return np.arctan2(*(self._per_fan(self._weights * f(turns)) for f in (np.sin, np.cos)))

    def _windings(self) -> Floats:
        """How often each fan goes round its normal: twice, where it joins two copies of a sheet."""
        sheets, fans = self.sheets, self.sheets.fans
        corners = np.flatnonzero((fans.angle_sums > 3 * np.pi)[fans.of_corner])
        own, points = fans.of_corner[corners], sheets.points
        first, second = (
            np.cross(self.fan_normals[own], points[ends] - points[sheets.mesh.tails[corners]])
            for ends in (sheets.mesh.tips[corners], sheets.mesh.tails[prev_halfedges(corners)])
        )
        turns = np.arctan2(
            dots(np.cross(first, second), self.fan_normals[own]), dots(first, second)
        )
        return np.maximum(np.rint(sums_per_group(own, turns, len(fans.sizes)) / (2 * np.pi)), 1)

    def _per_fan(self, values: Floats) -> Floats:
        return sums_per_group(self.sheets.fans.of_corner, values, len(self.sheets.fans.sizes))


def unit(vectors: Floats) -> Floats:
    """A vector of nothing stays so."""
    lengths = norms(vectors)
    return vectors / np.where(lengths > 0, lengths, 1)[..., None]


def rotated(vectors: Floats, normals: Floats, new_normals: Floats) -> Floats:
    """Tangent vectors, by the least rotation that takes each unit normal to the new one."""
    shares = dots(vectors, new_normals) / np.maximum(1 + dots(normals, new_normals), 1e-9)
    return vectors - shares[..., None] * (normals + new_normals)
