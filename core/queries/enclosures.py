"""The inside of a curve that is drawn over a mesh, and follows none of its edges.

The curve becomes a chain of spots, each in the same face as the last or in the next one. Two
places are then on the same side if the way between them crosses it an even number of times.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import KDTree

from ..geometry.mesh import Mesh
from ..geometry.nearest import ElementTree, nearest_in
from ..geometry.repair import Edges
from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    interpolate,
    mask_of,
    norms,
    ranges,
    stretches,
    unit_of,
)
from ..util.grouping import Groups, connected_labels, link_graph
from ..util.progress import Steps
from .pairing import cheapest_pairs
from .signs import Sides, is_inner, signed
from .surface_distance import SurfaceDistance

_MOST_MISSING = 1 / 3  # of the length that is drawn
_HALVINGS = 8  # of a link that skips faces. One that is left passes a vertex, or leaves the surface
_SHORT = 0.05  # of a face's size: a link that is no longer stays on the surface
_OVER_HOLE = 0.01  # of a link's length: how far its middle is off the surface
_ON_BORDER = 1e-4  # a barycentric coordinate
_HAIR = 1e-7  # likewise: what keeps the curve off the vertices, and a place off the edges
_PER_PIT = 20  # spots. Isolines are refined round each pit, which finds a loop inside one face
_BESIDE = 4  # pieces' lengths, within which distance is read from the pieces themselves
_NEIGHBOURS = 6
_PAIRS_AT_ONCE = 1 << 19
_NOT_CLOSED = "Signed distance needs a drawn loop that splits the surface in two, or nearly closes"


@dataclass(frozen=True, kw_only=True)
class Enclosure(Sides):
    corners: Ints  # of the faces
    pieces: Groups  # of the curve, by face
    ends: Floats  # (pieces, 2, 2): barycentric coordinates, without the first

    def holds(self, faces: Ints, weights: Floats) -> Bools:
        """Counts the pieces between each place and its face's first corner."""
        inside = self.vertices[self.corners[faces, 0]]
        cut = np.flatnonzero(self.pieces.sizes[faces])
        for block in stretches(self.pieces.sizes[faces[cut]], _PAIRS_AT_ONCE):
            rows = cut[block]
            which, pieces = self.pieces.members(faces[rows])
            place = (weights[rows, 1:] * (1 - 3e-3 * _HAIR) + 1e-3 * _HAIR)[which]
            a, b = self.ends[pieces].swapaxes(0, 1)
            crosses = (_turn(a, place) > 0) != (_turn(b, place) > 0)
            crosses &= (_turn(b - a, place - a) > 0) != (_turn(a, b) > 0)
            inside[rows] ^= np.bincount(which[crosses], minlength=len(rows)) % 2 == 1
        return inside

    def signed(self, found: SurfaceDistance, kept: Bools) -> SurfaceDistance:
        """`found` is on the faces that are `kept`."""
        numbers, points = np.flatnonzero(kept), found.mesh.points
        weights = np.concatenate([1 - self.ends.sum(axis=2, keepdims=True), self.ends], axis=2)
        segments = weights @ points[self.corners[self.pieces.labels()]]
        lengths = norms(segments[:, 1] - segments[:, 0])
        tree, reach = (
            ElementTree(segments[:, [0, 1, 1]]),
            _BESIDE * (lengths**2).sum() / lengths.sum(),
        )

        def read(elements: Ints, weights: Floats) -> Floats:
            distance, inside = found.raw_in_elements(elements, weights), elements < len(numbers)
            rows = np.flatnonzero(inside)
            faces = numbers[elements[rows]]
            inside[rows] = self.holds(faces, weights[rows])
            # Between its spots the distance is above 0, and the sign would make a step of that.
            near = (distance[rows] < reach) | (self.pieces.sizes[faces] > 0)
            places = interpolate(points, self.corners[faces[near]], weights[rows[near]])
            gaps = tree.nearest(places, np.full(len(places), reach))[2]
            distance[rows[near]] = np.minimum(distance[rows[near]], gaps)
            return signed(distance, inside)

        at_vertices = signed(found.raw_at_vertices, self.vertices)
        pits = found.pits[::_PER_PIT]
        return replace(found, pits=pits, raw_at_vertices=at_vertices, raw_in_elements=read)


