"""Sews up what an exporter left apart: UV seams, hard edges and the patches of a CAD surface."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..util import memory
from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    dots,
    mask_of,
    norms,
    packed,
    pair_keys,
    runs,
    sorted_unique,
    sums_per_group,
    unit_of,
)
from ..util.grouping import Groups, connected_labels
from . import two_sided
from .intrinsic import at_next, next_halfedges, prev_halfedges
from .mesh import Mesh
from .repair import Edges
from .sources import Sources
from .subdivision import EdgeSplits, Pieces
from .vertex_map import VertexMap

_TOLERANCE = 1e-6  # of the mesh's size: a few steps of float32
_SHARE_OF_EDGE = 0.05  # but never more than this of a vertex's boundary edges
_OFF_EDGE = 1e-5  # of the mesh's size: the six digits that exporters write
_SHARE_OF_HEIGHT = 0.25  # but less than this of the face, so that splitting it folds nothing
_AT_ONCE = 6  # a stretch of an edge with more vertices round it is halved
_HALVINGS = 20
_CROWD = 16  # distinct vertices within the tolerance: more are joined only through the nearest
_SAMPLE = 100  # edges
_HASH = np.array([1, 1e3 * np.pi, 1e6 * np.e])  # of a cell's three numbers
_BYTES_PER_STRETCH, _BYTES_PER_JUNCTION = 400, 1500
_OVERLAPS = "Remove faces that overlap, or turn off Bridge Seams (bridge_seams)"


@dataclass(frozen=True)
class Welding:
    """A mesh with some vertices joined to others, and some edges split at T-junctions."""

    mesh: Mesh
    vertices: VertexMap  # to the ones that stand for them; the others are left loose
    splits: EdgeSplits  # between joined vertices
    pieces: Pieces | None = None  # if faces were split

    @property
    def parents(self) -> Ints | slice:
        """For each face, the one that it comes from."""
        return slice(None) if self.pieces is None else self.pieces.parents

    @classmethod
    def of(cls, mesh: Mesh, joined: Ints | None = None) -> "Welding":
        """With no edge split."""
        count = len(mesh.points)
        splits = EdgeSplits(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.intp), count)
        if joined is None or (joined == np.arange(count)).all():
            return cls(mesh, VertexMap(), splits)
        return cls(mesh.merged(joined), VertexMap(joined), splits)

    def edges(self, pairs: Ints) -> Ints:
        """What has become of some edges."""
        return self.splits.edges(self.vertices.forward(pairs))

    def places(self, faces: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """From barycentric coordinates in the faces as given to those in the welded ones."""
        return (faces, weights) if self.pieces is None else self.pieces.places(faces, weights)

    def sources(self, given: Sources) -> Sources:
        return self.splits.divided(given.mapped(self.vertices))

    def moved(self, mesh: Mesh) -> "Welding":
        """bridge_seams() for another pose of the same faces. It is quick while these seams hold."""
        points, (copies, originals, open_edges) = mesh.points, self._seams
        if self.pieces is not None:
            return bridge_seams(mesh)
        if len(copies):
            size = np.linalg.norm([np.ptp(axis) for axis in points.T])
            if np.abs(points[copies] - points[originals]).max() > _TOLERANCE * size:
                return bridge_seams(mesh)
        if len(ends := sorted_unique(open_edges.ravel())):
            places = _coincident(_scaled(mesh).points, ends, open_edges)
            if (places != np.arange(len(ends))).any():
                return bridge_seams(mesh)
        moved = Welding.of(mesh, self.vertices.numbers)
        vars(moved)["_seams"] = self._seams
        return moved

    @cached_property
    def _seams(self) -> tuple[Ints, Ints, Ints]:
        """The vertices that were joined, those that stand for them, and the edges left open."""
        mesh, own = self.mesh, np.arange(len(self.mesh.points))
        copies = np.flatnonzero(self.vertices.forward(own) != own)
        borders = _ends(mesh, _boundary_halfedges(mesh.faces, len(own)))
        return copies, self.vertices.forward(copies), np.concatenate([borders, mesh.wires])


def bridge_seams(mesh: Mesh) -> Welding:
    """Join boundary vertices that lie on each other, or on a boundary edge.

    Solids that touch stay apart, even if each arrives as separate faces. Faces that are given
    once for each side become one sheet.
    """
    count, scaled = len(mesh.points), _scaled(mesh)
    joined, place, unsewn = _joined(scaled)
    if not len(unsewn):
        return Welding.of(mesh, joined)
    loose_ends = sorted_unique(place[_ends(mesh, unsewn).ravel()])
    tree = KDTree(scaled.points[loose_ends], balanced_tree=False)
    # Long edges that lie on each other each hold the vertices of all, so a sample is counted first.
    for stride in sorted({len(unsewn) // _SAMPLE + 1, 1}, reverse=True):
        boundary, found, along = _t_junctions(scaled, unsewn[::stride], tree)
        expected = len(found) * stride
        memory.require_bytes(_BYTES_PER_JUNCTION * expected, f"{expected:,} T-junctions", _OVERLAPS)
    vertices = loose_ends[found]
    ends = _ends(mesh, boundary)
    apart = (place[ends] != vertices[:, None]).all(axis=1)
    # The two sides of a face may share the edge.
    edges = np.unique(pair_keys(ends[:, 0], ends[:, 1], count), return_inverse=True)[1]
    apart &= mask_of(np.unique(packed(edges, vertices, count), return_index=True)[1], len(ends))
    ends, vertices, along = ends[apart], vertices[apart], along[apart]
    if not len(vertices):
        return Welding.of(mesh, joined)

    # With a copy of each vertex put into its edge, the seam is like any other.
    points = np.concatenate([scaled.points, scaled.points[vertices]])
    copies = EdgeSplits.of(ends, along, np.arange(count, len(points)), len(points))
    joined = _joined(Mesh(points, copies.faces(points, mesh.faces)[0], mesh.wires))[0]
    joined, vertices = joined[:count], joined[count:]
    taken = vertices < count
    splits = EdgeSplits.of(joined[ends[taken]], along[taken], vertices[taken], count)
    merged = mesh.merged(joined)
    faces, parents = splits.faces(mesh.points, merged.faces)
    pieces = Pieces(mesh.points, merged.faces, faces, parents)
    return Welding(replace(merged, faces=faces), VertexMap(joined), splits, pieces)


def _scaled(mesh: Mesh) -> Mesh:
    """So that no volume overflows."""
    return replace(mesh, points=mesh.points / unit_of(mesh.points))


def _joined(mesh: Mesh) -> tuple[Ints, Ints, Ints]:
    """For each vertex the one that stands for it, and one in its place; and the open half-edges."""
    count = len(mesh.points)
    tails = mesh.faces.ravel()
    boundary = _boundary_halfedges(mesh.faces, count)
    inner_copies = _have_copies(mesh.points) & ~mask_of(_ends(mesh, boundary), count)
    if inner_copies.any():
        boundary = np.append(boundary, two_sided.rims(mesh, np.flatnonzero(inner_copies)))
    ends = np.concatenate([_ends(mesh, boundary), mesh.wires])
    if not len(ends):
        return np.arange(count), np.arange(count), boundary
    is_open = mask_of(ends, count)
    open_ends = np.flatnonzero(is_open)
    place = np.arange(count)
    place[open_ends] = open_ends[_coincident(mesh.points, open_ends, ends)]
    if (place[open_ends] == open_ends).all():
        return place, place, boundary

    # First sew boundary edges in pairs, to learn which pieces make up closed solids.
    one, other, backed = _facing_pairs(mesh, boundary, place)
    sewn = (
        tails[np.concatenate([one, next_halfedges(one)])],
        tails[np.concatenate([next_halfedges(other), other])],
    )
    shells = connected_labels(
        np.concatenate([sewn[0], tails]), np.concatenate([sewn[1], at_next(tails)]), count
    )
    unsewn = boundary[~mask_of(np.concatenate([one, other]), len(tails))[boundary]]
    closed = mask_of(shells[tails], count) & ~mask_of(shells[tails[unsewn]], count)
    joins = is_open & ~closed[shells]
    if len(backed):
        is_backed = mask_of(backed, len(tails))
        folds = np.array([one, other])[:, is_backed[one]]
        folds = folds[:, two_sided.are_folded(mesh, *folds)].ravel()
        # A back is a shell that is inside out or empty, or a patch that lies on other faces.
        has_backed, has_fold = (mask_of(shells[tails[some]], count) for some in (backed, folds))
        fullness = two_sided.fullness(mesh, shells)
        is_back = closed & has_backed & (fullness < np.where(has_fold, 1, 0))
        is_back |= sums_per_group(shells[tails[unsewn]], is_backed[unsewn] - 0.5, count) > 0
        # It joins whatever it lies on, also away from the seams.
        inner = ~is_open & mesh.used & has_backed[shells] & is_back.any()
        if len(rows := np.flatnonzero(inner)):
            sides = np.column_stack([tails, at_next(tails)])
            place[rows] = rows[_coincident(mesh.points, rows, sides[inner[sides].all(axis=1)])]
        lies_on = inner | mask_of(_ends(mesh, backed), count)
        joins |= is_open & is_back[shells]
        joins |= lies_on & mask_of(place[is_back[shells]], count)[place]
        # At a T-junction each side has found only the other to be sewn to.
        unsewn = np.append(unsewn, folds[(is_back | ~closed)[shells[tails[folds]]]])
    # Node count + p stands for the place p.
    labels = connected_labels(
        np.concatenate([sewn[0], np.flatnonzero(joins)]),
        np.concatenate([sewn[1], count + place[joins]]),
        2 * count,
    )
    return _first_with_label(labels[:count]), place, unsewn


def boundary_edges(mesh: Mesh) -> Ints:
    """(n, 2): the edges that have only one face, or only the two sides of one."""
    count = len(mesh.points)
    mesh = replace(_scaled(mesh), faces=mesh.faces[sorted_unique(mesh.originals())])
    rims = _ends(mesh, two_sided.rims(mesh, np.arange(count)))
    return np.concatenate(
        [_ends(mesh, _boundary_halfedges(mesh.faces, count)), rims[rims[:, 0] < rims[:, 1]]]
    )


def _ends(mesh: Mesh, halfedges: Ints) -> Ints:
    return mesh.faces.ravel()[np.column_stack([halfedges, next_halfedges(halfedges)])]


def _have_copies(points: Floats) -> Bools:
    """Quickly, and so missing the few that rounding has put into another cell."""
    cell = _TOLERANCE * max(np.ptp(values) for values in points.T) or 1
    hashes = dots(np.rint((points - points[0]) / cell), _HASH)
    in_order = np.sort(hashes)
    repeated = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(repeated):
        return np.zeros(len(points), dtype=bool)
    return repeated.take(np.searchsorted(repeated, hashes), mode="clip") == hashes


def _boundary_halfedges(faces: Ints, count: int) -> Ints:
    # Round an inner vertex every neighbour comes once before it and once after, so random tags
    # cancel. Only the faces at the other vertices need the slower search.
    tails = faces.ravel()
    tags = np.random.default_rng(0).integers(1 << 30, size=count, dtype=np.int32).take(faces)
    balance = np.bincount(tails, (tags[:, [1, 2, 0]] - tags[:, [2, 0, 1]]).ravel(), count)
    a, b, c = (balance != 0).take(faces).T
    suspects = np.flatnonzero(a | b | c)
    edges = Edges(faces[suspects], count)
    alone = edges.boundary_halfedges()
    alone = alone[(balance[edges.tails[alone]] != 0) | (balance[edges.tips[alone]] != 0)]
    return 3 * suspects[alone // 3] + alone % 3


def _coincident(points: Floats, vertices: Ints, edges: Ints) -> Ints:
    """For each of `vertices`, the position among them of one in the same place."""
    positions = points[vertices]
    # Exact copies go first, because a tree over millions of them is slow.
    order = np.argsort(dots(positions - positions[0], np.array([1, np.pi, np.e**2])))
    is_new = np.append(True, (np.diff(positions[order], axis=0) != 0).any(axis=1))
    copy_of = np.empty(len(points), dtype=np.intp)
    copy_of[vertices[order]] = is_new.cumsum() - 1
    distinct = positions[order[is_new]]

    tolerance = _TOLERANCE * norms(np.ptp(points, axis=0))
    first, second = _near_pairs(distinct, float(tolerance))
    lengths = norms(points[edges[:, 0]] - points[edges[:, 1]])
    short = (lengths > 0) & (lengths * _SHARE_OF_EDGE < tolerance)
    allowed = np.full(len(distinct), tolerance)
    np.minimum.at(allowed, copy_of[edges[short]], _SHARE_OF_EDGE * lengths[short, None])
    near = norms(distinct[first] - distinct[second]) <= np.minimum(allowed[first], allowed[second])
    return _first_with_label(
        connected_labels(first[near], second[near], len(distinct))[copy_of[vertices]]
    )


def _near_pairs(points: Floats, radius: float) -> tuple[Ints, Ints]:
    """The pairs within the radius; or if there may be very many, those of nearest neighbours."""
    tree = KDTree(points, balanced_tree=False)
    cells = np.floor((points - points[0]) / (radius or 1))
    sizes = runs(np.sort(dots(cells, _HASH)))[1]
    if sizes.max() <= _CROWD:
        first, second = tree.query_pairs(radius, output_type="ndarray").T
        return first, second
    gaps, near = tree.query(points, _CROWD, distance_upper_bound=radius)
    return np.nonzero(gaps < np.inf)[0], near[gaps < np.inf]


def _facing_pairs(mesh: Mesh, boundary: Ints, place: Ints) -> tuple[Ints, Ints, Ints]:
    """Pairs of coincident, opposed half-edges. Of several, those with a solid between them pair.

    Also the half-edges whose face lies back to back with another.
    """
    tails = mesh.faces.ravel()
    start, end = place[tails[boundary]], place[tails[next_halfedges(boundary)]]
    backward: Bools = start > end
    low, high = np.minimum(start, end), np.maximum(start, end)
    lines = np.unique(pair_keys(low, high, len(place)), return_inverse=True)[1]
    groups = Groups.of(lines, lines.max(initial=-1) + 1)
    order = groups.order.copy()

    crowded = np.flatnonzero((groups.sizes > 2)[lines[order]])
    members = order[crowded]
    origin = mesh.points[low[members]]
    axis = mesh.points[high[members]] - origin
    normal = np.cross(axis, mesh.points[tails[prev_halfedges(boundary[members])]] - origin)
    reference = normal[np.searchsorted(lines[members], lines[members])]
    angle = np.arctan2(
        dots(np.cross(reference, normal), axis), dots(reference, normal) * norms(axis)
    )
    # Turning about the line, a backward face opens a solid and a forward one closes it. Where two
    # lie on each other, closing comes first.
    order[crowded] = members[
        np.lexsort(((angle + 1e-3 * backward[members]) % (2 * np.pi), lines[members]))
    ]

    successor = np.arange(1, len(order) + 1)
    successor[groups.starts + groups.sizes - 1] = groups.starts
    after = order[successor]
    paired = backward[order] & ~backward[after]
    opposed = paired | ((groups.sizes > 2)[lines[order]] & ~backward[order] & backward[after])
    neighbours = boundary[np.array([order[opposed], after[opposed]])]
    backed = neighbours[:, two_sided.are_folded(mesh, *neighbours)].ravel()
    return boundary[order[paired]], boundary[after[paired]], backed


def _t_junctions(mesh: Mesh, boundary: Ints, tree: KDTree) -> tuple[Ints, Ints, Floats]:
    """Which of the half-edges `boundary` hold which of the tree's points, and how far along."""
    tails, positions = mesh.faces.ravel(), tree.data
    start, end, apex = (
        mesh.points[tails[h]]
        for h in (boundary, next_halfedges(boundary), prev_halfedges(boundary))
    )
    sides = end - start
    lengths = np.maximum(norms(sides), 1e-300)
    heights = norms(np.cross(sides / lengths[:, None], apex - start))
    allowed = np.minimum(_OFF_EDGE * norms(np.ptp(mesh.points, axis=0)), _SHARE_OF_HEIGHT * heights)

    keys, stretches = [], 0
    edges, middles = np.arange(len(boundary)), np.full(len(boundary), 0.5)
    for level in range(1, _HALVINGS + 1):
        stretches += len(edges)
        memory.require_bytes(
            _BYTES_PER_STRETCH * stretches, f"T-junctions on {len(boundary):,} edges", _OVERLAPS
        )
        reach = lengths[edges] / 2**level
        spots, radii = start[edges] + middles[:, None] * sides[edges], reach + allowed[edges]
        gaps, near = tree.query(spots, _AT_ONCE, distance_upper_bound=1.01 * radii.max())
        inside = gaps <= radii[:, None]
        keys.append(packed(edges[:, None], near, len(positions))[inside])
        crowded = inside[:, -1] & (reach > allowed[edges])
        if not crowded.any():
            break
        edges = edges[crowded].repeat(2)
        middles = (middles[crowded, None] + np.array([-0.5, 0.5]) / 2**level).ravel()

    edges, near = np.divmod(sorted_unique(np.concatenate(keys)), len(positions))
    offsets, directions = positions[near] - start[edges], sides[edges] / lengths[edges, None]
    along, margin = dots(offsets, directions), allowed[edges]
    on_edge = norms(offsets - along[:, None] * directions) < margin
    on_edge &= (along > margin) & (along < lengths[edges] - margin)
    return boundary[edges[on_edge]], near[on_edge], (along / lengths[edges])[on_edge]


def _first_with_label(labels: Ints) -> Ints:
    first = np.empty(labels.max() + 1, dtype=np.intp)
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    return first[labels]
