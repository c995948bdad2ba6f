"""A hierarchy of bounding boxes, which many positions search together."""

from collections.abc import Iterator

import numpy as np

from .arrays import Floats, Ints, norms, ranges

_BITS = 10  # per axis
_PLACES = np.arange(_BITS, dtype=np.int64)
# Each cell's number, with two zeros after every bit.
_SPREAD = ((np.arange(1 << _BITS)[:, None] >> _PLACES) & 1) @ 8**_PLACES
_BRANCHES = 4
_PAIRS_AT_ONCE = 1 << 15


def z_order(points: Floats) -> Ints:
    """The points' indices along a Z-order curve."""
    size = max(np.ptp(values) for values in points.T) or 1
    keys = np.arange(len(points), dtype=np.int64)
    for axis, values in enumerate(points.T):
        cells = ((values - values.min()) / size * (len(_SPREAD) - 1)).astype(np.intp)
        keys |= _SPREAD.take(cells) << (32 + axis)
    # With the index in the key's low bits, a plain sort does for the slower argsort.
    return np.sort(keys) & 0xFFFFFFFF


class BoxTree:
    """Over items that each have a box, a point of their own, and perhaps a label."""

    def __init__(self, low: Floats, high: Floats, own: Floats, labels: Ints | None = None) -> None:
        order = z_order(low + high)
        if labels is None:
            labels = np.zeros(len(order), dtype=np.intp)
        self._order = order = order[np.argsort(labels[order], kind="stable")]
        low, high, own = low[order], high[order], own[order]
        first = last = labels[order]
        # From the leaves up: each node's box, the point of its first item, and its range of labels.
        self._levels = [(low, high, own, first, last)]
        while len(low) > 1:
            starts = np.arange(0, len(low), _BRANCHES)
            low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
            own, first, last = own[starts], first[starts], np.maximum.reduceat(last, starts)
            self._levels.append((low, high, own, first, last))

    def near(
        self, positions: Floats, radii: Floats, labels: Ints | None = None, shrink: bool = False
    ) -> Iterator[tuple[Ints, Ints]]:
        """Batches of a position and an item with its label, whose box is within its radius.

        The positions come in order. To find only the nearest, the caller may lower `radii` between
        batches, and `shrink` lowers them to the points that are met on the way.
        """
        everyone = np.arange(len(positions))
        stack = [(len(self._levels) - 1, everyone, np.zeros_like(everyone))]
        while stack:
            level, which, nodes = stack.pop()
            if len(which) > _PAIRS_AT_ONCE:
                half = len(which) // 2
                stack += [(level, which[half:], nodes[half:]), (level, which[:half], nodes[:half])]
                continue
            low, high, own, first, last = self._levels[level]
            if labels is not None:
                wanted = labels.take(which)
                holds = (first.take(nodes) <= wanted) & (wanted <= last.take(nodes))
                which, nodes = which[holds], nodes[holds]
            if not len(which):
                continue
            at = positions.take(which, axis=0)
            if shrink:
                gaps = norms(own.take(nodes, axis=0) - at) * (1 + 1e-9)
                if labels is not None:
                    gaps[first.take(nodes) != labels.take(which)] = np.inf
                starts = np.flatnonzero(np.diff(which, prepend=-1))
                heads = which[starts]
                radii[heads] = np.minimum(radii[heads], np.minimum.reduceat(gaps, starts))
            outside = np.maximum(low.take(nodes, axis=0) - at, at - high.take(nodes, axis=0))
            reached = norms(np.maximum(outside, 0, out=outside)) <= radii.take(which)
            which, nodes = which[reached], nodes[reached]
            if level:
                sizes = np.minimum(len(self._levels[level - 1][0]) - _BRANCHES * nodes, _BRANCHES)
                stack.append((level - 1, which.repeat(sizes), ranges(_BRANCHES * nodes, sizes)))
            elif len(which):
                yield which, self._order.take(nodes)
