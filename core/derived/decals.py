"""A log map for the corners of polygons, so that an image can be drawn with it."""

import numpy as np

from ..engines.triangles import TriangleEngine
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near, nearest_on_surface
from ..geometry.weld import Welding
from ..heat.method import HeatOptions
from ..tangents.flattening import Flattening
from ..util.arrays import Complexes, Floats, Ints, next_in_cycles, norms, ranges, sorted_unique
from ..util.progress import Steps, within
from .tangents import Tangents

_UNSMOOTHED = HeatOptions(1.0, "neumann")
_REACH = 0.72  # of the square's side: just past its corners
_LEVEL = 0.5  # a direction with less than this share of it along the surface is too near the normal


class DecalLayout:
    """Works on the polygons near the spot, so a small decal is quick on any mesh.

    `welding` is of the polygons' triangles, which come in their order. `whole` is on its mesh.
    """

    def __init__(self, welding: Welding, whole: Tangents, corners: Ints, sizes: Ints) -> None:
        self._welding, self._whole = welding, whole
        self._corners, self._sizes, self._starts = corners, sizes, sizes.cumsum() - sizes
        self._polygons = np.arange(len(sizes)).repeat(sizes - 2)[welding.parents]

    def square(
        self, spot: Floats, size: float, ups: Floats, angle: float, is_draft: bool
    ) -> Steps[tuple[Ints, Complexes]]:
        """Some corners, and where they lie in a plane in which the square is from -½ to ½.

        `spot` is on the faces. At the angle 0 the square's top is towards the first of the two
        `ups`, or towards the second where that is near the normal.
        """
        yield "Finding the faces", 0.0
        mesh, welding = self._welding.mesh, self._welding
        near = elements_near(mesh.points, mesh.faces, spot[None], _REACH * size)
        polygons = sorted_unique(self._polygons[near])
        triangles = np.flatnonzero(np.isin(self._polygons, polygons, kind="table"))
        given, sizes = ranges(self._starts[polygons], self._sizes[polygons]), self._sizes[polygons]
        tails = welding.vertices.forward(self._corners[given].astype(np.intp))
        # With the vertices that lie on their sides, polygons hang together at T-junctions too.
        outlines, gained = welding.splits.outlines(tails, next_in_cycles(tails, sizes))
        patch, into = mesh.portion(triangles, outlines)
        patch = Mesh((patch.points - spot) / size, patch.faces, patch.wires)
        sizes = np.add.reduceat(gained, sizes.cumsum() - sizes)
        flattening = Flattening(patch.points, into.forward(outlines), sizes, 0.5)

        origin = np.zeros(3)
        local = local_tangents(patch)
        normal = front = yield from within(local.normal_at(origin), 0.1, 0.2)
        if not flattening.is_wound_alike:  # then only the whole part tells which side is the front
            front = yield from within(self._whole.normal_at(spot), 0.2, 0.3)
        is_behind = normal @ front < 0
        right = right_of(-normal if is_behind else normal, ups)
        axes = np.array([right, np.cross(normal, right)])

        # Which side is seen makes no difference until the end.
        turn = np.exp(1j * (-angle if is_behind else angle))
        axes = np.array([[turn.real, turn.imag], [-turn.imag, turn.real]]) @ axes
        triangle = triangles[nearest_on_surface(patch, origin[None])[0][0]]
        face = int(np.searchsorted(polygons, self._polygons[triangle]))
        if is_draft:
            flattening.sketch(face, origin, axes)
        elif not flattening.unfold(face, origin, axes):
            yield from within(wrap(flattening, local, face, axes), 0.3, 1)
        places = flattening.places[gained.cumsum() - gained]
        is_laid = ~np.isnan(places)
        return given[is_laid], (places.conj() if is_behind else places)[is_laid]


def local_tangents(patch: Mesh) -> Tangents:
    return Tangents(patch, TriangleEngine(patch, _UNSMOOTHED), _UNSMOOTHED)


def right_of(normal: Floats, ups: Floats) -> Floats:
    """For an image whose top is towards the first of `ups`, unless that is near the normal."""
    rights = np.cross(ups, normal)
    right = rights[int(norms(rights[0]) < _LEVEL)]
    return right / norms(right)


def wrap(flattening: Flattening, local: Tangents, face: int, axes: Floats) -> Steps[None]:
    """Lays the faces out by the log map round the origin, which lies in `face`."""
    origin = np.zeros(3)
    flat = yield from local.log_map(origin, axes[0], np.inf)
    normals = yield from within(local.normals(), 1, 1)
    flattening.mend(np.ascontiguousarray(flat).view(complex)[:, 0], normals, face, origin, axes)
