"""The faces round some centres, each with a plane of its own, and the hinges between them.

A face that is near several centres is there once for each. Such a copy is a tile.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.nearest import ElementTree, nearest_in
from ..tangents.frames import unit
from ..util.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    dots,
    means_per_group,
    normals_of,
    norms,
    packed,
)
from ..util.grouping import connected_labels
from .cutout import Cutout
from .surface import Surface

_NEXT = [1, 2, 0]
_FRONT, _BACK, _OPPOSITE = 0.3, -0.1, -0.9  # cosines between normals


@dataclass(frozen=True)
class Balls:
    centres: Floats
    radii: Floats
    normals: Floats  # of the side that the decal is on
    shells: Floats  # the back of a shell that is thinner than this is left out


@dataclass(frozen=True)
class Hinges:
    """Pairs of tiles, and a segment in the plane of each. Unfolding lays one on the other."""

    tiles: Ints  # (2, k)
    tails: Complexes  # (2, k)
    directions: Complexes  # (2, k)
    is_mirror: Bools  # the two are wound unlike
    lengths: Floats  # what it costs to go this way

    @classmethod
    def joined(cls, some: list["Hinges"]) -> "Hinges":
        columns = zip(*(vars(each).values() for each in some), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))


class Patches:
    def __init__(self, surface: Surface, balls: Balls, groups: Ints, faces: Ints) -> None:
        """The pairs of a ball and a face must be sorted."""
        self.surface, self.balls = surface, balls
        corners = surface.corners(faces) - balls.centres[groups, None]
        normals = unit(normals_of(corners))
        if (is_back := _backs(balls, groups, corners, normals)).any():
            groups, faces = groups[~is_back], faces[~is_back]
            corners, normals = corners[~is_back], normals[~is_back]
        sides = corners[:, _NEXT] - corners
        squares = dots(sides, sides)
        shares = (-dots(corners, sides) / np.maximum(squares, 1e-300)).clip(0, 1)
        feet = corners + shares[..., None] * sides
        nearest = feet[np.arange(len(faces)), dots(feet, feet).argmin(axis=1)]
        self.groups, self.faces, self.normals = groups, faces, normals
        self._keys = packed(groups, faces, len(surface.areas))
        # All positions are from the ball's centre. `feet` are the nearest to it on each side.
        self.corners, self.feet, self.nearest = corners, feet, nearest
        x_axes = unit(sides[np.arange(len(faces)), squares.argmax(axis=1)])
        self.axes = x_axes + 1j * np.cross(normals, x_axes)
        self.shapes = np.einsum("ijk,ik->ij", corners, self.axes)
        self.is_near = norms(feet) <= balls.radii[groups, None]

        halfedges = (3 * faces[:, None] + np.arange(3)).ravel()
        twins = surface.twins[halfedges]
        self.is_border = (twins == halfedges).reshape(-1, 3)
        others = self.find(groups.repeat(3), twins // 3)
        self.is_end = self.is_border | (others < 0).reshape(-1, 3)
        is_first = (halfedges < twins) | (surface.twins[twins] != halfedges)
        own = np.flatnonzero(is_first & (others >= 0) & (self.is_near & (squares > 0)).ravel())
        tails = surface.mesh.faces.ravel()
        is_mirror = tails[halfedges[own]] == tails[twins[own]]
        other = 3 * others[own] + twins[own] % 3
        onward = [corner - corner % 3 + (corner + 1) % 3 for corner in (own, other)]
        # The corners of both tiles at each hinge's start, and at its end.
        self.starts = np.array([own, np.where(is_mirror, other, onward[1])])
        self.ends = np.array([onward[0], np.where(is_mirror, onward[1], other)])
        tiles, flat = self.starts // 3, self.shapes.ravel()
        directions = flat[self.ends] - flat[self.starts]
        self.hinges = Hinges(
            tiles,
            flat[self.starts] + shares.ravel()[own] * directions,
            directions,
            is_mirror,
            norms(nearest[tiles] - feet.reshape(-1, 3)[own]).sum(axis=0),
        )

    @cached_property
    def parts(self) -> Ints:
        """A label for each tile."""
        return connected_labels(self.hinges.tiles[0], self.hinges.tiles[1], len(self.faces))

    def find(self, groups: Ints, faces: Ints) -> Ints:
        """The tiles, or -1."""
        keys = packed(groups, faces, len(self.surface.areas))
        tiles = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[tiles] == keys, tiles, -1)

    def centres(self, cutout: Cutout) -> Floats:
        """In space, for a cutout whose faces are tiles."""
        offsets = np.einsum("ij,ijk->ik", cutout.weights.mean(axis=1), self.corners[cutout.faces])
        return offsets + self.balls.centres[self.groups[cutout.faces]]

    def flat(self, tiles: Ints, vectors: Floats) -> Complexes:
        """In the planes of the tiles."""
        return (vectors * self.axes[tiles]).sum(axis=-1)


def _backs(balls: Balls, groups: Ints, corners: Floats, normals: Floats) -> Bools:
    """The faces that lie back to back with the front, close behind it."""
    facing = dots(normals, balls.normals[groups])
    is_back = (facing < _BACK) & (balls.shells[groups] > 0)
    rows, front = np.flatnonzero(is_back), np.flatnonzero(facing > _FRONT)
    if not (len(rows) and len(front)):
        return np.zeros(len(groups), dtype=bool)
    # What is about as thick as it is wide is a limb.
    shells = np.minimum(balls.shells, _half_widths(balls, groups[front], corners[front]))
    shells = shells[groups[rows]]
    weights = nearest_in(corners[rows], np.zeros((len(rows), 3)))[0]
    nearest = np.einsum("ij,ijk->ik", weights, corners[rows])
    inwards = corners[rows].mean(axis=1) - nearest
    probes = nearest + unit(inwards) * np.minimum(norms(inwards), shells)[:, None]
    tree = ElementTree(corners[front], groups[front])
    found, weights, gaps = tree.nearest(probes, shells, groups[rows])
    over = front[found]
    depths = dots(np.einsum("ij,ijk->ik", weights, corners[over]) - probes, normals[over])
    is_back[rows] = (dots(normals[rows], normals[over]) < _OPPOSITE) & (depths > gaps / 2)
    return is_back


def _half_widths(balls: Balls, groups: Ints, corners: Floats) -> Floats:
    """For each ball: how far its corners spread, seen from the front, where they spread least."""
    x_axes = unit(np.cross(balls.normals, np.eye(3)[np.abs(balls.normals).argmin(axis=1)]))
    flat = np.einsum("ijk,ik->ij", corners, (x_axes + 1j * np.cross(balls.normals, x_axes))[groups])
    x, y = flat.real.ravel(), flat.imag.ravel()
    mx, my, xx, xy, yy = (
        means_per_group(groups.repeat(3), values, len(x_axes))
        for values in (x, y, x * x, x * y, y * y)
    )
    xx, xy, yy = xx - mx * mx, xy - mx * my, yy - my * my
    return np.sqrt(np.maximum((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy), 0))
