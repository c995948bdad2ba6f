"""Accurate distance: exact unfolding near the sources, marching beyond, and wires between."""

from dataclasses import replace

import numpy as np

from .arrays import Floats, Ints
from .delaunay import intrinsic_delaunay
from .front import Front
from .grouping import along_links
from .marching import Marcher
from .progress import Steps
from .sources import Sources
from .surface import Surface
from .unfolding import Unfolder


class Refiner:
    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._wired, ends = np.unique(surface.wires, return_inverse=True)
        self._wire_ends = ends.reshape(-1, 2)

    def prepare(self) -> Steps[None]:
        yield "Flipping edges", 0.0
        mesh = self._surface.triangulation()
        self._fans = fans = mesh.fans()
        delaunay = intrinsic_delaunay(replace(mesh, bearings=fans.bearings))
        yield "Indexing triangles", 0.6
        self._marcher = Marcher(delaunay, fans)
        self._unfolder = Unfolder(self._surface, mesh, fans)

    def distance(self, sources: Sources, limit: float) -> Steps[Floats]:
        """Distance to each vertex. Beyond `limit` it is too large, or inf."""
        front = Front(self._surface.count)
        wire_ends = sources.corners[sources.faces < 0].ravel()
        front.offer(wire_ends, sources.gaps[sources.faces < 0].ravel())
        front.distance[sources.vertices] = 0
        emitters = np.union1d(sources.vertices, wire_ends)
        emitters = np.union1d(emitters, self._follow_wires(front, limit))
        seeds: Sources | None = sources
        # A shortest path takes each wire at most once, which bounds the passes.
        for _ in range(len(self._surface.wires) + 1):
            before = front.distance.copy()
            horizon = self._unfolder.spread(front, emitters, seeds, limit)
            active = np.union1d(emitters, np.flatnonzero(front.distance < before))
            exact = active[front.distance[active] <= horizon]
            yield from self._marcher.spread(front, active, exact, limit)
            emitters, seeds = self._follow_wires(front, limit), None
            if not len(emitters):
                break
        return front.distance

    def _follow_wires(self, front: Front, limit: float) -> Ints:
        """Carry distance along all wires. Returns the vertices of faces that it brought nearer."""
        known = front.distance[self._wired]
        if not len(known):
            return self._wired
        found = along_links(
            known, self._wire_ends[:, 0], self._wire_ends[:, 1], self._surface.wire_lengths
        )
        nearer = (found < known * (1 - 1e-12)) & (found <= limit)
        vertices = self._wired[nearer]
        front.distance[vertices], front.bearing[vertices] = found[nearer], np.nan
        return vertices[self._fans.counts[vertices] > 0]
