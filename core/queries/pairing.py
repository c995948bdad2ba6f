"""Joins the loose ends of curves, two by two."""

import numpy as np

from ..util.arrays import Floats, Ints, mask_of


def cheapest_pairs(pairs: Ints, costs: Floats) -> Ints:
    """Those of the (k, 2) pairs that are left if the cheapest is always taken, each end once."""
    pairs, taken = pairs[np.argsort(costs, kind="stable")], [pairs[:0]]
    count = int(pairs.max(initial=-1)) + 1
    while len(pairs):
        ends, places = np.unique(pairs.ravel(), return_index=True)
        best = np.empty(count, dtype=np.intp)
        best[ends] = places // 2
        taken.append(pairs[(best[pairs] == np.arange(len(pairs))[:, None]).all(axis=1)])
        pairs = pairs[~mask_of(taken[-1], count)[pairs].any(axis=1)]
    return np.concatenate(taken)
