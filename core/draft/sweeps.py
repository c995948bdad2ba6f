"""Improves a distance by Newton's method on the equations of marching.

See docs/method.md.
"""

import numpy as np

from ..linalg.substitution import substitute
from ..util.arrays import Floats, Ints, gather, positive_part
from ..util.grouping import lower_at
from .pose import Triangles

# A sweep mends about two thirds of the error that is left. After fewer than the least, that changes
# visibly from pose to pose. They go on while one moves a vertex by this share of the largest value.
_LEAST_SWEEPS, _MOST_SWEEPS, _CHANGE = 3, 8, 0.008
_AT_ONCE = 20_000  # triangles, so that their arrays stay in the cache
_TIE = np.float32(1 + 1e-6)  # an offer that is no better still ties its apex to the base
# Read as one integer, these sort by distance, with NaN last. So the least brings its row along.
_OFFER = np.dtype([("row", "<u4"), ("distance", "<f4")])


def swept(
    distance: Floats, parents: Ints, steps: Floats, triangles: Triangles, sigmas: Floats | None
) -> Floats:
    """Vertices go by their rank. `steps` are the ways to their parents; one with none is its own.

    In a sweep each takes the best offer of a triangle or of its parent. Its change is its own gain
    and a blend of the changes at the ends of that base, which one substitution finds for all.
    """
    count, size = len(distance), len(triangles.base)
    # After the triangles come rows for the parents, each as a base of no length.
    bases, shares = np.empty((size + count, 2), np.int32), np.zeros(size + count, np.float32)
    bases[:size, 0], bases[:size, 1] = triangles.tail, triangles.tip
    bases[size:, 0] = bases[size:, 1] = parents
    rows = np.arange(size + count, dtype=np.uint32)
    best, offers = np.empty(count, _OFFER), np.empty(min(size, _AT_ONCE), _OFFER)
    weights = np.empty((count, 2), np.float32)
    enough = _CHANGE * distance.max(initial=0)
    for sweep in range(1, _MOST_SWEEPS + 1):
        by_parent = gather(distance, parents) + steps
        best["row"], best["distance"] = rows[size:], by_parent * _TIE
        for start in range(0, size, _AT_ONCE):
            some, made = slice(start, min(start + _AT_ONCE, size)), offers[: size - start]
            made["row"] = rows[some]
            made["distance"], shares[some] = _offers(triangles, some, distance, sigmas)
            lower_at(best.view("<u8"), triangles.apex[some], made.view("<u8"))
        chosen = best["row"].astype(np.intp)
        gains = np.minimum(best["distance"], by_parent) - distance
        weights[:, 1] = share = gather(shares, chosen)
        weights[:, 0] = 1 - share
        changes = substitute(bases.take(chosen, axis=0).ravel(), weights.ravel(), gains)
        distance += changes
        if sweep >= _LEAST_SWEEPS and np.abs(changes).max(initial=0) <= enough:
            break
    return np.maximum(distance, 0, out=distance)


@np.errstate(invalid="ignore", divide="ignore")
def _offers(
    triangles: Triangles, some: slice, distance: Floats, sigmas: Floats | None
) -> tuple[Floats, Floats]:
    """The distance that each offers its apex, or NaN; and the share of the base that is crossed.

    The front is the circle that has the distances at both ends of the base.
    """
    base, x, y = triangles.base[some], triangles.x[some], triangles.y[some]
    to_tail, to_tip = gather(distance, triangles.tail[some]), gather(distance, triangles.tip[some])
    if sigmas is not None:
        to_tail -= sigmas[some]
        to_tip -= sigmas[some]
    to_tail, to_tip = np.minimum(to_tail, to_tip + base), np.minimum(to_tip, to_tail + base)
    centre = ((to_tail - to_tip) * (to_tail + to_tip) / base + base) / 2
    squared = positive_part((to_tail - centre) * (to_tail + centre))  # its depth below the base
    crossing = np.minimum(positive_part(x + (centre - x) * y / (y + np.sqrt(squared))), base)
    before, after = crossing - centre, x - crossing
    offers = np.sqrt(before * before + squared) + np.sqrt(after * after + y * y)
    return offers if sigmas is None else offers + sigmas[some], crossing / base
