"""Where marching is safe: an estimate of its error from the shape of the triangles.

The factors were fitted to exact distance on scans and on stretched, graded and noisy grids.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    Signposts,
    apex_position,
    at_next,
    next_halfedges,
)
from ..util.arrays import Bools, Floats, Ints, mask_of, means_per_group, sums_per_group
from ..util.grouping import Groups, connected_labels

_TOLERANCE = 3e-3  # of the largest distance
_OF_SEVERAL = 0.65  # of that: fronts from several sources meet in more places, so luck runs out
_OF_PATHS = 0.5  # of that: a path's error counts against its own length
# Where fronts meet, the error is a share of the longest side. The worst takes bad luck, and so is
# to be expected only if long sides are common.
_LIKELY, _WORST, _COMMON = 0.035, 0.075, 0.025
# The share grows with a face's aspect: its longest side over its height.
_WELL_SHAPED, _PER_ASPECT, _ON_NEEDLES = 3, 0.012, 1.0
# Radians of an inner corner of a boundary and of an angle defect, and the share at either.
_SHARP, _SHARP_INSIDE, _ROUND_CORNERS = 0.3, 1.0, 0.4
# Roughness is the part of a vertex's angle defect that its neighbours do not share, in radians.
_LEAST_ROUGHNESS, _MOST_ROUGHNESS = 0.02, 0.5
_SMOOTH = 0.002  # below this slivers do no harm, as round the poles of a UV sphere
_SLIVER, _ROUGHNESS_PER_ASPECT = 5, 0.01  # many slivers together err as rough ground does
_BLURS = 6
# Over a rough patch errors wander like a random walk, and also drift.
_WANDER, _DRIFT = 8.0, 0.03
# Rings of vertices that both methods cover. Windows start from vertices only, so there is one more
# where these lie far apart: where the worst error is over this share of the tolerance.
_OVERLAP, _WIDE = 2, 0.5
# Running both methods takes longer than unfolding all, unless enough vertices are only marched.
_FEW, _MARCHED_PER_UNFOLDED, _MANY = 10_000, 6, 80_000
_FINE = 10  # times the allowed error: the longest side of a face that is worth marching over


@dataclass(frozen=True)
class Zones:
    """Masks of vertices. They overlap, so that a front passes from one to the other unharmed."""

    marched: Bools
    unfolded: Bools


class Risk:
    """Marching's errors, as lengths. Those at `nonmanifold` vertices have no bound."""

    def __init__(
        self,
        given: IntrinsicTriangulation,
        corners: Groups,
        delaunay: IntrinsicTriangulation,
        signposts: Signposts,
        nonmanifold: Bools,
    ) -> None:
        self._used, self._nonmanifold = signposts.counts > 0, nonmanifold & (signposts.counts > 0)
        self._mean = _averaging(given, corners)
        self._faces, self._given_faces = delaunay.tails.reshape(-1, 3), given.tails.reshape(-1, 3)
        is_open = signposts.angle_sums < signposts.periods / 2
        excess = signposts.angle_sums - np.where(
            is_open, np.minimum(signposts.angle_sums, np.pi), 2 * np.pi
        )
        # Windows cross the faces as given, and a long one may reach far from its corners.
        factors = np.full(len(self._faces), _LIKELY, dtype=np.float32)
        is_sharp = np.where(is_open, excess > _SHARP, excess > _SHARP_INSIDE)
        factors[corners.all_of(np.flatnonzero(is_sharp)) // 3] = _ROUND_CORNERS
        self._given = factors * given.longest_sides.astype(np.float32)

        roughness = np.abs(excess - self._mean @ excess)
        sides, longest = delaunay.lengths.reshape(-1, 3).T, delaunay.longest_sides
        aspect = longest * longest / (sides[0] * apex_position(*sides)[1])
        a, b, c = (roughness > _SMOOTH).take(self._faces).T
        aspect[~(a | b | c)] = _WELL_SHAPED
        slivered = np.clip(_PER_ASPECT * (aspect - _WELL_SHAPED), 0, _ON_NEEDLES)
        likely = np.minimum(_LIKELY + 2 * slivered, _WORST + slivered)
        self._likely = (longest * likely).astype(np.float32)
        self._worst = (longest * (_WORST + slivered)).astype(np.float32)

        slivers = np.flatnonzero(aspect > _SLIVER)
        added = _ROUGHNESS_PER_ASPECT * (aspect[slivers] - _SLIVER).repeat(3)
        roughness += sums_per_group(self._faces[slivers].ravel(), added, len(roughness))
        np.minimum(roughness, _MOST_ROUGHNESS, out=roughness)
        for _ in range(_BLURS):
            roughness = self._mean @ roughness

        self._rough: Ints = np.flatnonzero(roughness > _LEAST_ROUGHNESS)
        among = self._mean[self._rough][:, self._rough].tocoo()
        self._patches = patches = connected_labels(among.row, among.col, len(self._rough))
        spacing = means_per_group(delaunay.tails, delaunay.lengths, len(roughness))[self._rough]
        count, roughness = patches.max(initial=-1) + 1, roughness[self._rough]
        self._widths = np.sqrt(sums_per_group(patches, spacing * spacing, count))
        self._wander = _WANDER * means_per_group(patches, spacing * roughness, count)
        self._drift = _DRIFT * means_per_group(patches, roughness, count)

    def zones(self, largest: float, allowed: float) -> Zones | None:
        """For a front that will go this far. None if marching would not pay."""
        coarse = self._worst > allowed
        if np.count_nonzero(coarse) < _COMMON * len(coarse):
            coarse = self._likely > allowed
        unsafe = self._nonmanifold | mask_of(self._faces[coarse], len(self._used))
        unsafe[self._given_faces[self._given > allowed]] = True
        crossed = np.minimum(self._widths, largest)
        errors = self._wander * np.sqrt(crossed / largest) + self._drift * crossed
        unsafe[self._rough[errors[self._patches] > allowed]] = True
        if not unsafe.any():
            return Zones(self._used, unsafe)
        unfolded = self._grown(unsafe, _OVERLAP)
        wide = mask_of(self._faces[self._worst > _WIDE * allowed], len(unsafe))
        unfolded |= self._grown(unfolded & wide, 1)
        only_marched = self._used & ~unfolded
        enough = np.clip(_MARCHED_PER_UNFOLDED * np.count_nonzero(unfolded), _FEW, _MANY)
        if np.count_nonzero(only_marched) < enough:
            return None
        return Zones(self._grown(only_marched, _OVERLAP + 1) & ~unsafe, unfolded)

    def _grown(self, vertices: Bools, rings: int) -> Bools:
        """Looks at the neighbours of the fewer: those inside, or those outside."""
        vertices, are_few = vertices.copy(), 2 * np.count_nonzero(vertices) < len(vertices)
        for _ in range(rings):
            rows = np.flatnonzero(vertices == are_few)
            links = self._mean[rows]
            vertices[links.indices if are_few else rows[links @ vertices > 0]] = True
        return vertices


def may_pay(longest: Floats, allowed: float) -> bool:
    """A quick test by each face's `longest` side alone, which saves coarse meshes the rest."""
    return int(np.count_nonzero(longest <= _FINE * allowed)) > _FEW


def allowed_error(largest: float, sources: int, traced: bool) -> float:
    return _TOLERANCE * largest * (_OF_PATHS if traced else _OF_SEVERAL if sources > 1 else 1)


def _averaging(mesh: IntrinsicTriangulation, corners: Groups) -> sparse.csr_matrix:
    """The matrix that takes the mean over each vertex and its neighbours."""
    shape, alone = (mesh.vertex_count,) * 2, np.flatnonzero(mesh.twins == NO_TWIN)
    tips = at_next(mesh.tails).take(corners.order)
    rows = np.ones(len(tips)), tips, np.append(corners.starts, len(tips))
    back = np.ones(len(alone)), (mesh.tails[next_halfedges(alone)], mesh.tails[alone])
    links = sparse.csr_matrix(rows, shape) + (sparse.csr_matrix(back, shape) + sparse.eye(shape[0]))
    links.data /= (links @ np.ones(shape[0])).repeat(np.diff(links.indptr))
    return links
