"""Polar coordinates round one spot: at which angle a path sets out from it."""

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.intrinsic import NO_TWIN
from ..util.arrays import Complexes, Floats, Ints, blocks, dots, norms
from .frames import Frames, rotated, unit

_SNAP = 1e-6  # of a face's longest side: a spot this near a vertex or an edge is on it
_HAIR = 5e-7  # likewise: a path that bends by less is straight
_LAST_STEPS = 4
_UPRIGHT = 1e-6  # a direction with less than this share of it along the surface is the normal


@dataclass(frozen=True)
class Chart:
    """The surface round the spot is a few flat wedges. Each has a row in the last five arrays."""

    position: Floats
    vertex: int | None  # if the spot is one
    corners: Ints  # the vertices round it
    weights: Floats  # and its barycentric coordinates
    size: float  # of the faces round it
    axes: Floats  # (2, 3): the directions of the angles 0 and π/2
    firsts: Floats  # unit vectors along the wedge's clockwise side
    normals: Floats
    openings: Floats
    starts: Floats  # the angle of that side
    scales: Floats  # of angles in the wedge

    @classmethod
    def at_vertex(cls, frames: Frames, vertex: int) -> "Chart":
        sheets, mesh = frames.sheets, frames.sheets.mesh
        corners = np.flatnonzero(mesh.tails == vertex)
        fans, faces = sheets.fans.of_corner[corners], corners // 3
        return cls(
            sheets.points[vertex],
            vertex,
            np.array([vertex]),
            np.ones(1),
            mesh.longest_sides[faces].min(),
            np.array([frames.x_axes[vertex], frames.y_axes[vertex]]),
            _along(frames, corners),
            np.where(
                frames.is_sliver[faces, None], frames.fan_normals[fans], frames.face_normals[faces]
            ),
            mesh.angles[corners],
            frames.angles(fans, sheets.fans.signpost_angles[corners]),
            frames.scales[fans],
        )

    @classmethod
    def in_face(cls, frames: Frames, face: int, weights: Floats) -> "Chart":
        sheets, mesh = frames.sheets, frames.sheets.mesh
        corners, size = sheets.points[sheets.faces[face]], mesh.longest_sides[face]
        position, sides = weights @ corners, 3 * face + np.arange(3)
        if (gaps := norms(corners - position)).min() <= _SNAP * size:
            return cls.at_vertex(frames, int(sheets.faces[face, gaps.argmin()]))
        directions = _along(frames, sides)
        shares = ((position - corners) * directions).sum(axis=1).clip(0, mesh.lengths[sides])
        feet = corners + shares[:, None] * directions
        side = norms(feet - position).argmin()
        halfedges, opening = sides[side : side + 1], 2 * np.pi
        if norms(feet[side] - position) <= _SNAP * size:
            position = feet[side]
            if mesh.twins[sides[side]] != NO_TWIN:
                halfedges, opening = np.append(halfedges, mesh.twins[halfedges]), np.pi
        nearby = frames.fan_normals[sheets.fans.of_corner[halfedges]]
        faces, ones = halfedges // 3, np.ones(len(halfedges))
        normals = np.where(frames.is_sliver[faces, None], nearby, frames.face_normals[faces])
        # Faces that are folded flat have no mean, and then the first one counts.
        across = unit(np.cross(normals.sum(axis=0) + 1e-12 * normals[0], directions[side]))
        wedges = _along(frames, halfedges), normals, opening * ones, np.pi * np.arange(len(ones))
        axes = np.array([directions[side], across])
        return cls(position, None, sheets.faces[face], weights, size, axes, *wedges, ones)

    def facing(self, direction: Floats | None) -> "Chart":
        """With the angle 0 along `direction`. The default is x, or y where x is near the normal."""
        if direction is None:
            direction = np.eye(3)[int(norms(self.axes[:, 0]) < 0.5)]
        x, y = self.axes @ (direction / np.abs(direction).max())
        if np.hypot(x, y) < _UPRIGHT:
            raise ValueError("direction is the normal at the source: give one along the surface")
        axes = unit(np.array([[x, y], [-y, x]])) @ self.axes
        return replace(self, axes=axes, starts=self.starts - np.arctan2(y, x))

    def at_corners(self, frames: Frames) -> tuple[Complexes, Complexes]:
        """The first axis and the way from the spot, in each corner's plane, times its weight."""
        ways = frames.sheets.points[self.corners] - self.position
        axes, offsets = (
            rotated(vectors, np.cross(*self.axes), frames.normals[self.corners])
            for vectors in (self.axes[0], ways)
        )
        flat = frames.flattened(self.corners, np.array([axes, offsets])) * self.weights
        return flat[0], flat[1]

    def angles(self, paths: list[Floats], length: float) -> Floats:
        """At which each polyline, which ends at the spot, leaves it. NaN for an empty one.

        `length` is what the chart's unit of length is to the polylines.
        """
        sizes = np.fromiter(map(len, paths), dtype=np.intp, count=len(paths))
        angles, rows = np.full(len(paths), np.nan), np.flatnonzero(sizes)
        if not len(rows):
            return angles
        offsets, starts = (
            np.concatenate(paths) / length - self.position,
            (sizes.cumsum() - sizes)[rows],
        )
        # The last step may be too short to have a direction, so all that are in line count.
        ends = starts + sizes[rows] - 1
        tails = offsets[np.maximum(ends - np.arange(1, _LAST_STEPS + 1)[:, None], starts)]
        last = tails[0]
        for step in range(1, _LAST_STEPS):
            ray = unit(tails[step])
            aside = norms(tails[:step] - dots(tails[:step], ray)[..., None] * ray).max(axis=0)
            last = np.where(aside[:, None] <= _HAIR * self.size, tails[step], last)
        for block in blocks(len(rows) * len(self.starts)):
            some = slice(block.start // len(self.starts), block.stop // len(self.starts))
            angles[rows[some]] = self._angles_of(last[some])
        return angles

    def _angles_of(self, vectors: Floats) -> Floats:
        """By the wedge that each lies in, or nearest to."""
        half = self.openings / 2
        flat = vectors @ (self.firsts + 1j * np.cross(self.normals, self.firsts)).T
        turns = np.angle(flat * np.exp(-1j * half))
        best = (np.abs(flat) * np.cos(np.maximum(np.abs(turns) - half, 0))).argmax(axis=1)
        return self.starts[best] + self.scales[best] * (half + turns)[np.arange(len(best)), best]


def _along(frames: Frames, halfedges: Ints) -> Floats:
    points, mesh = frames.sheets.points, frames.sheets.mesh
    return unit(points[mesh.tips[halfedges]] - points[mesh.tails[halfedges]])