def enclosure(mesh: Mesh, spots: Floats, links: Ints) -> Steps[Enclosure]:
    """The inside is the side with no open border, or else the smaller. Loops in loops are holes."""
    if not len(mesh.faces):
        raise ValueError("Signed distance needs faces")
    yield "Finding the inside", 0.0
    unit = unit_of(mesh.points)
    chain = _Chain(replace(mesh, points=mesh.points / unit), spots / unit, links)
    fillers = chain.close() * unit
    yield "Finding the inside", 0.5
    chain.tighten()
    crossed, faces, ends = chain.crossings()
    vertices = _inside(chain, crossed, faces)
    pieces = Groups.of(faces, len(mesh.faces))
    touched = vertices[mesh.faces].any(axis=1) | (pieces.sizes > 0)
    return Enclosure(
        links[:0], fillers, vertices, touched, corners=mesh.faces, pieces=pieces, ends=ends
    )


class _Chain:
    """Spots in faces, and links between them in no order."""

    def __init__(self, mesh: Mesh, spots: Floats, links: Ints) -> None:
        self.mesh, self.edges = mesh, Edges(mesh.faces, len(mesh.points))
        self._tree = ElementTree(mesh.points[mesh.faces])
        self._sides = self.edges.of_halfedge.reshape(-1, 3)
        self._is_border = self.edges.halfedges.sizes[self._sides] == 1
        self._borders = self.edges.boundary_halfedges()
        self._faces: Ints = np.empty(0, dtype=np.intp)
        self._weights: Floats = np.empty((0, 3))
        self._spots: Floats = np.empty((0, 3))
        spots, numbers = np.unique(spots + 0.0, axis=0, return_inverse=True)
        self._links = self._add(spots)[numbers.ravel()[links]]

    def close(self) -> Floats:
        """Joins the ends of strokes, unless they are at a border. Returns spots in the gaps."""
        lengths = self._lengths(self._links)
        loose = self._loose()
        pairs = self._paired(loose, np.zeros(len(self._spots)))
        gaps = self._lengths(pairs)
        if not lengths.any() or gaps.sum() > _MOST_MISSING * lengths.sum():
            raise ValueError(_NOT_CLOSED)
        counts = (gaps / lengths[lengths > 0].mean()).astype(np.intp) + 2
        first, second = self._spots[pairs.T].repeat(counts, axis=1)
        shares = ranges(0 * counts, counts) / (counts - 1).repeat(counts)
        nodes, lasts = self._add(first + shares[:, None] * (second - first)), counts.cumsum() - 1
        steps = np.delete(np.column_stack([nodes, nodes + 1]), lasts, axis=0)
        joints = np.column_stack(
            [pairs.T.ravel(), np.append(nodes[lasts + 1 - counts], nodes[lasts])]
        )
        self._links = np.concatenate([self._links, steps, joints])
        return self._spots[nodes]

    def tighten(self) -> None:
        """Until no link skips a face."""
        for _ in range(_HALVINGS):
            skips = self._skipping()
            links = self._links[skips]
            middles = self._add(wanted := self._spots[links].mean(axis=1))
            # One that leads from rim to rim across a hole must not be bent round the hole.
            is_over = norms(self._spots[middles] - wanted) > _OVER_HOLE * self._lengths(links)
            is_over &= self._on_rim()[links].all(axis=1)
            skips[skips], middles = ~is_over, middles[~is_over]
            halves = np.column_stack([self._links[skips].ravel(), middles.repeat(2)])
            self._links = np.concatenate([self._links[~skips], halves])
        skips = self._skipping()
        jumps, self._links = self._links[skips], self._links[~skips]
        if not len(jumps):
            return
        parts = csgraph.connected_components(self._dual_graph, directed=False)[1][self._faces]
        sizes = norms(np.ptp(self._tree.triangles[self._faces[jumps[:, 0]]], axis=1))
        is_short = (self._lengths(jumps) <= _SHORT * sizes) & (np.ptp(parts[jumps], axis=1) == 0)
        # Where the curve has gone over another part, it goes on underneath.
        pairs = np.concatenate([jumps[is_short], self._paired(self._loose(jumps[is_short]), parts)])
        for start, end in pairs.tolist():
            self._route(start, end)

    def crossings(self) -> tuple[Bools, Ints, Floats]:
        """The edges that are crossed an odd number of times, and each piece's face and ends."""
        within = self._faces[self._links[:, 0]] == self._faces[self._links[:, 1]]
        across, at_border = self._links[~within], self._odd() & (self._border_sides() >= 0)
        sides = np.column_stack(np.divmod(self._shared(across).reshape(-1, 9).argmax(axis=1), 3))
        # A piece that ends at a border crosses that, as if to itself.
        across = np.concatenate([across, np.flatnonzero(at_border)[:, None].repeat(2, axis=1)])
        sides = np.concatenate([sides, self._border_sides()[at_border, None].repeat(2, axis=1)])
        halfedges = 3 * self._faces[across] + sides
        tails, tips, apexes = (self._weights[across, (sides + k) % 3] for k in range(3))
        is_against = self.edges.tails[halfedges] > self.edges.tips[halfedges]
        shares = np.where(is_against, tails, tips) + apexes / 2
        share = (shares * apexes[:, ::-1]).sum(axis=1, keepdims=True) / apexes.sum(1, keepdims=True)
        shares = np.where(is_against, 1 - share, share)[..., None]
        on_edges = (1 - shares) * np.eye(3)[sides] + shares * np.eye(3)[(sides + 1) % 3]
        once = np.column_stack([np.ones(len(across), dtype=bool), across[:, 0] != across[:, 1]])
        cut = np.stack([self._weights[across], on_edges], axis=2)[once]
        ends = np.concatenate([self._weights[self._links[within]], cut])[..., 1:]
        faces = self._faces[np.append(self._links[within, 0], across[once])]
        count = len(self.edges.halfedges.sizes)
        crossed = np.bincount(self.edges.of_halfedge[halfedges[:, 0]], minlength=count) % 2 == 1
        return crossed, faces, ends

    def _add(self, positions: Floats, faces: Ints | None = None) -> Ints:
        if len(positions):
            if faces is None:
                faces, weights, _ = self._tree.nearest(positions, np.full(len(positions), np.inf))
            else:
                weights = nearest_in(self._tree.triangles[faces], positions)[0]
            spots = interpolate(self.mesh.points, self.mesh.faces[faces], weights)
            self._faces = np.append(self._faces, faces)
            self._weights = np.concatenate([self._weights, weights * (1 - 3 * _HAIR) + _HAIR])
            self._spots = np.concatenate([self._spots, spots])
        return np.arange(len(self._spots) - len(positions), len(self._spots))

    def _lengths(self, links: Ints) -> Floats:
        return norms(self._spots[links[:, 0]] - self._spots[links[:, 1]])

    def _shared(self, links: Ints) -> Bools:
        """(k, 3, 3): which sides of the two faces are one edge."""
        first, second = self._sides[self._faces[links.T]]
        return first[:, :, None] == second[:, None]

    def _skipping(self) -> Bools:
        return np.logical_not(self._shared(self._links).any(axis=(1, 2)))

    def _border_sides(self) -> Ints:
        """The open side of its face that each spot lies on, or -1."""
        is_on = self._is_border[self._faces] & (self._weights[:, [2, 0, 1]] < _ON_BORDER)
        return np.where(is_on.any(axis=1), is_on.argmax(axis=1), -1)

    def _on_rim(self) -> Bools:
        """A spot at a vertex of the border may have been given a face that has no open side."""
        rim = mask_of(self.edges.tails[self._borders], len(self.mesh.points))
        at_vertex = rim[self.mesh.faces[self._faces]] & (self._weights > 1 - _ON_BORDER)
        return at_vertex.any(axis=1) | (self._border_sides() >= 0)

    def _odd(self, *more: Ints) -> Bools:
        ends = np.concatenate([self._links, *more]).ravel()
        return np.bincount(ends, minlength=len(self._spots)) % 2 == 1

    def _loose(self, *more: Ints) -> Ints:
        """The ends that are at no border, counting `more` links."""
        odd, on_rim = self._odd(*more), self._on_rim()
        for node in np.flatnonzero(odd & on_rim & (self._border_sides() < 0)).tolist():
            vertex = self.mesh.faces[self._faces[node], self._weights[node].argmax()]
            leaving = self._borders[self.edges.tails[self._borders] == vertex]
            self._route(node, self._add(self._spots[[node]], leaving[:1] // 3)[0])
        return np.flatnonzero(odd & ~on_rim)

    def _paired(self, loose: Ints, parts: np.ndarray) -> Ints:
        """The nearest first, each on its own part."""
        found: list[Ints] = [np.empty((0, 2), dtype=np.intp)]
        while len(loose) > 1:
            apart = np.column_stack([self._spots[loose], 100 * parts[loose]])
            gaps, near = KDTree(apart).query(apart, min(_NEIGHBOURS, len(loose)))
            pairs = np.column_stack([loose.repeat(near.shape[1]), loose[near.ravel()]])
            usable = (pairs[:, 0] != pairs[:, 1]) & (np.ptp(parts[pairs], axis=1) == 0)
            if not usable.any():
                break
            found.append(cheapest_pairs(pairs[usable], gaps.ravel()[usable]))
            loose = np.setdiff1d(loose, found[-1])
        return np.concatenate(found)

    @cached_property
    def _dual_graph(self) -> csr_matrix:
        """Between the centres of faces that share an edge."""
        own = np.arange(len(self.edges.tails)) // 3
        other = self.edges.firsts()[self.edges.of_halfedge] // 3
        own, other = own[own != other], other[own != other]
        centres = self._tree.triangles.mean(axis=1)
        return link_graph(own, other, norms(centres[own] - centres[other]) + _HAIR, len(centres))

    def _route(self, start: int, end: int) -> None:
        """Links two spots by way of the faces between them."""
        face, goal, between = self._faces[start], self._faces[end], []
        near = norms(np.ptp(self._tree.triangles[[face, goal]].reshape(-1, 3), axis=0))
        for limit in (3 * near, np.inf):
            found, onward = csgraph.dijkstra(self._dual_graph, True, goal, True, limit=limit)
            if found[face] < np.inf:
                break
        else:
            raise ValueError(_NOT_CLOSED)
        while face != goal and (face := onward[face]) != goal:
            between.append(face)
        positions = np.linspace(self._spots[start], self._spots[end], len(between) + 2)[1:-1]
        nodes = np.concatenate([[start], self._add(positions, np.array(between, np.intp)), [end]])
        self._links = np.concatenate([self._links, np.column_stack([nodes[:-1], nodes[1:]])])


def _inside(chain: _Chain, crossed: Bools, cut: Ints) -> Bools:
    """Node 2v is vertex v outside and 2v + 1 is it inside. A crossed edge changes sides."""
    mesh, edges, count = chain.mesh, chain.edges, len(chain.mesh.points)
    one, two = (2 * ends for ends in edges.ends(edges.firsts()))
    labels = connected_labels(
        np.append(one, one + 1), np.append(two + crossed, two + ~crossed), 2 * count
    )
    side, opposite = labels[0::2], labels[1::2]
    # A part that the curve only brushes may have no two sides, and is outside.
    parts, under = np.minimum(side, opposite), mesh.faces[cut, 0]
    is_split = (side != opposite) & mask_of(parts[under], 2 * count)[parts]
    if 2 * is_split[under].sum() < len(cut):
        raise ValueError(_NOT_CLOSED)
    a, b, c = mesh.points[mesh.faces.T]
    areas = np.bincount(
        side[mesh.faces.ravel()], norms(np.cross(b - a, c - a)).repeat(3), 2 * count
    )
    is_open = mask_of(side[edges.tails[edges.boundary_halfedges()]], 2 * count)
    return is_split & is_inner(side, opposite, areas, is_open)


def _turn(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
