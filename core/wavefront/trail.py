"""How each node of a front was reached, for tracing paths back. Marching leaves no trail."""

import numpy as np

from ..util.arrays import Bools, Complexes, Floats, Ints
from .windows.rays import Windows

FROM_EDGE = -1


def from_node(nodes: Ints) -> Ints:
    """The way back that leads straight to a node. This is its own inverse."""
    return -2 - nodes


class Trail:
    """A way back is a window's number, or from_node(), or FROM_EDGE at a source edge."""

    def __init__(self, count: int) -> None:
        self.distance = np.full(count, np.nan)  # the rest holds while this is still the front's
        self.offsets = np.full(count, np.nan)  # a way ends at a source that still has its own
        self.way = np.zeros(count, dtype=np.intp)
        self.pseudosource = np.zeros(count, dtype=complex)  # in the frame of that window
        self.chain: list[Ints] = [np.empty((2, 0), dtype=np.int32)]  # half-edge and way back
        self.length = self.nbytes = 0
        self.wanted: Bools | None = None  # the faces whose windows are kept whole; None for all
        self.kept: list[Windows] = []

    def record(self, nodes: Ints, distance: Floats, way: Ints, at: Complexes | float = 0) -> None:
        self.distance[nodes], self.way[nodes], self.pseudosource[nodes] = distance, way, at

    def number(self, halfedges: Ints, ways: Ints) -> Ints:
        """Add some windows to the chain, and return their numbers."""
        self.chain.append(np.array([halfedges, ways], dtype=np.int32))
        self.length += len(ways)
        self.nbytes += self.chain[-1].nbytes
        return np.arange(self.length - len(ways), self.length)

    def keep(self, windows: Windows) -> None:
        self.kept.append(windows)
        self.nbytes += 8 * len(windows) * len(windows.x)
