"""Adds vertices where a mesh's triangles are far larger than its others, or long and thin.

One time step cannot suit both. This is intrinsic Delaunay refinement (Sharp, Soliman and Crane
2019), by size alone and at the middles of edges, so that many vertices can be added at once.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..geometry.delaunay import Flipper
from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    apex_position,
    at_prev,
    next_halfedges,
)
from ..geometry.repair import RepairedMesh
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, mask_of, sums_per_group
from ..util.grouping import connected_labels
from ..util.progress import Steps
from .correspondence import Correspondence
from .domain import diameters
from .method import MOST_DECAY_LENGTHS

# Unevenness is the longest side at a typical spot, over that of as many equilateral triangles.
_USUAL, _UNEVEN = 1.6, 1.8
_VERY_UNEVEN = 2.6  # below this, a longer time is all that a large mesh needs
_AS_GIVEN, _SHARPER = 0.9, 0.7  # of the side at a typical spot: h, without new vertices and with
_FEWEST, _ENOUGH = 3000, 20_000  # vertices to aim for
_LEAST_SHARE = 0.25  # of the vertices that a large mesh has
_LONGEST = 1.5  # times the side aimed for
_APART = 0.4  # of their edges' lengths, for vertices that are added together
_THREAD = 0.5  # of the side aimed for: a narrower part would only gain slivers
_RIVALS = 8
_STRAGGLERS = 0.005  # so small a share of long faces is not worth more rounds
_ROUNDS, _OVERRUN = 60, 4
_EQUILATERAL = 3**0.5 / 4


@dataclass(frozen=True)
class EvenMesh:
    """A Delaunay triangulation with the surface's vertices, and perhaps more after them."""

    mesh: IntrinsicTriangulation
    points: Floats  # only roughly for added vertices
    components: Ints
    on_boundary: Bools
    cost: Floats | None
    has_grown: Bools  # per component
    correspondence: Correspondence | None = (
        None  # finds places on the surface's own faces, if vertices were added
    )

    @classmethod
    def of(cls, surface: RepairedMesh, mesh: IntrinsicTriangulation) -> "EvenMesh":
        """With no vertex added."""
        none = np.zeros(len(surface.spacing), dtype=bool)
        return cls(mesh, surface.points, surface.components, surface.on_boundary, None, none)

    @cached_property
    def areas(self) -> Floats:
        base, to_tip, to_tail = self.mesh.lengths.reshape(-1, 3).T
        return base * apex_position(base, to_tip, to_tail)[1] / 2

    def per_component(self, of_faces: Floats) -> Floats:
        return sums_per_group(self.components[self.mesh.tails[::3]], of_faces, len(self.has_grown))

    @cached_property
    def unevenness(self) -> Floats:
        faces = self.per_component(np.ones(len(self.areas)))
        moments = self.per_component(self.areas * self.mesh.longest_sides**2) * _EQUILATERAL * faces
        return np.sqrt(moments) / np.maximum(self.per_component(self.areas), 1e-150)

    def spacing(self, mean_edge: Floats) -> Floats:
        """The h of each component. If it is uneven, that is the side at a typical spot."""
        sides = self.per_component(self.areas * self.mesh.lengths.reshape(-1, 3).sum(axis=1) / 3)
        typical = sides / self.per_component(self.areas).clip(1e-300)
        as_given = np.maximum(mean_edge, _AS_GIVEN * typical * (self.unevenness > _UNEVEN))
        return np.where(self.has_grown, _SHARPER * typical, as_given)


def evened(surface: RepairedMesh, cost: Floats | None) -> Steps[EvenMesh]:
    """The surface's own lengths must be free of the cost."""
    given = surface.triangulation()
    if (_wanted_sides(EvenMesh.of(surface, given)) == np.inf).all():
        flipper = Flipper(given, None, cost)
        flipper.flip_to_delaunay()
        return replace(EvenMesh.of(surface, flipper.mesh), cost=cost)
    # Each fan round a nonmanifold vertex gets a vertex of its own, for its signposts.
    fans, owners = _fans(given)
    apart = replace(given, vertex_count=len(owners), tails=fans)
    signposts = apart.signposts()
    flipper = Flipper(apart, signposts.signpost_angles, None if cost is None else cost[owners])

    def flipped(count: int) -> IntrinsicTriangulation:
        flipper.flip_to_delaunay()
        return IntrinsicTriangulation(count, owners[flipper.tails], flipper.lengths, flipper.twins)

    even = EvenMesh.of(surface, flipped(surface.count))
    sides = _wanted_sides(even)
    if (sides < np.inf).any():
        # The time is never shorter than this, so smaller faces would gain nothing.
        ends, lengths = surface.edge_ends, surface.edge_lengths
        spans = diameters(surface.points, surface.components, ends, lengths)
        sides = np.maximum(sides, spans / (2 * MOST_DECAY_LENGTHS))
        sides[even.per_component(even.areas) < _THREAD * sides.clip(0, spans) * spans] = np.inf
    expected = int((even.per_component(even.areas) / sides**2).sum() / _EQUILATERAL)
    memory.require(len(surface.faces) + expected, refine=False)
    is_seam = mask_of(np.concatenate(surface.edges.ends(surface.edges.irregular())), surface.count)
    for done in range(_ROUNDS):
        excess = even.mesh.longest_sides / (_LONGEST * sides[even.components[even.mesh.tails[::3]]])
        if np.maximum(excess - 1, 0).sum() <= _STRAGGLERS * expected and excess.max() < 2:
            break
        edges = _to_split(even, np.flatnonzero(excess > 1), is_seam)
        if not len(edges) or len(even.points) > surface.count + _OVERRUN * expected:
            break
        yield "Adding vertices", done / _ROUNDS
        first, second = even.mesh.tails[edges], even.mesh.tails[next_halfedges(edges)]
        on_boundary = np.append(even.on_boundary, flipper.twins[edges] == NO_TWIN)
        flipper.split(edges)
        owners = np.append(owners, len(even.points) + np.arange(len(edges)))
        is_seam = np.pad(is_seam, (0, len(edges)))
        even = replace(
            even,
            mesh=flipped(len(on_boundary)),
            points=np.concatenate([even.points, (even.points[first] + even.points[second]) / 2]),
            components=np.append(even.components, even.components[first]),
            on_boundary=on_boundary,
        )
    if cost is not None and flipper.cost is not None:
        cost = np.append(cost, flipper.cost[apart.vertex_count :])
    has_grown = mask_of(even.components[surface.count :], len(sides))
    correspondence = (
        Correspondence(apart, signposts, flipper.mesh, owners) if has_grown.any() else None
    )
    return replace(even, cost=cost, has_grown=has_grown, correspondence=correspondence)


