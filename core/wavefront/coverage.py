"""The windows that a front leaves in the faces, kept to give the distance inside them."""

import numpy as np

from ..util.arrays import Bools, Floats, Ints
from .windows.rays import Windows

# Farther from the sources than this many of its sides, a face is crossed by many thin windows,
# which the fronts at its corners stand for well. Few faces can afford all their windows.
_NEAR, _FEW_FACES = 40, 30_000
_ROWS = 5  # the first columns of Windows: x, y, sigma, start and end


class Coverage:
    """For the `wanted` faces. With None it is for all, and unless `exact` only where it matters."""

    def __init__(self, longest_sides: Floats, wanted: Bools | None, exact: bool) -> None:
        sparing = wanted is None and not exact and len(longest_sides) > _FEW_FACES
        self._near = longest_sides * (_NEAR if sparing else np.inf)
        if wanted is not None:
            self._near[~wanted] = -np.inf
        self._longest_sides = longest_sides
        self._kept_to = self._near + 3 * longest_sides
        self._halfedges: list[Ints] = [np.empty(0, dtype=np.int32)]
        self._rows: list[list[Floats]] = [[np.empty(0)] for _ in range(_ROWS)]
        self.nbytes = 0

    def keep(self, windows: Windows) -> None:
        at_start = windows.sigma + np.hypot(windows.start - windows.x, windows.y)
        kept = (at_start <= self._kept_to.take(windows.halfedge // 3)).nonzero()[0]
        self._halfedges.append(windows.halfedge.take(kept).astype(np.int32))
        for row, values in zip(self._rows, windows, strict=False):
            row.append(values.take(kept))
        self.nbytes += (8 * _ROWS + 4) * len(kept)

    def hand_over(self, marched: Bools, least: Floats, radius: float) -> None:
        """Windows stop at `radius` in the `marched` faces, whose nearest corners are at `least`."""
        given_up = marched & (least + self._longest_sides > radius)
        self._near[given_up] = self._kept_to[given_up] = -np.inf

    def covers(self, least: Floats) -> Bools:
        """Which faces have all their windows, given the distance at their nearest corners."""
        return least <= self._near

    def release(self) -> tuple[Floats, Ints]:
        """All the windows in order of half-edge, and where those of each start, and the end."""
        halfedges = np.concatenate(self._halfedges)
        order = np.argsort(halfedges)
        sizes = np.bincount(halfedges, minlength=3 * len(self._near))
        windows = np.empty((_ROWS, len(order)))
        for row in windows:
            np.concatenate(self._rows.pop(0)).take(order, out=row, mode="clip")
        self._halfedges = []
        return windows, np.append(0, sizes.cumsum())
