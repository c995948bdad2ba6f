"""Cuts out a stripe: the faces beside its way are unfolded, and clipped to a ribbon."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..geometry.nearest import ElementTree, elements_near
from ..util import memory
from ..util.arrays import Bools, Complexes, Floats, Ints, dots, packed, ranges, sorted_unique
from ..util.grouping import Groups
from ..util.progress import Steps, within
from .cutout import Cutout
from .patches import Balls, Patches
from .ribbons import Ribbon
from .squares import BYTES_PER_TILE, CRACK, SHELL, STRAY
from .surface import Surface
from .tiling import Seeds, Tiling
from .ways import Way

_SLACK = 0.1  # widths, by which closing the cracks may move a face into the stripe
_APART = 2.5  # widths along a stripe: spots that are farther, and yet near, are on a crossing
_MOSTLY = 0.3  # of its length: a stripe that meets itself for less only passes a lace or a rib
_PIECES_ROUND_RIM = 4


def cut(
    surface: Surface, ways: list[Way], width: float, gap: float
) -> Steps[list[tuple[Cutout, float]]]:
    """For each way: u runs along it in widths, and v from its right to its left; and the last u."""
    ribbons, found = [Ribbon(way, width) for way in ways], []
    for done, storeys in enumerate(_storeys(ways, ribbons, width)):
        steps = _cut_one(surface, ways[done], ribbons[done], storeys, width, gap)
        cutout = yield from within(steps, done / len(ways), (done + 1) / len(ways))
        found.append((cutout, float(ribbons[done].lengths.sum())))
    return found


def _storeys(ways: list[Way], ribbons: list[Ribbon], width: float) -> list[Ints]:
    """For each piece of each ribbon, the lowest that no earlier piece which it crosses is on."""
    counts = np.array([len(ribbon.lengths) for ribbon in ribbons])
    spots, pieces, along = [], [], []
    for index, (way, ribbon) in enumerate(zip(ways, ribbons, strict=True)):
        lengths = np.append(0, np.abs(np.diff(way.line)).cumsum()) / width
        rows = np.unique(np.floor(4 * lengths), return_index=True)[1]
        own = (np.searchsorted(ribbon.joints, rows, "right") - 1).clip(max=counts[index] - 1)
        spots.append(way.spots[rows])
        pieces.append(np.array([own, np.append(own[1:], counts[index] - 1)]) + counts[:index].sum())
        along.append(lengths[rows] + 1e6 * index)
    pairs = KDTree(np.concatenate(spots)).query_pairs(1.2 * width, output_type="ndarray")
    pairs = pairs[np.ptp(np.concatenate(along)[pairs], axis=1) > _APART]
    firsts, lasts = np.hstack(pieces)  # each spot stands for the pieces up to the next
    storeys = np.zeros(counts.sum(), dtype=np.intp)
    later = Groups.of(pairs[:, 1], len(firsts))
    for spot in np.flatnonzero(later.sizes):
        under = pairs[later.all_of(np.array([spot])), 0]
        own = storeys[firsts[spot] : lasts[spot] + 1]
        taken = storeys[np.append(firsts[under], lasts[under])]
        own[:] = np.maximum(own, np.setdiff1d(np.arange(taken.max() + 2), taken)[0])
    return np.split(storeys, counts.cumsum()[:-1])


def _cut_one(
    surface: Surface, way: Way, ribbon: Ribbon, storeys: Ints, width: float, gap: float
) -> Steps[Cutout]:
    yield "Finding the faces", 0.0
    sizes = np.diff(ribbon.joints) + 1
    pieces, rows = np.arange(len(sizes)).repeat(sizes), ranges(ribbon.joints[:-1], sizes)
    balls = _balls(way, ribbon, width)
    patches = Patches(surface, balls, *_tiles(surface, balls))
    yield "Unfolding", 0.3
    seeds = Seeds(pieces, way.faces[rows], way.spots[rows], way.axes[rows], way.places[rows])
    tiling, groups = Tiling(patches, seeds, gap), patches.groups

    def meets(pieces: Ints, places: Complexes) -> Bools:
        """Whether the box round each row of places meets its piece's."""
        own = ribbon.own(pieces[:, None], places / width)
        before, after = ribbon.overhangs[:, pieces] + _SLACK
        along = (own.real.max(axis=1) > -before) & (
            own.real.min(axis=1) < ribbon.lengths[pieces] + after
        )
        return (
            along & (own.imag.max(axis=1) > -0.5 - _SLACK) & (own.imag.min(axis=1) < 0.5 + _SLACK)
        )

    is_used = tiling.is_laid & meets(groups, tiling.places)
    tiles, hinged = np.flatnonzero(is_used), patches.hinges.tiles
    edges = tiling.places.ravel()[np.column_stack([patches.starts[0], patches.ends[0]])]
    is_inner = is_used[hinged].all(axis=0) & meets(groups[hinged[0]], edges)
    _require_room(tiling, ribbon, is_inner, width)
    # The same face in the next piece is sewn on too, so that no crack runs across the stripe.
    copies = np.array([tiles, patches.find(groups[tiles] + 1, patches.faces[tiles])])
    copies = copies[:, (copies[1] >= 0) & is_used[copies[1]]]
    pairs = [tiling.seams(is_inner), *(3 * copies + corner for corner in range(3))]
    vertices, places = tiling.sewn(np.concatenate(pairs, axis=1), CRACK * width)
    yield "Closing cracks", 0.5
    places = tiling.relaxed(vertices, places, tiles, CRACK * width)
    if way.is_closed:  # the last piece takes the first one's faces, as they lie after a lap
        first = tiles[groups[tiles] == 0]
        last = patches.find(0 * first + len(sizes) - 1, patches.faces[first])
        first, last = (vertices[each[last >= 0]].ravel() for each in (first, last))
        lapped = way.places[-1] + places[first] * (way.axes[0].real @ way.axes[-1])
        is_alike = np.abs(lapped - places[last]) < CRACK * width
        places[last[is_alike]] = lapped[is_alike]
    yield "Cutting", 0.8
    own = ribbon.own(groups[tiles, None], places[vertices[tiles]] / width)
    cutout = Cutout.whole(tiles, own, tiling.is_behind[tiles])
    for normals, offsets in ribbon.bounds():
        at = groups[cutout.faces, None]
        cutout = cutout.clipped((cutout.uv * normals[at]).real - offsets[at])
    if gap:  # a part that cuts through may fold back into the ribbon from afar
        at, own = groups[cutout.faces], cutout.uv.mean(axis=1)
        beside = np.abs(own - own.real.clip(0, ribbon.lengths[at])) + STRAY + _SLACK
        astray = np.maximum.reduceat(np.abs(way.places - way.line), ribbon.joints[:-1])[at]
        apart = KDTree(way.spots).query(patches.centres(cutout))[0]
        cutout = cutout.select(apart < width * beside + astray + gap)
    uv = ribbon.coordinates(groups[cutout.faces, None], cutout.uv)
    cutout = replace(cutout, uv=uv, storeys=storeys[groups[cutout.faces]])
    return surface.as_given(replace(cutout, faces=patches.faces[cutout.faces]))


