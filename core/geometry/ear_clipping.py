"""Triangles that fill polygons, which may be concave and need not be planar."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from ..util.arrays import Bools, Complexes, Floats, Ints, norms, packed, ranges

_STRAIGHT = 1e-6  # sine of a turn that is only rounding
_FAIR = 0.25  # of the best ear's quality in its polygon: worse ones wait
_PAIRS_AT_ONCE = 1 << 20
# A winding outline has only two ears at a time. After every so many rounds, one that still has
# as many corners is offered to a Delaunay triangulation, which is no quicker on the easy ones.
_PATIENCE = 200


def triangulate(points: Floats, corners: Ints, sizes: Ints) -> Ints:
    """The well-shaped ears go first, so the result does not depend on where a loop starts.

    Each round clips, in all polygons at once, the ears that are better than their neighbours.
    """
    flat = _in_own_planes(points, corners, sizes)
    is_ear, is_stale = np.zeros(len(corners), dtype=bool), np.ones(len(corners), dtype=bool)
    triangles = [corners[(sizes == 3).repeat(sizes)].reshape(-1, 3)]
    kept = (sizes > 3).repeat(sizes)
    rounds = 0
    while len(sizes := sizes[sizes > 3]):
        corners, flat, is_ear, is_stale = corners[kept], flat[kept], is_ear[kept], is_stale[kept]
        if (rounds := rounds + 1) % _PATIENCE == 0:
            starts, is_left = sizes.cumsum() - sizes, np.ones(len(sizes), dtype=bool)
            for row in np.flatnonzero(sizes > _PATIENCE):
                filling = _delaunay(flat[starts[row] :][: sizes[row]])
                triangles.append(corners[starts[row] + filling])
                is_left[row] = not len(filling)
            kept, sizes = is_left.repeat(sizes), sizes[is_left]
            continue
        before, after = _neighbours(sizes)
        is_ear = np.where(is_stale, _ears_among(is_stale, flat, sizes), is_ear)
        clipped = _best_ears(points[corners], is_ear, sizes)
        triangles.append(np.column_stack([corners[before], corners, corners[after]])[clipped])
        is_stale = clipped[before] | clipped[after]
        left = np.add.reduceat(~clipped, sizes.cumsum() - sizes, dtype=np.intp)
        triangles.append(corners[~clipped & (left == 3).repeat(sizes)].reshape(-1, 3))
        kept, sizes = ~clipped & (left > 3).repeat(sizes), left
    return np.concatenate(triangles)


def _delaunay(outline: Complexes) -> Ints:
    """The triangles inside, or none unless every side is an edge of theirs."""
    count = len(outline)
    try:
        # Without joggling, Qhull is slow on corners that lie in line.
        faces = Delaunay(
            np.column_stack([outline.real, outline.imag]), qhull_options="QJ"
        ).simplices
    except QhullError:
        return np.empty((0, 3), dtype=np.intp)
    faces = np.sort(faces, axis=1).astype(np.intp)
    a, b, c = outline[faces.T]
    corners = (b - a).conj() * (c - a)
    faces = faces[corners.imag > 1e-12 * np.abs(corners.real)]
    tails, tips, places = faces.ravel(), faces[:, [1, 2, 0]].ravel(), np.arange(count)
    rim = np.setdiff1d(packed(tails, tips, count), packed(tips, tails, count))
    fills = len(faces) == count - 2 and np.array_equal(
        rim, packed(places, (places + 1) % count, count)
    )
    return faces if fills else faces[:0]


def _neighbours(sizes: Ints) -> tuple[Ints, Ints]:
    ends, places = sizes.cumsum(), np.arange(sizes.sum())
    before, after = places - 1, places + 1
    before[ends - sizes], after[ends - 1] = ends - 1, ends - sizes
    return before, after


def _in_own_planes(points: Floats, corners: Ints, sizes: Ints) -> Complexes:
    """Each polygon as seen against its vector area, and so anticlockwise."""
    if not len(sizes):
        return np.empty(0, dtype=complex)
    starts = sizes.cumsum() - sizes
    offsets = points[corners] - points[corners[starts]].repeat(sizes, axis=0)
    normals = np.add.reduceat(np.cross(offsets, offsets[_neighbours(sizes)[1]]), starts)
    normals /= np.maximum(norms(normals), 1e-300)[:, None]
    across = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    frames = (across + 1j * np.cross(normals, across)).repeat(sizes, axis=0)
    return np.einsum("ij,ij->i", frames, offsets)


def _best_ears(positions: Floats, is_ear: Bools, sizes: Ints) -> Bools:
    """At least one in each polygon, none side by side, and no more than leave a triangle."""
    starts, (before, after) = sizes.cumsum() - sizes, _neighbours(sizes)
    # A short cut across a polygon that is not planar keeps nearest to it.
    cuts = norms(positions[after] - positions[before])
    quality = np.where(is_ear, 1 / np.maximum(cuts, 1e-150), 0)
    quality[(positions == positions[after]).all(axis=1)] = 1e200  # a repeated corner covers nothing
    best = np.maximum.reduceat(quality, starts).repeat(sizes)
    # Equal ears, as on a circle, take turns by position.
    rank = quality * (1 + 1e-9 * np.sin(positions @ [12989.8, 78233.1, 37719.3]))
    # A polygon that crosses itself, or has no area, may have no ear. Its shortest cuts must do.
    rank = np.where(best > 0, rank, -cuts)
    turns = np.random.default_rng(0).permutation(len(rank))  # for corners in one place or in line
    clipped = quality >= _FAIR * best
    for other in before, after:
        clipped &= (rank > rank[other]) | ((rank == rank[other]) & (turns > turns[other]))
    clipped &= (best > 0) | (sizes > _PATIENCE).repeat(sizes)
    counts = np.add.reduceat(clipped, starts, dtype=np.intp)
    single = ((counts == 0) | (counts > sizes - 3)).repeat(sizes)
    firsts = np.flatnonzero(rank == np.maximum.reduceat(rank, starts).repeat(sizes))
    firsts = firsts[firsts.searchsorted(starts)]
    clipped &= ~single
    clipped[firsts[single[firsts]]] = True
    return clipped


def _ears_among(wanted: Bools, flat: Complexes, sizes: Ints) -> Bools:
    """Convex corners whose triangle covers no other. If it covers any, one is not convex."""
    starts, (before, after) = sizes.cumsum() - sizes, _neighbours(sizes)
    turns = (flat - flat[before]).conj() * (flat[after] - flat)
    is_convex = turns.imag > _STRAIGHT * np.abs(turns.real)
    is_ear = is_convex & wanted
    others, tips = np.flatnonzero(~is_convex), np.flatnonzero(is_ear)
    counts = np.add.reduceat(~is_convex, starts, dtype=np.intp)
    firsts, counts = (v.repeat(sizes)[tips] for v in (counts.cumsum() - counts, counts))
    bounds = np.flatnonzero(np.diff(counts.cumsum(dtype=np.int64) // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(tips)), bounds):
        ears = tips[batch].repeat(counts[batch])
        spots = flat[others[ranges(firsts[batch], counts[batch])]]
        for one, other in ((after, before), (before, None), (None, after)):
            a, b = (flat[ears if side is None else side[ears]] - spots for side in (one, other))
            # A corner in the place of the ear's own, as at a cut to a hole, is not in the way.
            product = a.conj() * b
            inside = (product.imag >= -_STRAIGHT * np.abs(product.real)) & (product != 0)
            ears, spots = ears[inside], spots[inside]
        is_ear[ears] = False
    return is_ear
