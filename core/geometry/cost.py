"""Makes a mesh on which lengths, times the mean cost at their ends, give the least total cost.

Cost varies linearly over each face. Where it changes slowly, scaling the sides bends the face just
as the cost bends paths. Where it changes steeply, no flat triangle has those sides, and the face is
replaced by a net of wires between points on them (Lanthier, Maheshwari and Sack 1997).
"""

from dataclasses import dataclass, field

import numpy as np

from ..util import memory
from ..util.arrays import Bools, Ints, norms, pair_keys, ranges, sorted_unique
from .intrinsic import at_next
from .mesh import Mesh
from .sources import Sources
from .subdivision import EdgeSplits, Pieces

_STEEP = 0.2  # radians by which a path may bend over the length of a face
# Stray slivers do not count as steep if their cost varies by less than this, and they cover little.
_SLIGHT, _STRAY_AREA = 0.05, 1e-3
_SLENDER = 2.0  # a steep face's sides are first cut down to this many of its heights
_MOST_PIECES, _BYTES_PER_PIECE = 32, 600
_NET_PIECES = 6  # of each side
# Behind a wall this costly, whole faces are lost in rounding, which only wires can bear.
_WIDEST_RANGE = 1e11


@dataclass(frozen=True)
class Fitted:
    """The mesh keeps its vertices, and gains more after them."""

    mesh: Mesh
    splits: tuple[EdgeSplits, ...] = ()
    pieces: Pieces | None = None  # of the original's faces: the mesh's, and then the netted ones
    nets: Ints = field(default_factory=lambda: np.empty((0, 3 * _NET_PIECES), dtype=np.intp))

    @property
    def netted(self) -> Ints:
        """The faces that nets replace, whose outlines are the rows of `nets`."""
        return self.nets[:, ::_NET_PIECES]

    def divided(self, sources: Sources) -> Sources:
        """With the pieces of their edges, which are the original's."""
        for splits in self.splits:
            sources = splits.divided(sources)
        return sources


def without_obstacles(mesh: Mesh) -> Mesh:
    """Take out all that touches an infinite cost. The rim of such a face stays, as wires."""
    if mesh.cost is None or (is_open := mesh.cost < np.inf).all():
        return mesh
    kept = is_open[mesh.faces].all(axis=1)
    gone = mesh.faces[~kept]
    wires = np.concatenate([mesh.wires, np.column_stack([gone.ravel(), at_next(gone)])])
    cost = np.where(is_open, mesh.cost, mesh.cost.min(where=is_open, initial=np.finfo(float).max))
    return Mesh(mesh.points, mesh.faces[kept], wires[is_open[wires].all(axis=1)], cost)


def fitted(mesh: Mesh) -> Fitted:
    assert mesh.cost is not None
    everywhere = mesh.cost.max() / _WIDEST_RANGE > mesh.cost.min()
    steep, pieces = _steep_faces(mesh, everywhere)
    if not steep.any():
        return Fitted(mesh)
    memory.require_bytes(
        _BYTES_PER_PIECE * int(pieces.sum(dtype=np.int64)), f"{len(pieces):,} faces of steep cost"
    )
    mesh, ladders = _split(mesh, steep, pieces)
    wholes = mesh.faces
    faces, parents = ladders.faces(mesh.points, wholes)
    mesh = Mesh(mesh.points, faces, mesh.wires, mesh.cost)

    steep, _ = _steep_faces(mesh, everywhere)
    memory.require_for(int(steep.sum()), "faces of steep cost")
    mesh, nets = _split(mesh, steep, np.full((np.count_nonzero(steep), 3), _NET_PIECES))
    outlines = nets.outlines(mesh.faces[steep].ravel(), at_next(mesh.faces[steep]))[0]
    outlines = outlines.reshape(-1, 3 * _NET_PIECES)
    faces, mild = nets.faces(mesh.points, mesh.faces[~steep])
    wires = np.concatenate([mesh.wires, outlines[:, _net()].reshape(-1, 2)])
    parents = np.append(parents[~steep][mild], parents[steep])
    divided = Pieces(mesh.points, wholes, np.concatenate([faces, mesh.faces[steep]]), parents)
    return Fitted(Mesh(mesh.points, faces, wires, mesh.cost), (ladders, nets), divided, outlines)


def _steep_faces(mesh: Mesh, everywhere: bool) -> tuple[Bools, Ints]:
    """Also into how many pieces to cut their sides, to make them mild or else stout."""
    assert mesh.cost is not None
    corners, cost = mesh.points[mesh.faces], mesh.cost[mesh.faces]
    vectors = np.roll(corners, -1, axis=1) - corners
    sides = norms(vectors)
    longest = sides.max(axis=1, initial=0)
    areas = np.maximum(norms(np.cross(vectors[:, 0], vectors[:, 1])), 1e-9 * longest**2)
    cost = cost / cost.max(axis=1, keepdims=True, initial=0)
    least = cost.min(axis=1, initial=1).clip(1e-9)
    # The curvature of a path that runs across the gradient, where the cost is least.
    bending = norms(np.einsum("ij,ijk->ik", np.roll(cost, 1, axis=1) - 1, vectors)) / (
        areas * least
    )
    steep = bending * longest > _STEEP
    slight = steep & (least > 1 - _SLIGHT)
    if areas[slight].sum() < _STRAY_AREA * areas.sum():
        steep &= ~slight
    pieces = sides * (longest / (_SLENDER * areas))[:, None] + 0.5
    if not everywhere:
        pieces = np.minimum(pieces, np.ceil(1.2 * sides * bending[:, None] / _STEEP))
    steep |= everywhere
    return steep, np.clip(pieces[steep], 1, _MOST_PIECES).astype(np.intp)


def _split(mesh: Mesh, faces: Bools, pieces: Ints) -> tuple[Mesh, EdgeSplits]:
    """Add vertices that divide the sides of some faces evenly. No face uses them yet."""
    assert mesh.cost is not None
    count, chosen = len(mesh.points), mesh.faces[faces]
    keys = pair_keys(chosen.ravel(), at_next(chosen), count)
    edges = sorted_unique(keys)
    most = np.ones(len(edges), dtype=np.intp)
    np.maximum.at(most, np.searchsorted(edges, keys), pieces.ravel())
    ends = np.column_stack(np.divmod(edges, count)).repeat(most - 1, axis=0)
    along = ranges(np.ones_like(most), most - 1) / most.repeat(most - 1)
    weights = np.column_stack([1 - along, along])
    points = np.concatenate([mesh.points, np.einsum("ij,ijk->ik", weights, mesh.points[ends])])
    cost = np.concatenate([mesh.cost, (weights * mesh.cost[ends]).sum(axis=1)])
    splits = EdgeSplits.of(ends, along, np.arange(count, len(points)), len(points))
    return Mesh(points, mesh.faces, mesh.wires, cost), splits


def _net() -> Ints:
    """(k, 2): the places round a face that wires join. Along a side only neighbours are."""
    first, second = np.triu_indices(3 * _NET_PIECES, 1)
    side_end = (first // _NET_PIECES + 1) * _NET_PIECES
    on_one_side = (second <= side_end) | ((first == 0) & (second >= 2 * _NET_PIECES))
    adjacent = np.isin(second - first, (1, 3 * _NET_PIECES - 1))
    return np.column_stack([first, second])[adjacent | ~on_one_side]
