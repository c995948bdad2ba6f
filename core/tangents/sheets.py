"""A surface as oriented manifold sheets, on which left and right have a meaning.

A corner goes by the half-edge that leaves it. A fan is the corners at one vertex that hang together
across edges: a manifold vertex has one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.intrinsic import NO_TWIN, IntrinsicTriangulation, at_prev, prev_halfedges
from ..geometry.repair import RepairedMesh
from ..util.arrays import Bools, Floats, Ints, dots, mask_of, norms, sums_per_group
from ..util.grouping import connected_labels, least_per_group

_MOST_FACES = 16  # on one edge, among which pairs are sought
_FOLDED = 0.9  # cosine of the angle between two faces that lie on each other
_MIXED = 0.5  # a winding that leads by less than this share says nothing


@dataclass(frozen=True)
class Fans:
    of_corner: Ints
    ranks: Ints  # of each corner, counter-clockwise from its fan's first
    signpost_angles: Floats  # likewise
    vertices: Ints  # per fan, as are the rest
    sizes: Ints
    angle_sums: Floats
    is_closed: Bools


class Sheets:
    """Each sheet faces the way that most of the `given` faces on it do."""

    def __init__(self, surface: RepairedMesh, given: Ints) -> None:
        self.surface, self.points = surface, surface.points
        mesh = surface.triangulation()
        first, second = _pairs(surface)
        clash = mesh.tails[first] == mesh.tails[second]
        sheets, reverse = _oriented(first // 3, second // 3, clash, len(surface.faces))
        is_open = mask_of(sheets[surface.edges.boundary_halfedges() // 3], 2 * len(sheets))
        reverse ^= _face_back(surface, given, sheets, reverse, is_open)

        order = np.arange(len(mesh.tails)).reshape(-1, 3)
        order[reverse] = order[reverse][:, [1, 0, 2]]
        self.faces = np.where(reverse[:, None], surface.faces[:, ::-1], surface.faces)
        tails, first, second = self.faces.ravel(), order.ravel()[first], order.ravel()[second]
        opposed = tails[first] != tails[second]
        # Where a one-sided surface has been cut open.
        self.twisted = tails[first[~opposed]]
        twins = np.full(len(tails), NO_TWIN)
        twins[first[opposed]], twins[second[opposed]] = second[opposed], first[opposed]
        self.mesh = IntrinsicTriangulation(surface.count, tails, mesh.lengths[order.ravel()], twins)
        self.of_face = sheets

    @cached_property
    def fans(self) -> Fans:
        """By walking round all vertices at once."""
        mesh, around = self.mesh, at_prev(self.mesh.twins)
        labels, ranks = np.full((2, len(around)), -1, dtype=np.intp)
        signpost_angles = np.empty(len(around))
        starts = firsts = np.flatnonzero(mesh.twins == NO_TWIN)
        open_count = len(starts)
        while True:
            fans = np.arange(len(firsts) - len(starts), len(firsts))
            current, angles, rank = starts, np.zeros(len(starts)), 0
            while len(current):
                labels[current], ranks[current], signpost_angles[current] = fans, rank, angles
                angles, current, rank = angles + mesh.angles[current], around[current], rank + 1
                going = np.flatnonzero((current != NO_TWIN) & (current != firsts[fans]))
                current, angles, fans = current[going], angles[going], fans[going]
            if not len(left := np.flatnonzero(labels < 0)):
                break
            starts = np.full(mesh.vertex_count, -1, dtype=np.intp)
            starts[mesh.tails[left]] = left
            starts = starts[starts >= 0]
            firsts = np.append(firsts, starts)
        count = len(firsts)
        return Fans(
            labels,
            ranks,
            signpost_angles,
            mesh.tails[firsts],
            np.bincount(labels, minlength=count),
            sums_per_group(labels, mesh.angles, count),
            np.arange(count) >= open_count,
        )

    @cached_property
    def main_fans(self) -> Ints:
        """The widest fan at each vertex, or -1 if it is on no face."""
        fans, main = self.fans, np.full(self.surface.count, -1, dtype=np.intp)
        widest = least_per_group(fans.vertices, -fans.angle_sums)
        main[fans.vertices[widest]] = widest
        return main


def area_normals(points: Floats, faces: Ints) -> Floats:
    """As long as twice each face's area."""
    a, b, c = points.take(faces.T, axis=0)
    return np.cross(b - a, c - a)


