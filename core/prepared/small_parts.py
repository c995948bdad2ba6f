"""Fast on parts of only a few faces, which give heat no room to find its direction.

They are unfolded instead, which takes as little time there.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.repair import RepairedMesh
from ..geometry.sources import Method, PlacedSources, Sources
from ..geometry.vertex_map import VertexMap
from ..heat.method import HeatOptions
from ..heat.triangles import TriangleHeat
from ..util.arrays import Bools, Floats, Ints
from ..util.progress import Steps, within

# Triangles. Heat is up to 24% off on a dozen, and 8% on this many. On more, a query on its factors
# is much quicker than unfolding.
_FEW = 500


class _Prepared(Protocol):
    """A PreparedMesh, whose module imports this one."""

    @property
    def nbytes(self) -> int: ...

    def distance(self, sources: Sources, method: Method, limit: float) -> Steps[Floats]: ...

    def distance_from_each(self, vertices: Ints, method: Method) -> Steps[Floats]: ...


def in_small_parts(components: Ints, owners: Ints, options: HeatOptions) -> Bools:
    """For each vertex. `owners` has a vertex of each triangle and wire."""
    if options.smooths or options.boundary == "dirichlet":  # neither is meant to be true distance
        return np.zeros(len(components), dtype=bool)
    counts = np.bincount(components[owners], minlength=len(components))
    return ((counts > 0) & (counts <= _FEW))[components]


class SmallParts:
    """Those of a surface. Nothing is built until one has a source."""

    def __init__(
        self, surface: RepairedMesh, options: HeatOptions, prepare: Callable[[Mesh], _Prepared]
    ) -> None:
        self.surface, self._prepare = surface, prepare
        self.holds = in_small_parts(surface.components, surface.mesh.elements[:, 0], options)

    @property
    def nbytes(self) -> int:
        return self._built[0].nbytes if "_built" in vars(self) else 0

    def hold_all(self, placed: PlacedSources) -> bool:
        return bool(self.holds[np.append(placed.vertices, placed.points.corners)].all())

    def measure(self, placed: PlacedSources, result: Floats) -> Steps[None]:
        """Write their distances into the result."""
        points = placed.points
        pairs = np.column_stack([ends[placed.edges] for ends in self.surface.edge_ends])
        sources = Sources(
            placed.vertices[self.holds[placed.vertices]],
            pairs[self.holds[pairs[:, 0]]],
            points.positions[self.holds[points.corners[:, 0]]],
        )
        if sources:
            prepared, into = self._built
            result[self.holds] = yield from prepared.distance(
                sources.mapped(into), "ACCURATE", np.inf
            )

    def distance_from_each(self, vertices: Ints, heat: TriangleHeat) -> Steps[Floats]:
        """From any vertices: `heat` measures from those on the other parts."""
        if not (own := self.holds[vertices]).any():
            return (yield from heat.distance_from_each(vertices))
        (prepared, into), rows = self._built, np.empty((len(vertices), self.surface.count))
        steps = prepared.distance_from_each(into.forward(vertices[own]), "ACCURATE")
        rows[own] = into.back((yield from within(steps, 0, own.mean())))
        rows[~own] = yield from within(heat.distance_from_each(vertices[~own]), own.mean(), 1)
        return rows

    @cached_property
    def _built(self) -> tuple[_Prepared, VertexMap]:
        whole = self.surface.mesh
        elements = np.flatnonzero(self.holds[whole.elements[:, 0]])
        mesh, into = whole.portion(elements, elements[:0])
        return self._prepare(mesh), into
