"""Signs that some points do not show which of them belong together on a surface.

Each check gives a warning for the artist, or "". The thresholds lie between what was measured on
clouds that come out within 3% and on those that are over 10% off.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..util.arrays import Bools, Floats, Ints, blocks, dots, norms, pair_keys, sorted_unique
from ..util.grouping import connected_labels, least_per_group, link_graph
from .neighbourhoods import Neighbourhoods

# Two layers that are taken for noise move by the same amount: the mean move over its root mean
# square is 1 for them, 0.8 for Gaussian noise and 0.87 for uniform noise.
_ALIKE, _PATCH, _PROBES = 0.92, 48, 1000
_OUT_OF_REGISTER = 0.25  # spacings: nearer layers are two scans of one surface
_LAYERED = 0.1  # of the patches

_STEEP = 0.5  # sine of the angle by which a link in doubt leaves the plane at one of its ends
_UPRIGHT = 0.7  # and by which it stands on one
_LEVEL, _PLANE_FIT = 0.1, 8  # that sine on a flat side of a crease, among so many neighbours
# A cloud is coarse with this share of links in doubt, if distance changes by so much of its largest
# value when they count for more. On a twig, which is measured well, it does not.
_COARSE, _RESTS_ON, _DETOUR = 0.075, 0.04, 4.0
# Links from layer to layer are short cuts if distance changes by this much without them, or this
# share of the points is cut off. Fewer links than the last share are not worth the search.
_SHORT_CUT, _CUT_OFF, _STRAY = 0.22, 0.2, 2e-4
_SWEEPS = 3

_FEWEST_LINES = 3
_ADVICE = "Use more points, spread evenly, or measure on a mesh with faces"


def merged_layers(points: Floats, denoised: Floats) -> str:
    moves, stride = norms(denoised - points), len(points) // _PROBES + 1
    size = min(_PATCH, len(points))
    gaps, near = KDTree(denoised).query(denoised[::stride], size, workers=-1)
    spacing = gaps[:, -1] * np.sqrt(2 * np.pi / size)  # in each of two layers
    mean, root = moves[near].mean(axis=1), np.sqrt((moves[near] ** 2).mean(axis=1))
    offsets = denoised[near] - denoised[near].mean(axis=1, keepdims=True)
    spreads = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
    # A thin tube is drawn onto its axis in the same way, and that does no harm.
    is_double = (mean > _ALIKE * root) & (spreads[:, 1] > 0.1 * spreads[:, 2])
    if (is_double & (2 * mean > _OUT_OF_REGISTER * spacing)).mean() <= _LAYERED:
        return ""
    return (
        "Two layers of points are too close to tell apart, so distance may jump between them and "
        f"be far too short. {_ADVICE}"
    )


def poor_sampling(points: Floats, near: Neighbourhoods, faces: Ints, wires: Ints) -> str:
    """For the faces and wires that were made from these neighbourhoods."""
    count = len(points)
    sides = pair_keys(faces, np.roll(faces, 1, axis=1), count).ravel()
    keys = sorted_unique(np.append(sides, pair_keys(wires[:, 0], wires[:, 1], count)))
    first, second = np.divmod(keys, count)
    if near.is_in_line.mean() > 0.5 and _lie_side_by_side(points, first, second):
        return (
            "The points lie in lines that are too far apart to join, so distance does not pass "
            f"from one line to the next. {_ADVICE}"
        )
    in_doubt, crosses = _leaving_the_surface(points, near, first, second)
    is_coarse = in_doubt.sum() > _COARSE * len(keys)
    if not is_coarse and crosses.sum() <= _STRAY * len(keys):
        return ""
    lengths = norms(points[first] - points[second])
    plain = link_graph(first, second, lengths, count)
    wary = link_graph(first, second, lengths * np.where(in_doubt, _DETOUR, 1), count)
    layered = link_graph(first[~crosses], second[~crosses], lengths[~crosses], count)
    for sources, known in _sweeps(plain):
        if is_coarse:
            change = csgraph.dijkstra(wary, indices=sources, min_only=True) - known
            if change.max() > _RESTS_ON * known.max():
                break
        change = csgraph.dijkstra(layered, indices=sources, min_only=True) - known
        if change[change < np.inf].max() > _SHORT_CUT * known.max():
            break
    else:
        if is_coarse or _largest_part(plain) - _largest_part(layered) <= _CUT_OFF * count:
            return ""
    return (
        "The points are too sparse for the folds and thin parts of this shape, so distance may "
        f"cut across them and be far off. {_ADVICE}"
    )


def _lie_side_by_side(points: Floats, first: Ints, second: Ints) -> bool:
    """Whether most points are in parts that are longer than the way to the next."""
    parts = connected_labels(first, second, len(points))
    sizes = np.bincount(parts)
    if len(sizes) < _FEWEST_LINES or sizes.max() > len(points) / 2:
        return False
    middles = np.column_stack([np.bincount(parts, values) / sizes for values in points.T])
    radii = np.zeros(len(sizes))
    np.maximum.at(radii, parts, norms(points - middles[parts]))
    return bool((KDTree(middles).query(middles, 2)[0][:, 1] < radii)[parts].mean() > 0.5)


def _leaving_the_surface(
    points: Floats, near: Neighbourhoods, first: Ints, second: Ints
) -> tuple[Bools, Bools]:
    """Which links are in doubt, and which seem to cross from one layer to another."""
    normals = np.cross(near.tangents[..., 0], near.tangents[..., 1])
    is_flat, best = _best_planes(points, near, normals)
    in_doubt, crosses = np.empty((2, len(first)), dtype=bool)
    for block in blocks(len(first)):
        ends = np.array([first[block], second[block]])
        links = points[ends[1]] - points[ends[0]]
        lengths = norms(links).clip(1e-300)
        is_steep = np.abs(dots(links, normals[ends])).max(axis=0) > _STEEP * lengths
        # At a crease the planes lean, but each link lies in that of a flat side.
        rows = np.flatnonzero(is_steep)
        sides = near.indices[ends[0, rows]]
        heights = dots(points[ends[:, rows], None] - points[sides], normals[sides])
        holds = is_flat[sides] & (np.abs(heights).max(axis=0) < _LEVEL * lengths[rows, None])
        is_steep[rows] = ~holds.any(axis=1)
        # Round a bend, the two planes lean to opposite sides of the link.
        trusted = normals[best[ends]]
        sines = dots(links, trusted) / lengths
        across = np.abs(sines[0] + np.sign(dots(*trusted)) * sines[1]) / 2
        in_doubt[block] = is_steep
        crosses[block] = (across > _STEEP) | (is_steep & (np.abs(sines).max(axis=0) > _UPRIGHT))
    return in_doubt, crosses


def _best_planes(points: Floats, near: Neighbourhoods, normals: Floats) -> tuple[Bools, Ints]:
    """Whether each point's plane fits closely, and whose plane fits best: a join tilts its own."""
    is_flat, misfits = np.empty(len(points), dtype=bool), np.empty(len(points))
    for block in blocks(len(points)):
        offsets = points[near.indices[block, :_PLANE_FIT]] - points[block, None]
        sines = dots(offsets, normals[block, None]) / near.distances[block, :_PLANE_FIT]
        is_flat[block] = np.abs(sines).max(axis=1) < _LEVEL
        misfits[block] = np.sqrt((sines**2).mean(axis=1))
    best, bent = np.arange(len(points)), np.flatnonzero(~is_flat)
    for block in blocks(len(bent)):
        rows = bent[block]
        others = near.indices[rows]
        heights = dots(points[others] - points[rows, None], normals[others])
        offers = misfits[others] + np.abs(heights) / near.distances[rows]
        chosen = np.arange(len(rows)), offers.argmin(axis=1)
        best[rows] = np.where(offers[chosen] < misfits[rows], others[chosen], rows)
    return is_flat & ~near.is_in_line, best


def _sweeps(links: sparse.csr_matrix) -> Iterator[tuple[Ints, Floats]]:
    """A point of each part, far from those before it, and the distance from them."""
    parts = csgraph.connected_components(links, directed=False)[1]
    nearest = np.full(len(parts), np.inf)
    for _ in range(_SWEEPS):
        sources = least_per_group(parts, -nearest)
        distance = csgraph.dijkstra(links, indices=sources, min_only=True)
        yield sources, distance
        nearest = np.minimum(nearest, distance)


def _largest_part(links: sparse.csr_matrix) -> int:
    return int(np.bincount(csgraph.connected_components(links, directed=False)[1]).max())