def _pairs(surface: RepairedMesh) -> tuple[Ints, Ints]:
    """The half-edges across which the surface goes on.

    Of more than two faces on an edge, those pair up that hang together anyway, or else those that
    are the nearest to lying flat.
    """
    edges, groups = surface.edges, surface.edges.halfedges
    first, second = edges.pairs()
    crowded = groups.all_of(np.flatnonzero((groups.sizes > 2) & (groups.sizes <= _MOST_FACES)))
    if not len(crowded):
        return first, second
    # Two merged copies of a sheet meet in a fold at their border, which does not join them.
    is_crowded = mask_of(np.array(edges.ends(crowded)), surface.count)
    doubtful = np.flatnonzero(is_crowded[np.array(edges.ends(first))].any(axis=0))
    creases = dots(_inwards(surface, first[doubtful]), _inwards(surface, second[doubtful]))
    first, second = (np.delete(ends, doubtful[creases > _FOLDED]) for ends in (first, second))
    sheets = connected_labels(first // 3, second // 3, len(surface.faces))
    which, others = groups.members(edges.of_halfedge[crowded])
    ones, others = crowded[which][crowded[which] < others], others[crowded[which] < others]
    folds = dots(_inwards(surface, ones), _inwards(surface, others))
    is_open = folds <= _FOLDED
    ones, others, folds = ones[is_open], others[is_open], folds[is_open]
    folds += 2 * (sheets[ones // 3] != sheets[others // 3])
    while len(ones):
        best = least_per_group(edges.of_halfedge[ones], folds)
        first, second = np.append(first, ones[best]), np.append(second, others[best])
        taken = mask_of(np.append(ones[best], others[best]), len(edges.tails))
        free = ~(taken[ones] | taken[others])
        ones, others, folds = ones[free], others[free], folds[free]
    return first, second


def _inwards(surface: RepairedMesh, halfedges: Ints) -> Floats:
    """Unit vectors into each half-edge's face, at right angles to it."""
    tails, tips = surface.points[np.array(surface.edges.ends(halfedges))]
    apexes = surface.points[surface.edges.tails[prev_halfedges(halfedges)]]
    inwards = np.cross(np.cross(tips - tails, apexes - tails), tips - tails)
    return inwards / np.maximum(norms(inwards), 1e-300)[:, None]


def _oriented(ones: Ints, others: Ints, clash: Bools, count: int) -> tuple[Ints, Bools]:
    """Each face's sheet, and whether it must be reversed to agree with its neighbours."""
    if not clash.any():
        return connected_labels(ones, others, count), np.zeros(count, dtype=bool)
    # Node 2f is face f as it is and 2f + 1 is its reverse; links join those that agree.
    labels = connected_labels(
        np.append(2 * ones, 2 * ones + 1),
        np.append(2 * others + clash, 2 * others + ~clash),
        2 * count,
    )
    return np.minimum(labels[0::2], labels[1::2]), labels[0::2] > labels[1::2]


def _face_back(
    surface: RepairedMesh, given: Ints, sheets: Ints, reverse: Bools, is_open: Bools
) -> Bools:
    """The faces of sheets that are inside out. With no clear majority, a closed one faces out."""
    points, faces, count = surface.points, surface.faces, len(is_open)
    normals = area_normals(points, faces) * np.where(reverse, -1, 1)[:, None]

    def at_vertices(corners: Ints, vectors: Floats) -> Floats:
        sums = [sums_per_group(corners.ravel(), v.repeat(3), len(points)) for v in vectors.T]
        return np.column_stack(sums)

    def agreement(vectors: Floats) -> Floats:
        return sums_per_group(sheets, dots(normals, vectors[faces.T].sum(axis=0)), count)

    votes = agreement(at_vertices(given, area_normals(points, given)))
    unclear = ~is_open & (np.abs(votes) < _MIXED * agreement(at_vertices(faces, normals)))
    if unclear.any():
        volumes = sums_per_group(sheets, dots(normals, points[faces[:, 0]]), count)
        votes = np.where(unclear, volumes, votes)
    return (votes < 0)[sheets]
