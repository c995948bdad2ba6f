"""Makes vertices of spots on a mesh, by dividing the faces and wires that hold them."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Floats, Ints, dots, have_side_in, interpolate, mask_of, norms, pair_keys
from ..util.grouping import Groups, least_per_group
from ..util.progress import Steps
from .mesh import Mesh
from .nearest import nearest_in, nearest_on_sides
from .sources import Sources
from .subdivision import EdgeSplits, Pieces

_CROWDED = 4  # a face with more spots is halved first, or it would end in slivers
_NARROWEST = 1e-7  # of a face's longest side


@dataclass(frozen=True)
class Insertion:
    """The mesh keeps its vertices and its shape, and gains more vertices after them."""

    mesh: Mesh
    pieces: Pieces  # of the elements
    splits: list[EdgeSplits]
    blends: list[tuple[Ints, Floats]]  # for each round of new vertices, corners and weights

    def divided(self, sources: Sources) -> Sources:
        """With the pieces of their edges, which are the original's."""
        for splits in self.splits:
            sources = splits.divided(sources)
        return sources

    def extended(self, values: Floats) -> Floats:
        """From the original's vertices to all."""
        return _extended(values, self.blends)


def inserted(
    mesh: Mesh, holders: Ints, spots: Floats, tolerances: Floats
) -> Steps[tuple[Insertion, Ints]]:
    """Also the vertex for each spot, which lies in the element `holders` and may move a little."""
    affected = have_side_in(mask_of(mesh.elements[holders], len(mesh.points)), mesh.elements)
    work = _Division(mesh, np.flatnonzero(affected))
    holders = np.searchsorted(work.parents, holders)
    vertices, waiting = np.full(len(spots), -1, dtype=np.intp), np.arange(len(spots))
    while len(waiting):
        yield "Bridging gaps", 1 - len(waiting) / len(spots)
        vertices[waiting], before = work.insert(holders, spots[waiting], tolerances[waiting])
        left = vertices[waiting] < 0
        waiting, holders = waiting[left], holders[left]
        which, pieces = Groups.of(before, before.max() + 1).members(holders)
        gaps = nearest_in(work.points[work.elements[pieces]], spots[waiting[which]])[1]
        holders = pieces[least_per_group(which, gaps)] if len(waiting) else holders

    elements = np.concatenate([mesh.elements[~affected], work.elements])
    parents = np.append(np.flatnonzero(~affected), work.parents)
    order = np.argsort(parents, kind="stable")
    elements, parents = elements[order], parents[order]
    is_face = parents < len(mesh.faces)
    cost = None if mesh.cost is None else _extended(mesh.cost, work.blends)
    divided = Mesh(work.points, elements[is_face], elements[~is_face, :2], cost)
    pieces_of = Pieces(work.points, mesh.elements, elements, parents)
    return Insertion(divided, pieces_of, work.splits, work.blends), vertices


class _Division:
    """Some elements of a mesh, while they are being divided."""

    def __init__(self, mesh: Mesh, chosen: Ints) -> None:
        self.points, self.elements, self.parents = mesh.points, mesh.elements[chosen], chosen
        self._face_count = len(mesh.faces)
        self.splits: list[EdgeSplits] = []
        self.blends: list[tuple[Ints, Floats]] = []

    def insert(self, holders: Ints, spots: Floats, tolerances: Floats) -> tuple[Ints, Ints]:
        """One round. Returns each spot's vertex or -1, and the element that each was part of."""
        corners, rows = self.elements[holders], np.arange(len(spots))
        triangles = self.points[corners]
        sides = norms(triangles[:, [1, 2, 0]] - triangles)
        tolerances = np.maximum(tolerances, _NARROWEST * sides.max(axis=1))
        gaps = norms(triangles - spots[:, None])
        vertices = np.where(gaps.min(axis=1) <= 2 * tolerances, corners[rows, gaps.argmin(1)], -1)
        left = vertices < 0
        weights, off_side = nearest_on_sides(triangles, spots)
        crowded = np.bincount(holders, left)[holders] > _CROWDED
        weights[crowded] = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])[sides[crowded].argmax(1)] / 2
        # Rounding may have put a spot just outside its triangle, or in one with no area.
        inner = nearest_in(triangles, spots)[0]
        on_side = left & (crowded | (off_side <= tolerances) | (inner.min(axis=1) == 0))

        if len(rows := np.flatnonzero(on_side)):
            ends = np.argsort(-weights[rows], axis=1)[:, :2]
            pairs, along = corners[rows[:, None], ends], weights[rows, ends[:, 1]]
            vertices[rows[along == 0]] = pairs[along == 0, 0]
            rows, pairs, along = rows[along > 0], pairs[along > 0], along[along > 0]
            if not len(rows):
                return vertices, np.arange(len(self.elements))
            keys = pair_keys(pairs[:, 0], pairs[:, 1], len(self.points))
            chosen = least_per_group(np.unique(keys, return_inverse=True)[1], -along)
            rows = rows[chosen]
            added = self._add(corners[rows], weights[rows])
            vertices[rows] = np.where(crowded[rows], -1, added)
            return vertices, self._split_edges(pairs[chosen], added)
        if len(rows := np.flatnonzero(left)):
            rows = rows[least_per_group(holders[rows], -inner[rows].min(axis=1))]
            vertices[rows] = self._add(corners[rows], inner[rows])
        return vertices, self._split_faces(holders[rows], vertices[rows])

    def _add(self, corners: Ints, weights: Floats) -> Ints:
        self.blends.append((corners, weights))
        self.points = np.concatenate([self.points, interpolate(self.points, corners, weights)])
        return np.arange(len(self.points) - len(corners), len(self.points))

    def _split_edges(self, pairs: Ints, added: Ints) -> Ints:
        splits = EdgeSplits.of(pairs, np.zeros(len(pairs)), added, len(self.points))
        self.splits.append(splits)
        is_face = self.parents < self._face_count
        faces, of_faces = splits.faces(self.points, self.elements[is_face])
        wires = self.elements[~is_face, :2]
        of_wires = np.flatnonzero(~is_face).repeat(splits.outlines(wires[:, 0], wires[:, 1])[1])
        self.elements = np.concatenate([faces, splits.edges(wires)[:, [0, 1, 1]]])
        before = np.append(np.flatnonzero(is_face)[of_faces], of_wires)
        self.parents = self.parents[before]
        return before

    def _split_faces(self, faces: Ints, added: Ints) -> Ints:
        whole = np.flatnonzero(~mask_of(faces, len(self.elements)))
        thirds = np.where(np.eye(3, dtype=bool), added[:, None, None], self.elements[faces, None])
        self.elements = np.concatenate([self.elements[whole], thirds.reshape(-1, 3)])
        before = np.append(whole, faces.repeat(3))
        self.parents = self.parents[before]
        return before


def _extended(values: Floats, blends: list[tuple[Ints, Floats]]) -> Floats:
    for corners, weights in blends:
        values = np.append(values, dots(np.where(weights > 0, values[corners], 0), weights))
    return values