def _balls(way: Way, ribbon: Ribbon, width: float) -> Balls:
    """One round each piece. No way along the surface is shorter than the straight one."""
    middles = (ribbon.joints[:-1] + ribbon.joints[1:]) // 2
    own = ribbon.own(np.arange(len(middles)), way.places[middles] / width)
    along = np.maximum(*(ribbon.overhangs + np.array([own.real, ribbon.lengths - own.real])))
    radii = width * (np.hypot(along, 0.5 + np.abs(own.imag)) + _SLACK)
    normals = np.cross(way.axes[middles].real, way.axes[middles].imag)
    # Where the way itself goes round the rim of a shell, the back is wanted.
    around = np.arange(len(middles))[:, None] + np.arange(-_PIECES_ROUND_RIM, _PIECES_ROUND_RIM + 1)
    goes_round = (dots(normals[:, None], normals.take(around, axis=0, mode="clip")) < 0.1).any(
        axis=1
    )
    return Balls(way.spots[middles], radii, normals, np.where(goes_round, 0, SHELL * width))


def _tiles(surface: Surface, balls: Balls) -> tuple[Ints, Ints]:
    """Sorted pairs of a ball and a face that is near it."""
    mesh, found, count = surface.mesh, [], 0
    near = elements_near(mesh.points, mesh.faces, balls.centres, balls.radii.max())
    radii: Floats = balls.radii.copy()
    for which, faces in ElementTree(surface.corners(near)).boxes.near(balls.centres, radii):
        found.append(packed(which, near[faces], len(mesh.faces)))
        count += len(which)
        memory.require_bytes(BYTES_PER_TILE * count, f"{count:,} triangles", "Use a shorter stripe")
    groups, faces = np.divmod(sorted_unique(np.concatenate(found)), len(mesh.faces))
    return groups.astype(np.intp), faces.astype(np.intp)


def _require_room(tiling: Tiling, ribbon: Ribbon, is_inner: Bools, width: float) -> None:
    """Its two sides must not meet behind a limb that it runs along."""
    patches = tiling.patches
    tiles = patches.hinges.tiles[0, is_inner]
    pieces = patches.groups[tiles]
    one, other = ribbon.own(pieces, tiling.crossings[:, is_inner] / width)
    apart = np.abs(one.imag - other.imag)
    is_met = (apart > np.abs(one.real - other.real) + 1e-3) & (
        np.abs(one.imag + other.imag) < apart / 3
    )
    is_met &= np.maximum(np.abs(one.imag), np.abs(other.imag)) < 0.5
    facing = dots(patches.normals[tiles], patches.balls.normals[pieces])
    is_met &= np.where(tiling.is_behind[tiles], -facing, facing) < -0.3
    if ribbon.lengths[np.unique(pieces[is_met])].sum() > _MOSTLY * ribbon.lengths.sum():
        raise ValueError(
            f"A stripe of width {width:.3g} is wider than the part that it wraps, "
            "so it would meet itself. Make it narrower"
        )
