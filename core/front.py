"""What is known of the distance at each vertex while it spreads."""

import numpy as np

from .arrays import Floats, Ints


class Front:
    """The shortest way found so far to each vertex, and the wavefront that it arrived with."""

    def __init__(self, count: int) -> None:
        self.distance = np.full(count, np.inf)
        self.bearing = np.full(count, np.nan)  # back towards the source; NaN if not over a face
        self.curvature = np.zeros(count)  # 1 / radius; negative where the front converges

    def offer(self, vertices: Ints, distances: Floats) -> Ints:
        """Lower the vertices' distances. Returns the positions of the offers that now hold."""
        np.minimum.at(self.distance, vertices, distances)
        return (self.distance.take(vertices) == distances).nonzero()[0]
