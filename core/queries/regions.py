"""The region round each source, and weights that blend between regions."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..geometry.sources import LabelledSources, Sources
from ..util import memory
from ..util.arrays import Floats, Ints, norms
from ..util.grouping import Groups
from ..util.progress import Steps, within
from .sweeps import Sweeps

Regions = tuple[Ints, sparse.csr_matrix]  # each vertex's source or -1, and (sources, vertices)
# The distance from a vertex's own source is at most this many times that from all of them.
_BY_HEAT, _BY_FRONT = 1.5, 1.02
_BYTES_PER_WEIGHT = 110


def regions(sweeps: Sweeps, sources: list[Sources], blend: float) -> Steps[Regions]:
    """One sweep gives the labels. To blend, sources that lie far apart share one more."""
    begun = 1 / (len(sources) + 1) if sweeps.places is None else 0.2 if blend else 1.0
    distance, labels = yield from within(sweeps.measure(sources, np.inf, None), 0, begun)
    reached = np.flatnonzero(distance < np.inf)
    largest = distance[reached].max(initial=0)
    if sweeps.places is None:
        limit, groups = _BY_HEAT * largest + blend, list(np.arange(len(sources))[:, None])
    elif blend:
        limit, whole = _BY_FRONT * largest + blend, LabelledSources.of(sources)
        groups = list(_far_apart(sweeps.places(whole.sources) / limit, whole.labels, len(sources)))
    else:
        entries = np.ones(len(reached)), (labels[reached], reached)
        labels = np.where(distance < np.inf, labels, -1)
        return labels, sparse.csr_matrix(entries, (len(sources), len(labels)))
    steps = _blended(sweeps, sources, groups, distance, limit, blend)
    return (yield from within(steps, begun, 1))


def _far_apart(places: Floats, labels: Ints, count: int) -> Iterator[Ints]:
    """Groups of labels, such that no point is within 1 of the places of two in a group."""
    own = Groups.of(labels, count)
    centres = np.add.reduceat(places[own.order], own.starts) / own.sizes[:, None]
    radii = _BY_FRONT + np.maximum.reduceat(norms(places - centres[labels])[own.order], own.starts)
    tree, waiting = cKDTree(centres), np.ones(count, dtype=bool)
    # The wide ones go first, so that the search round each finds all that it rules out.
    order = np.argsort(-radii, kind="stable")
    while waiting.any():
        group, free = [], waiting.copy()
        for index in order[waiting[order]].tolist():
            if free[index]:
                group.append(index)
                near = np.array(tree.query_ball_point(centres[index], 2 * radii[index]))
                free[near[norms(centres[near] - centres[index]) < radii[near] + radii[index]]] = 0
        waiting[group] = False
        yield np.array(group)


def _blended(
    sweeps: Sweeps,
    sources: list[Sources],
    groups: list[Ints],
    estimate: Floats,
    limit: float,
    blend: float,
) -> Steps[Regions]:
    """`estimate` is the distance from all sources."""
    count, nearest = len(sources), np.full(len(estimate), np.inf)
    ceiling = estimate + (limit - estimate.max(initial=0, where=estimate < np.inf))
    labels, found, held, fewest = np.full(len(estimate), -1), [], 0, len(estimate)
    for done, group in enumerate(groups, 1):
        steps = sweeps.measure([sources[index] for index in group], limit, ceiling)
        distance, which = yield from within(steps, (done - 1) / len(groups), done / len(groups))
        distance[distance > limit] = np.inf
        which = group.take(which)
        is_tied = (distance == nearest) & (which < labels)
        np.copyto(labels, which, where=(distance < nearest) | is_tied)
        np.minimum(nearest, distance, out=nearest)
        near = np.flatnonzero((distance <= nearest + blend) & np.isfinite(distance))
        # Those still to come will hardly have fewer weights each than the fewest so far.
        fewest = min(fewest, int(np.count_nonzero(distance < estimate + blend)))
        held += len(near)
        expected = held + bool(blend) * fewest * (len(groups) - done)
        memory.require_bytes(
            _BYTES_PER_WEIGHT * expected, f"{count:,} regions", "Use fewer, or less blend"
        )
        found.append((which[near], near, distance[near]))
    rows, columns, distance = map(np.concatenate, zip(*found, strict=True))
    if blend:
        x = np.maximum(1 - (distance - nearest[columns]) / blend, 0)
        # Between two sources this is exactly a smooth step, once divided by the sum.
        step = (x / 2) ** 2 * (3 - x)
        weights = step / (1 - step)
    else:
        weights = (rows == labels[columns]).astype(float)
    weights /= np.bincount(columns, weights)[columns]
    matrix = sparse.csr_matrix((weights, (rows, columns)), (count, len(labels)))
    matrix.eliminate_zeros()
    return labels, matrix
