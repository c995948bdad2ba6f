"""What all fronts on one surface share, and where each of them may march."""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from ..geometry.delaunay import intrinsic_delaunay
from ..geometry.repair import RepairedMesh
from ..geometry.sources import Method
from ..util.arrays import Floats, Ints, mask_of, norms
from ..util.grouping import link_graph, shortest_tree
from ..util.progress import Steps
from . import risk
from .marching_tables import MarchingTables
from .risk import Risk, Zones
from .windows.window_tables import WindowTables

_FEW_SOURCES = 12  # for more, a search along the edges is quicker than straight lines
_OF_LIMIT = 0.5  # of a radius counts as the front's reach: more would march more, and err more


class FrontTables:
    """Marching's tables are built when one first needs them."""

    def __init__(self, surface: RepairedMesh) -> None:
        self.surface, self.mesh = surface, surface.triangulation()
        self.signposts = self.mesh.signposts()
        self.for_windows = WindowTables(surface.edges, self.mesh, self.signposts)
        self.wires = link_graph(
            surface.wires[:, 0], surface.wires[:, 1], surface.wire_lengths, surface.count
        )
        self.spacing = float(np.median(surface.edge_lengths)) if len(surface.edge_lengths) else 1.0
        self._marching: tuple[MarchingTables, Risk] | None = None

    def zones(
        self, starts: Ints, limit: float, method: Method, traced: bool = False
    ) -> Steps[Zones | None]:
        """For a front from these vertices. None if it had better unfold all."""
        if method == "EXACT" or not len(self.surface.faces):
            return None
        if method == "MARCHED":
            yield from self.for_marching()
            return self.everywhere
        largest = self._least_reach(starts, _OF_LIMIT * limit)
        allowed = risk.allowed_error(largest, len(starts), traced)
        if not (allowed and risk.may_pay(self._marchable_sides, allowed)):
            return None
        yield from self.for_marching()
        assert self._marching is not None
        return self._marching[1].zones(largest, allowed)

    @property
    def can_march(self) -> bool:
        """Whether marching's tables are built."""
        return self._marching is not None

    def for_marching(self) -> Steps[MarchingTables]:
        if self._marching is None:
            yield "Flipping edges", 0.0
            delaunay = intrinsic_delaunay(self.mesh, self.signposts.signpost_angles)
            yield "Indexing triangles", 0.5
            nonmanifold = (self.signposts.counts > 1) | mask_of(
                self.surface.wires, self.surface.count
            )
            risks = Risk(self.mesh, self.for_windows.corners, delaunay, self.signposts, nonmanifold)
            self._marching = MarchingTables(delaunay, self.signposts.periods, nonmanifold), risks
        return self._marching[0]

    @property
    def everywhere(self) -> Zones:
        return Zones(self.signposts.counts > 0, np.zeros(self.surface.count, dtype=bool))

    def _least_reach(self, starts: Ints, limit: float) -> float:
        """About the largest distance that will be found, and not much more."""
        surface = self.surface
        if len(starts) <= _FEW_SOURCES and surface.cost is None:
            found = reduce(np.minimum, (norms(surface.points - p) for p in surface.points[starts]))
            reached = mask_of(surface.components[starts], surface.count).take(surface.components)
            return min(found.max(initial=0, where=reached), limit)
        known = np.where(mask_of(starts, surface.count), 0, np.inf)
        found = shortest_tree(self._links, known, limit)[0]
        return 0.9 * found.max(initial=0, where=found < np.inf)  # ways along edges are longer

    @cached_property
    def _marchable_sides(self) -> Floats:
        """The longest side of each face that has no nonmanifold corner."""
        a, b, c = self.for_windows.is_nonmanifold.take(self.surface.faces).T
        return self.mesh.longest_sides[~(a | b | c)]

    @cached_property
    def _links(self) -> sparse.csr_matrix:
        surface = self.surface
        return link_graph(*surface.edge_ends, surface.edge_lengths, surface.count)