def _fans(mesh: IntrinsicTriangulation) -> tuple[Ints, Ints]:
    """The fan round its tail that each half-edge is in, and each fan's vertex."""
    around = at_prev(mesh.twins)
    joined = np.flatnonzero(around != NO_TWIN)
    fans = connected_labels(joined, around[joined], len(around))
    owners = np.empty(fans.max() + 1, dtype=np.intp)
    owners[fans] = mesh.tails
    return fans, owners


def _wanted_sides(even: EvenMesh) -> Floats:
    """For each component, or inf if it is even enough."""
    unevenness, in_faces = even.unevenness, mask_of(even.mesh.tails, len(even.points))
    counts = np.bincount(even.components[in_faces], minlength=len(unevenness))
    # The error grows with the largest faces, so a coarse mesh can bear less.
    bearable = _USUAL if counts.sum() < _FEWEST else _UNEVEN
    is_uneven = unevenness > np.where(counts < _ENOUGH, bearable, _VERY_UNEVEN)
    if not is_uneven.any():
        return np.full(len(counts), np.inf)
    longest = even.mesh.longest_sides
    area, faces = even.per_component(even.areas), even.per_component(np.ones(len(longest)))
    most = max(_ENOUGH / counts[is_uneven].sum(), _LEAST_SHARE)
    wanted = counts * np.clip((unevenness / _USUAL) ** 2, min(_FEWEST / counts.sum(), most), most)
    # A thread has next to no area, and must not take endless vertices for that.
    usual = even.per_component(longest) / np.maximum(faces, 1)
    least = usual * np.minimum(counts / wanted.clip(1), 1) / _OVERRUN**2
    sides = np.maximum(np.sqrt(area / (2 * _EQUILATERAL * wanted.clip(1))), least)
    return np.where(is_uneven, sides, np.inf)


def _to_split(even: EvenMesh, faces: Ints, is_seam: Bools) -> Ints:
    """Of the longest sides of these faces, some that share no face and are not near each other."""
    mesh = even.mesh
    edges = 3 * faces + mesh.lengths.reshape(-1, 3)[faces].argmax(axis=1)
    twins, first, second = mesh.twins[edges], mesh.tails[edges], mesh.tails[next_halfedges(edges)]
    # Where three faces meet, a vertex on only one of them would open a slit.
    is_free = np.where(
        twins == NO_TWIN,
        ~(is_seam[first] & is_seam[second]),
        mesh.lengths[edges] >= 0.999 * mesh.longest_sides[twins // 3],
    )
    order = np.random.default_rng(0).permutation(np.flatnonzero(is_free))
    middles = even.points[first[order]] / 2 + even.points[second[order]] / 2
    edges = edges[order][_spread_out(middles, mesh.lengths[edges[order]])]
    sides = np.column_stack(
        [edges, np.where(mesh.twins[edges] == NO_TWIN, edges, mesh.twins[edges])]
    )
    claims = np.empty(len(mesh.longest_sides), dtype=np.intp)
    claims[sides.ravel() // 3] = edges.repeat(2)
    is_own = (claims[sides // 3] == edges[:, None]).all(axis=1)
    return edges[is_own & ((sides[:, 0] == sides[:, 1]) | (sides[:, 0] // 3 != sides[:, 1] // 3))]


def _spread_out(middles: Floats, lengths: Floats) -> Ints:
    """One vertex mends a whole row of slivers, where one on each would make twice as many."""
    if not len(lengths):
        return np.empty(0, dtype=np.intp)
    octaves = np.frexp(lengths)[1]
    cells = np.floor(middles / np.ldexp(_APART / 2, octaves)[:, None])
    hashes = np.einsum("ij,j->i", cells, np.sqrt([2, 3, 5])) + np.pi * octaves
    kept = np.sort(np.unique(hashes, return_index=True)[1])
    middles, lengths = middles[kept], lengths[kept]
    gaps, rivals = KDTree(middles).query(middles, list(range(1, min(_RIVALS, len(kept)) + 1)))
    is_near = gaps < _APART * np.minimum(lengths[:, None], lengths[rivals])
    return kept[~(is_near & (rivals < np.arange(len(kept))[:, None])).any(axis=1)]
