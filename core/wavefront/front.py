"""What is known of the distance at each vertex while it spreads."""

import numpy as np

from ..util.arrays import Floats, Ints
from .coverage import Coverage
from .trail import Trail

_ROUNDING = 1e-12


class Front:
    """The shortest way found so far to each node, and the wavefront that it arrived with."""

    def __init__(self, count: int, traced: bool = False, coverage: Coverage | None = None) -> None:
        self.distance = np.full(count, np.inf)
        self.source_angle = np.full(count, np.nan)  # back towards the source; NaN off the faces
        self.curvature = np.zeros(count)  # 1 / radius; negative where the front converges
        self.trail = Trail(count) if traced else None
        self.coverage = coverage
        self.labels: Ints | None = None  # of the source that each way starts at, if wanted

    def pass_labels(self, nodes: Ints, previous: Ints) -> None:
        """The ways to these nodes now come through the `previous` ones."""
        if self.labels is not None:
            self.labels[nodes] = self.labels.take(previous)

    def offer(self, nodes: Ints, distances: Floats) -> Ints:
        """Lower the nodes' distances. Returns the positions of the offers that now hold."""
        np.minimum.at(self.distance, nodes, distances)
        return (self.distance[nodes] == distances).nonzero()[0]

    def improve(self, nodes: Ints, distances: Floats) -> Ints:
        """offer(), but only where it gains more than rounding could."""
        better = (distances < self.distance.take(nodes) * (1 - _ROUNDING)).nonzero()[0]
        return better.take(self.offer(nodes.take(better), distances.take(better)))
