"""Farthest-point sampling: each new vertex is the farthest from all before it."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.sources import Sources
from ..util.arrays import Floats, Ints, mask_of, packed
from ..util.progress import Steps, within
from .sweeps import Sweeps

_BAND = 0.75  # of the largest gap: vertices that are farther than this may be chosen with it
_MARGIN = 1.01  # marching may fall a little short of a straight line
_CELLS = 1 << 20  # along each axis, at most


def farthest_points(
    sweeps: Sweeps, candidates: Ints, count: int | None, spacing: float, seed: int
) -> Steps[Ints]:
    """Parts with no point yet come first."""
    candidates = np.random.default_rng(seed).permutation(candidates)
    places = sweeps.places and sweeps.places(Sources.at(candidates))
    count = min(count or len(candidates), len(candidates))
    known, nearest = None, np.full(len(candidates), np.inf)
    chosen, gaps = np.empty(0, dtype=np.intp), np.empty(0)
    while (gap := nearest.max()) > 0 and gap >= spacing and np.count_nonzero(gaps >= gap) < count:
        peaks: Ints = np.array([nearest.argmax()])
        if places is not None and gap < np.inf:
            peaks = _peaks(places / gap, nearest / gap)
        chosen, gaps = np.append(chosen, peaks), np.append(gaps, nearest[peaks])
        share = min(max(np.count_nonzero(gaps >= gap) / count, (spacing / gap) ** 2), 1)
        steps = sweeps.measure([Sources.at(candidates[peaks])], gap, known)
        found, _ = yield from within(steps, share, share)
        known = found if known is None else np.minimum(known, found)
        nearest = known[candidates]
    order = np.argsort(-gaps, kind="stable")[:count]
    return candidates[chosen[order[gaps[order] >= spacing]]].astype(np.intp)


def _peaks(places: Floats, gaps: Floats) -> Ints:
    """The vertices that are out of reach of all with a larger gap. The largest is 1.

    Taken one at a time, each would be chosen with the gap it has now, and change none before it.
    """
    ranked = np.flatnonzero(gaps > _BAND)
    ranked = ranked[np.argsort(-gaps[ranked], kind="stable")]
    places = places[ranked] - places[ranked].min(axis=0)
    # Only the first in each small cell stands a chance.
    x, y, z = np.minimum(places * (2 / _BAND), _CELLS - 1).astype(np.intp).T
    hopeful = np.sort(np.unique(packed(packed(x, y, _CELLS), z, _CELLS), return_index=True)[1])
    for rivals in (hopeful, np.arange(len(ranked))):
        pairs = cKDTree(places[hopeful]).sparse_distance_matrix(
            cKDTree(places[rivals], balanced_tree=False), _MARGIN, output_type="ndarray"
        )
        rows, others = pairs["i"], rivals[pairs["j"]]
        beaten = (others < hopeful[rows]) & (pairs["v"] < _MARGIN * gaps[ranked[others]])
        hopeful = hopeful[~mask_of(rows[beaten], len(hopeful))]
    return ranked[hopeful]
