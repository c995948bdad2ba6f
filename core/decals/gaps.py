"""Hinges between parts that cut through each other, or face each other across a gap."""

import numpy as np

from ..geometry.nearest import ElementTree
from ..tangents.frames import rotated
from ..util.arrays import Floats, Ints, dots, mask_of, norms, packed
from .patches import Hinges, Patches

_FOLDED, _FLIPPED = -0.3, -0.7  # cosines between normals
_BEND_COST = 2.0  # in radii, for a right angle: a decal goes over a groove rather than through it


def across_gaps(patches: Patches, seeds: Ints, gap: float) -> list[Hinges]:
    """Outwards from the parts that hold these tiles. The first tile of each is on the near side."""
    count = len(patches.faces)
    parts = patches.parts
    is_new = is_reached = mask_of(parts[seeds], count)[parts]
    has_area, found = patches.normals.any(axis=1), []
    while (is_new & has_area).any() and (is_left := ~is_reached & has_area).any():
        hinges = _hinges(patches, np.flatnonzero(is_new & has_area), np.flatnonzero(is_left), gap)
        found.append(hinges)
        is_new = mask_of(parts[hinges.tiles[1]], count)[parts]
        is_reached = is_reached | is_new
    return found


def _hinges(patches: Patches, near: Ints, far: Ints, gap: float) -> Hinges:
    """Sides of the faces on either side look for faces on the other."""
    there, side, here, spots, feet = _contacts(patches, far, near, gap)
    is_border = patches.is_border[there, side]
    if len(missed := far[~np.isin(patches.groups[far], patches.groups[there])]):
        back = _contacts(patches, near, missed, gap)
        here, there = np.append(here, back[0]), np.append(there, back[2])
        feet, spots = np.concatenate([feet, back[3]]), np.concatenate([spots, back[4]])
        side, is_border = np.append(side, back[1]), np.append(is_border, 0 * back[1] > 0)
    normals, others = patches.normals[here], patches.normals[there]
    # A sheet that goes on from where another ends, but upside down, is only wound the other way.
    along = patches.corners[there, (side + 1) % 3] - patches.corners[there, side]
    is_beside = dots(np.cross(others, along), patches.corners[here].mean(axis=1) - spots) < 0
    is_mirror = is_border & is_beside & (dots(normals, others) < _FLIPPED)
    others = np.where(is_mirror[:, None], -others, others)
    cosines = dots(normals, others)
    rows = np.flatnonzero(cosines > _FOLDED)
    rows = rows[np.unique(packed(here, there, len(patches.faces))[rows], return_index=True)[1]]
    # This turn about the line where two planes meet also unfolds a step from one to the other.
    step, axis = (rotated(v, others, normals) for v in (spots - feet, patches.axes[there].real))
    lengths = norms(patches.nearest[here] - feet) + norms(patches.nearest[there] - feet)
    lengths += _BEND_COST * (1 - cosines) * patches.balls.radii[patches.groups[here]]
    return Hinges(
        np.array([here, there])[:, rows],
        np.array([patches.flat(here, feet + step), patches.flat(there, spots)])[:, rows],
        np.array([patches.flat(here, axis), np.ones(len(here))])[:, rows],
        is_mirror[rows],
        lengths[rows],
    )


def _contacts(
    patches: Patches, probing: Ints, targets: Ints, gap: float
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """A tile and its side, the target within the gap of that, and a spot on each."""
    rows, sides = np.nonzero(patches.is_near[probing])
    tiles = probing[rows]
    tails, tips = patches.corners[tiles, sides], patches.corners[tiles, (sides + 1) % 3]
    tree, groups = ElementTree(patches.corners[targets], patches.groups[targets]), patches.groups
    spots = patches.feet[tiles, sides]
    found, weights, gaps = tree.nearest(spots, gap + norms(tips - tails), groups[tiles])
    # A side whose foot is too far may still pass through the target, or end near it.
    again = np.flatnonzero((found >= 0) & (gaps > gap))
    target = targets[found[again]]
    low, high = (
        dots(ends[again] - patches.corners[target, 0], patches.normals[target])
        for ends in (tails, tips)
    )
    shares = (low / np.where(low == high, 1, low - high)).clip(0, 1)
    spots[again] = tails[again] + shares[:, None] * (tips - tails)[again]
    found[again], weights[again], gaps[again] = tree.nearest(
        spots[again], np.full(len(again), gap), groups[tiles[again]]
    )
    kept = gaps <= gap
    target = targets[found[kept]]
    feet = np.einsum("ij,ijk->ik", weights[kept], patches.corners[target])
    return tiles[kept], sides[kept], target, spots[kept], feet
