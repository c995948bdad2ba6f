"""Refuses input that has a valid shape and range, but plainly means something else."""

import warnings

import numpy as np

from .arrays import Floats, Ints, mask_of, next_in_cycles, norms, pair_keys, sorted_unique

_FEWEST_FACES = 12  # fewer may be shorter by chance once they are renumbered
_SHORTER = 0.5
_SAMPLE = 100
_QUADS = "For quads, use PolygonSolver"


def refuse_mask_of_numbers(indices: np.ndarray, name: str, count: int, of: str) -> None:
    """A number for each vertex, mostly 0 or of two values, is an image and no list of indices."""
    if len(indices) != count or count < 3:
        return
    marked = indices[indices != 0]
    is_binary = (marked == (1 if len(marked) == count else marked[:1])).all()
    if is_binary or len(marked) < count / 2:
        raise ValueError(
            f"{name} has a number for each of the {count} {of}, like a mask. "
            f"Pass {name} != 0 if it is one, or np.unique({name}) if these are indices"
        )


def refuse_position(indices: np.ndarray, name: str) -> None:
    """Nobody lists an index twice among three, in floating point."""
    if indices.dtype.kind == "f" and len(indices) == 3 and len(set(indices.tolist())) < 3:
        raise ValueError(
            f"{name} looks like a position, {indices.tolist()}. Pass it as points=[position], "
            "or give indices as integers"
        )


def warn_of_point_attributes(points: Floats) -> None:
    """Scanners put normals or colours after x, y and z. They may be meant as coordinates."""
    if points.shape[1] not in (6, 7, 9, 10) or len(points) < _SAMPLE:
        return
    sample = points[:: len(points) // _SAMPLE]
    positions, rest = sample[:, :3], sample[:, 3:6]
    are_normals = np.abs(norms(rest.clip(-2, 2)) - 1).max() < 1e-3
    are_colours = np.isin(rest, np.arange(256)).all() and (positions != positions.round()).any()
    if np.ptp(rest, axis=0).any() and (are_normals or are_colours):
        warnings.warn(
            f"All {points.shape[1]} columns of points count as coordinates, but some look like "
            'normals or colours. Pass points[:, :3], or method="kernel" if they are meant so',
            stacklevel=3,
        )


def refuse_leading_counts(corners: Ints, sizes: Ints, name: str, *, is_surface: bool) -> None:
    """VTK, PLY and OFF put each face's count before its indices.

    A true fan may start every face with such a number too, but then it is a sound fan.
    """
    starts = sizes.cumsum() - sizes
    if len(sizes) < 2 or (corners[starts] != sizes - 1).any():
        return
    repeats = np.count_nonzero(corners == (sizes - 1).repeat(sizes)) > len(sizes)
    spokes = np.append(corners[starts + 1], corners[starts + sizes - 1])
    overlaps = is_surface and sizes.min() == sizes.max() and np.bincount(spokes).max() > 2
    if repeats or overlaps:
        raise ValueError(
            f"{name}[0] starts with its count of vertices, {sizes[0] - 1}, as does every row. "
            "Leave the counts out: rows[:, 1:]"
        )


def refuse_transposed_faces(corners: Ints, sizes: Ints) -> None:
    """A few long faces cannot meet more than twice at the average vertex."""
    if not 3 <= len(sizes) < sizes.min() or sizes.min() < sizes.max():
        return
    kept = corners[corners != next_in_cycles(corners, sizes)]  # rows may be padded with repeats
    if len(kept) > 2 * len(sorted_unique(corners)):
        raise ValueError(
            f"faces has shape ({len(sizes)}, {sizes[0]}) and looks transposed. "
            "Give a row for each face: faces.T"
        )


def refuse_surface_as_tets(points: Floats, tets: Ints) -> None:
    """Quads share their sides and never a diagonal, and tetrahedra in a plane hold nothing."""
    if len(tets) and not np.ptp(points, axis=0).all():
        raise ValueError("The vertices lie in one plane, so the tets have no volume. " + _QUADS)
    if len(tets) < 4:
        return
    sample = tets[mask_of(tets[:_SAMPLE], len(points))[tets].any(axis=1)]
    keys = pair_keys(sample[:, [0, 1, 2, 3, 0, 1]], sample[:, [1, 2, 3, 0, 2, 3]], len(points))
    sides, edges = len(sorted_unique(keys[:, :4].ravel())), len(sorted_unique(keys.ravel()))
    if sides <= 3 * len(sample) and edges == sides + 2 * len(sample):
        raise ValueError("tets share edges but no faces, as the quads of a surface do. " + _QUADS)


def refuse_numbering_from_one(points: Floats, corners: Ints, sizes: Ints, name: str) -> None:
    """With spare vertices at the end such indices stay in range, but make far longer edges."""
    if len(sizes) < _FEWEST_FACES or corners.min() != 1 or not (span := np.ptp(points)):
        return
    after, last = next_in_cycles(corners, sizes), corners.max()
    if len(sorted_unique(corners)) < last:
        return  # a part of some larger mesh
    # The two readings share all vertices but the first and the last, which must not decide it.
    shared = (np.minimum(corners, after) > 1) & (np.maximum(corners, after) < last)
    corners, after = corners[shared], after[shared]
    given, lowered = (
        (norms((points[corners - shift] - points[after - shift]) / span) ** 2).sum()
        for shift in (0, 1)
    )
    if lowered < _SHORTER * given:
        raise ValueError(f"{name} looks numbered from 1. Indices start at 0: subtract 1")
