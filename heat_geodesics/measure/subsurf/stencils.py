"""Catmull and Clark's rules, as sparse matrices that act on a mesh's positions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.util.arrays import Floats, Ints, mask_of, next_in_cycles
from ...data import attributes, geometry
from .. import cache


@dataclass(frozen=True)
class ControlMesh:
    """A sharpness is the number of levels for which an edge or a vertex stays sharp."""

    edges: Ints
    corners: Ints
    corner_edges: Ints
    sizes: Ints  # of the faces
    edge_sharpness: Floats
    vertex_sharpness: Floats
    keeps_corners: bool
    new_sharpness: float  # of the edges and vertices that subdividing adds

    @classmethod
    def of(cls, data: attributes.Data, shape: geometry.Geometry, modifier: Any) -> "ControlMesh":
        """`data` is the mesh that the modifier is given. It must have faces."""
        is_simple = modifier.subdivision_type == "SIMPLE"

        def sharpness(name: str, domain: str, count: int) -> Floats:
            if is_simple:
                return np.full(count, np.inf, dtype=np.float32)
            if not (modifier.use_creases and attributes.has(data, name, "FLOAT", domain)):
                return np.zeros(count, dtype=np.float32)
            creases = attributes.read(data, name).clip(0, 1)
            return np.where(creases < 1, 10 * creases**2, np.inf)

        return cls(
            shape.edges,
            shape.corners,
            attributes.read(data, ".corner_edge"),
            shape.face_sizes,
            sharpness("crease_edge", "EDGE", len(shape.edges)),
            sharpness("crease_vert", "POINT", len(shape.points)),
            modifier.boundary_smooth == "PRESERVE_CORNERS",
            np.inf if is_simple else 0.0,
        )

    @cached_property
    def key(self) -> str:
        creased = (s if s.any() else len(s) for s in (self.edge_sharpness, self.vertex_sharpness))
        return cache.digest(
            self.corners, self.edges, *creased, self.keeps_corners, self.new_sharpness
        )

    def with_folds(self) -> "ControlMesh":
        """Blender makes an edge sharp and pins its ends, if its two faces are wound unlike."""
        own, count = self.corner_edges, len(self.edges)
        ways = np.bincount(2 * own + (self.edges[own, 0] == self.corners), minlength=2 * count)
        is_fold = (ways[::2] + ways[1::2] == 2) & (ways[::2] != 1)
        is_end = mask_of(self.edges[is_fold], len(self.vertex_sharpness))
        edges = np.where(is_fold, np.inf, self.edge_sharpness)
        vertices = np.where(is_end, np.inf, self.vertex_sharpness)
        return replace(self, edge_sharpness=edges, vertex_sharpness=vertices)

    def limit(self) -> Any:
        """To where the vertices end up. Creases between 0 and 1 are approximated."""
        smooth = 2 / (self._valence + 5)
        shares = 1 - 0.5**self._sharpness, 1 - 0.5**self.vertex_sharpness
        return self._vertex_rule(smooth, 2 * smooth, 1 / 6, *shares)

    def refined(self) -> tuple[Any, "ControlMesh"]:
        """To the next level, whose vertices are for these vertices, edges and faces in turn."""
        count, edges = len(self.vertex_sharpness), np.arange(len(self.edges))
        smooth, sharp = 1 / self._valence.clip(1), np.minimum(self._sharpness, 1)
        pinned = np.minimum(self.vertex_sharpness, 1)
        moved = self._vertex_rule(smooth, smooth, 1 / 8, sharp, pinned)
        ends = _ones(edges.repeat(2), self.edges.ravel(), (len(edges), count))
        sides = _ones(self.corner_edges, self._corner_faces, (len(edges), len(self.sizes)))
        middles = (
            sparse.diags((1 + sharp) / 4) @ ends
            + sparse.diags((1 - sharp) / 4) @ sides @ self._centres
        )
        return sparse.vstack([moved, middles, self._centres]), self._quads()

    def _quads(self) -> "ControlMesh":
        """One at each corner. Their edges are the halves of these, and a spoke for each corner."""
        count, edge_count, own = len(self.vertex_sharpness), len(self.edges), self.corner_edges
        before = np.empty(len(own), dtype=np.intp)
        before[next_in_cycles(np.arange(len(own)), self.sizes)] = np.arange(len(own))
        middles, centres = count + own, count + edge_count + self._corner_faces
        halves = np.column_stack([self.edges.ravel(), count + np.arange(edge_count).repeat(2)])
        first, last = (2 * e + (self.edges[e, 1] == self.corners) for e in (own, own[before]))
        spokes = 2 * edge_count + np.arange(len(own))
        new = np.full(len(own) + edge_count, self.new_sharpness)
        return ControlMesh(
            np.concatenate([halves, np.column_stack([middles, centres])]),
            np.column_stack([self.corners, middles, centres, middles[before]]).ravel(),
            np.column_stack([first, spokes, spokes[before], last]).ravel(),
            np.full(len(own), 4),
            np.append((self.edge_sharpness - 1).clip(0).repeat(2), new[: len(own)]),
            np.append((self.vertex_sharpness - 1).clip(0), new[: edge_count + len(self.sizes)]),
            self.keeps_corners,
            self.new_sharpness,
        )

    def _vertex_rule(
        self, to_edges: Floats, to_faces: Floats, to_crease: float, sharp: Floats, pinned: Floats
    ) -> Any:
        """A smooth vertex moves by those shares towards its neighbours' mean and its faces'.

        One on two `sharp` edges moves along them. One on more, or that is `pinned`, stays.
        """
        count, faces = len(pinned), self._centres.T.sign()
        tails, tips, sharp = self.edges.ravel(), self.edges[:, ::-1].ravel(), sharp.repeat(2)
        creases, around = np.bincount(tails[sharp > 0], minlength=count), faces.getnnz(axis=1)
        share = np.bincount(tails, sharp, count) / creases.clip(1) * (creases >= 2)
        is_corner = (creases > 2) | (self.keeps_corners & (around == 1))
        smooth = (1 - share) * (1 - pinned) * (around > 0)
        to_edges, to_faces = to_edges * smooth, to_faces * smooth
        along = to_crease * share * ~is_corner * (1 - pinned)
        weights = (to_edges / self._valence.clip(1))[tails] + along[tails] * (sharp > 0)
        return (
            sparse.diags(1 - to_edges - to_faces - 2 * along)
            + sparse.csr_matrix((weights, (tails, tips)), (count, count))
            + sparse.diags(to_faces / around.clip(1)) @ faces @ self._centres
        )

    @cached_property
    def _sharpness(self) -> Floats:
        """Of the edges, with borders and junctions."""
        has_two = np.bincount(self.corner_edges, minlength=len(self.edges)) == 2
        return np.where(has_two, self.edge_sharpness, np.inf)

    @cached_property
    def _valence(self) -> Ints:
        return np.bincount(self.edges.ravel(), minlength=len(self.vertex_sharpness))

    @cached_property
    def _corner_faces(self) -> Ints:
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def _centres(self) -> Any:
        size = len(self.sizes), len(self.vertex_sharpness)
        return sparse.diags(1 / self.sizes) @ _ones(self._corner_faces, self.corners, size)


@dataclass(frozen=True)
class Stencil:
    """Some matrices in turn. Their product would be larger."""

    matrices: list[Any]

    @classmethod
    def of(cls, *matrices: Any) -> "Stencil":
        return cls([matrix.tocsr().astype(np.float32) for matrix in matrices])

    @property
    def nbytes(self) -> int:
        return sum(8 * matrix.nnz for matrix in self.matrices)

    def __call__(self, points: Floats) -> Floats:
        for matrix in self.matrices:
            points = matrix @ points
        return points


def limit_points(
    data: attributes.Data, modifier: Any, like: geometry.Geometry | None = None
) -> Floats:
    """Where the modifier puts the vertices that it is given. They may be `like` another pose."""
    shape = replace(like, points=geometry.positions(data)) if like else geometry.read(data)
    if not len(shape.corners):
        return shape.points
    mesh = ControlMesh.of(data, shape, modifier)
    stencil = cache.get(f"limit {mesh.key}", lambda: Stencil.of(mesh.with_folds().limit()))
    return stencil(shape.points)


def _ones(rows: Ints, columns: Ints, size: tuple[int, int]) -> Any:
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), size)
