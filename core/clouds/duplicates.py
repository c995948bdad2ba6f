"""Finds the points that stand for one place: copies, and repeated readings."""

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Floats, Ints, norms, stretches
from ..util.grouping import connected_labels

# A cluster is this many times its size from all other points. Chance leaves the smaller gap too,
# so that counts only where nearly all points have it, round a few readings of each of many places.
_APART, _BARELY_APART, _NEARLY_ALL = 10.0, 2.0, 0.7
_READINGS = range(3, 65)
_LARGEST, _FEWEST_PLACES, _MANY_PLACES = 256, 8, 50
_HARMLESS, _RARE = 4, 0.05  # chance makes clusters of this many, of this share of the points
_PROBES = 256
_ENTRIES_AT_ONCE = 1 << 19


def distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first point in each place, and for every point the position among those of its own."""
    cells = np.rint((points - points[0]) / (1e-9 * np.ptp(points, axis=0).max() or 1)) + 0.0
    rows = np.ascontiguousarray(cells).view(f"V{cells.shape[1] * cells.itemsize}").ravel()
    kept, place = _firsts(rows)
    if len(kept) < 2 * _FEWEST_PLACES:
        return kept, place
    tree = KDTree(points[kept])
    apart, most = _typical_cluster(tree)
    if not most:
        return kept, place
    firsts, own = _firsts(_without_objects(tree.data, _clusters(tree, apart, most), apart))
    return kept[firsts], own[place]


def _firsts(labels: np.ndarray) -> tuple[Ints, Ints]:
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def _typical_cluster(tree: KDTree) -> tuple[float, int]:
    """How far apart clusters are, and their most points or 0. A cloud with none pays little."""
    most = min(_LARGEST, tree.n // _FEWEST_PLACES)
    probes = tree.indices[:: max(tree.n // _PROBES, 1)]
    gaps = tree.query(tree.data[probes], most + 1, workers=-1)[0]
    sizes = _sizes(gaps, _APART)
    loose = _sizes(gaps[:, : min(_READINGS.stop, tree.n // _MANY_PLACES + 3)], _BARELY_APART)
    readings = int(np.median(loose))
    if (loose >= _READINGS.start).mean() > _NEARLY_ALL and sizes.max() <= readings:
        return _BARELY_APART, readings
    if sizes.max() <= _HARMLESS and (sizes > 0).mean() < _RARE:
        return _APART, 0
    return _APART, min(most, 2 * int(sizes.max()))


def _sizes(gaps: Floats, apart: float) -> Ints:
    """From each point's distances to itself and its neighbours, its largest cluster, or 0."""
    ends = gaps[:, 2:] > apart * gaps[:, 1:-1]
    return np.where(ends.any(axis=1), gaps.shape[1] - 1 - ends[:, ::-1].argmax(axis=1), 0)


def _clusters(tree: KDTree, apart: float, most: int) -> Ints:
    """A label for each point."""
    links, is_found = [np.empty((2, 0), dtype=np.intp)], np.zeros(tree.n, dtype=bool)
    for stride in most // 4 + 1, 1:  # one point of a cluster finds all the others
        probes = tree.indices[~is_found[tree.indices]][::stride]
        for batch in stretches(np.full(len(probes), most), _ENTRIES_AT_ONCE):
            gaps, near = tree.query(tree.data[probes[batch]], most + 1, workers=-1)
            rows, columns = np.nonzero(np.arange(most + 1) < _sizes(gaps, apart)[:, None])
            links.append(np.stack([near[rows, 0], near[rows, columns]]))
            is_found[links[-1][1]] = True
    first, second = np.concatenate(links, axis=1)
    return connected_labels(first, second, tree.n)


def _without_objects(points: Floats, clusters: Ints, apart: float) -> Ints:
    """Takes apart each cluster that is a small object, unlike the points round it."""
    firsts, own = _firsts(clusters)
    sizes = np.zeros(len(firsts))
    np.maximum.at(sizes, own, norms(points - points[firsts[own]]))
    gaps, near = KDTree(points[firsts]).query(points[firsts], 5, workers=-1)
    spacing = np.append(gaps[:, -1], np.inf)[near[:, 1:]].max(axis=1)
    return np.where((sizes * apart / 2 < spacing)[own], firsts[own], np.arange(len(points)))
