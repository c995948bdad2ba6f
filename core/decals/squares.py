"""Cuts out the rectangle of a decal, with the log map as its coordinates."""

from dataclasses import dataclass, replace

import numpy as np

from ..derived.decals import local_tangents, right_of, wrap
from ..geometry.mesh import Mesh
from ..geometry.nearest import elements_near
from ..tangents.flattening import Flattening
from ..tangents.frames import rotated
from ..util import memory
from ..util.arrays import Bools, Complexes, Floats, Ints, norms
from ..util.progress import Steps, within
from .cutout import Cutout
from .patches import Balls, Patches
from .surface import Surface
from .tiling import Seeds, Tiling

SHELL = 0.25  # of a decal's size: it goes round the rim of what is thicker, and on over its back
CRACK = 0.2  # of its size: a wider one is left open, since to close it would smear the image
STRAY = 0.15  # of its size: by how much a face may be farther in space than in the image
BYTES_PER_TILE = 2500
_PAST_CORNERS = 1.02
_HEAD_ON = np.cos(np.radians(150))
_WHOLE, _MOST_OF_PART = 0.99, 0.75  # shares of the square's area, and of a closed part's


@dataclass(frozen=True)
class Square:
    face: int
    spot: Floats
    axes: Complexes  # the image's right + i · up, in the face
    size: float
    aspect: float = 1.0  # the image's width over its height. Its longer side spans the size

    @property
    def half(self) -> complex:
        """Its upper right corner, in sizes."""
        return complex(min(self.aspect, 1), min(1 / self.aspect, 1)) / 2


def upright(normal: Floats, ups: Floats, angle: float) -> Complexes:
    """The axes of a square that is turned counter-clockwise by the angle."""
    right = right_of(normal, ups)
    return (right + 1j * np.cross(normal, right)) * np.exp(-1j * angle)


def cut(surface: Surface, square: Square, gap: float, is_draft: bool = False) -> Steps[Cutout]:
    """With UVs from 0 to 1. A draft only unfolds the faces, which is exact where they lie flat."""
    yield "Finding the faces", 0.0
    mesh, size, half = surface.mesh, square.size, square.half
    radius, spot, axes = _PAST_CORNERS * abs(half) * size, square.spot[None], square.axes[None]
    faces = elements_near(mesh.points, mesh.faces, spot, radius)
    memory.require_bytes(BYTES_PER_TILE * len(faces), f"{len(faces):,} triangles")
    balls = Balls(
        spot, np.array([radius]), np.cross(axes.real, axes.imag), np.array([SHELL * size])
    )
    patches, one = Patches(surface, balls, 0 * faces, faces), np.zeros(1, dtype=np.intp)
    tiling = Tiling(patches, Seeds(one, one + square.face, spot, axes, one + 0j), gap)
    cracks = np.abs(np.diff(tiling.crossings, axis=0)[0])
    vertices, places = tiling.sewn(tiling.seams(cracks <= CRACK * size), CRACK * size)

    def clipped(uv: Complexes) -> Cutout:
        laid = np.flatnonzero(tiling.is_laid & np.isfinite(uv.sum(axis=1)))
        cutout = Cutout.whole(laid, uv[laid] / size, tiling.is_behind[laid]).within(half)
        if not gap:
            return cutout
        # A part that cuts through may fold back into the square from afar.
        apart = norms(patches.centres(cutout) - spot) - gap
        return cutout.select(apart < size * (np.abs(cutout.uv.mean(axis=1)) + STRAY))

    cutout = clipped(places[vertices])
    _require_room(tiling, square, cutout)
    if not is_draft:
        first = int(patches.find(one, one + square.face)[0])
        parts = patches.parts
        own = np.flatnonzero(parts == parts[first])
        exact = yield from within(_log_map(tiling, own, first, square), 0.1, 0.9)
        vertices[own] = len(places) + np.arange(3 * len(own)).reshape(-1, 3)
        places = np.append(places, size * exact)
        if len(others := np.flatnonzero(tiling.is_laid & (parts != parts[first]))):
            places = tiling.relaxed(vertices, places, others, CRACK * size)
        cutout = clipped(places[vertices])
    uv = (cutout.uv.real / half.real + 1j * cutout.uv.imag / half.imag + 1 + 1j) / 2
    return surface.as_given(replace(cutout, faces=patches.faces[cutout.faces], uv=uv))


def _log_map(tiling: Tiling, tiles: Ints, first: int, square: Square) -> Steps[Complexes]:
    """For the corners of the tiles, in sizes; NaN for some beyond the square."""
    mesh, origin = tiling.patches.surface.mesh, np.zeros(3)
    patch = mesh.portion(tiling.patches.faces[tiles], tiles[:0])[0]
    patch = Mesh((patch.points - square.spot) / square.size, patch.faces, patch.wires)
    flattening = Flattening(patch.points, patch.faces.ravel(), np.full(len(tiles), 3), 0.5)
    face, right, up = int(np.searchsorted(tiles, first)), square.axes.real, square.axes.imag
    if flattening.unfold(face, origin, np.array([right, up])):
        return flattening.places
    local, front = local_tangents(patch), np.cross(right, up)
    normal = yield from within(local.normal_at(origin), 0, 0.1)
    is_behind = normal @ front < 0
    right = rotated(right, -front if is_behind else front, normal)
    axes = np.array([right, np.cross(normal, right)])
    yield from within(wrap(flattening, local, face, axes), 0.1, 1)
    return flattening.places.conj() if is_behind else flattening.places


def _require_room(tiling: Tiling, square: Square, cutout: Cutout) -> None:
    """It must not meet itself round a limb, nor swallow a closed part."""
    patches, half = tiling.patches, square.half * square.size

    def is_inside(places: Complexes) -> Bools:
        return (np.abs(places.real) < half.real) & (np.abs(places.imag) < half.imag)

    is_laid = tiling.is_laid[patches.hinges.tiles[0]]
    one, other = tiling.crossings[:, is_laid & is_inside(tiling.crossings).all(axis=0)]
    is_head_on = (one * other.conj()).real < _HEAD_ON * np.abs(one * other)
    meets_itself = (is_head_on & (np.abs(one - other) > 1e-3 * square.size)).any()
    areas, surface = cutout.uv_areas, patches.surface
    share = areas.sum() / (4 * square.half.real * square.half.imag)
    if share > _WHOLE:
        return
    if not meets_itself and not patches.is_end[cutout.faces][patches.is_near[cutout.faces]].any():
        own = surface.parts == surface.parts[square.face]
        covered = areas[own[patches.faces[cutout.faces]]].sum() * square.size**2
        meets_itself = covered > _MOST_OF_PART * surface.areas[own].sum()
    if meets_itself:
        raise ValueError(
            f"A decal of size {square.size:.3g} is larger than the part that it wraps, "
            "so it would meet itself. Make it smaller"
        )
