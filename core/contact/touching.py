"""Where a body cuts a surface, encloses it, or comes within a margin of it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..geometry.mesh import Mesh
from ..geometry.vertex_map import VertexMap
from ..util.arrays import Bools, Floats, Ints, dots, mask_of, norms, sorted_unique
from .bodies import Copies, bounds, flattened
from .cuts import cuts
from .margins import Margin
from .spots import Planes, Spots
from .trees import TriangleTree

_ROUNDING = 5e-7  # of the largest coordinate: Blender's have single precision
# Spots on a rim are a share of their face's longest side apart, or of the whole surface's size if
# that is less. Closer ones cost time in the solve, and farther ones make the front start wavy.
_PER_SIDE, _PER_SURFACE = 3, 200
_IN_PASSING = 1.5  # times farther apart on a margin's rim, where there is one for each frame
_MANY_COPIES = 16  # from here it pays to look for each one's nearest face first


@dataclass(frozen=True)
class Contact:
    vertices: Bools  # those that are in contact
    rim: Spots

    def whole_faces(self, faces: Ints) -> Bools:
        """Those that are in contact all over."""
        a, b, c = self.vertices[faces.T]
        return a & b & c & ~mask_of(self.rim.faces, len(faces))


def contact(
    skin: Mesh, body: list[Copies], margin: float, wanted: tuple[Bools, Bools] | None = None
) -> Contact:
    """With `wanted`, as on each frame of a recording, only these vertices and faces count."""
    vertices = np.zeros(len(skin.points), dtype=bool)
    low, high = bounds(skin.points)
    size, rounding = float(norms(high - low)), _ROUNDING * np.abs([low, high]).max()
    reach = margin + 2 * rounding
    body = [c.select(overlap(*c.boxes, low - reach, high + reach)) for c in body]
    if not (body := [copies for copies in body if len(copies.ids)]):
        return Contact(vertices, Spots.joined([]))
    low, high = bounds(np.concatenate([corner for copies in body for corner in copies.boxes]))
    beyond = beyond_box(skin.points, low - reach, high + reach)
    asked, meets = beyond == 0, meet_box(skin.faces, beyond)
    if wanted:
        asked, meets = asked & wanted[0], meets & wanted[1]
    near = np.flatnonzero(meets)
    corners = skin.points[skin.faces[near]]
    others, is_solid = flattened(_within_reach(body, corners, skin.points[asked], reach))
    if not (len(others) and (len(near) or asked.any())):
        return Contact(vertices, Spots.joined([]))

    tree = TriangleTree(others)
    rows: Ints = np.flatnonzero(asked)
    if is_solid.any() and len(rows):
        solids = tree if is_solid.all() else TriangleTree(others[is_solid])
        vertices[rows] = np.abs(solids.winding_numbers(skin.points[rows])) > 0.5
    is_enclosed = vertices.copy()
    within = Margin(others, margin, size / _PER_SURFACE) if margin > rounding else None
    if within and len(rows := rows[~vertices[rows]]):
        vertices[rows] = within.holds(skin.points[rows])
    own: Ints = near[:0]
    theirs: Ints = near[:0]
    # The cuts lie deep inside the rim of a wide margin.
    if len(near) and not (within and margin > 2 * size / _PER_SURFACE):
        own, theirs = TriangleTree(corners).pairs(tree, 2 * rounding)
    sides = corners[:, 1:] - corners[:, :1]
    rows = np.arange(len(near)) if within else sorted_unique(own)
    areas = norms(np.cross(sides[rows, 0], sides[rows, 1]))
    rows = rows[areas > 1e-12 * dots(sides[rows], sides[rows]).sum(axis=1)]
    if not len(rows):
        return Contact(vertices, Spots.joined([]))

    own = VertexMap.keeping(rows, len(near)).forward(own)
    near, planes = near[rows], Planes(corners[rows])
    spacings = np.minimum(planes.longest / _PER_SIDE, size / _PER_SURFACE)
    along, feet = cuts(planes, own[own >= 0], others[theirs[own >= 0]], spacings, rounding)
    if within:
        is_deep = is_enclosed[skin.faces[near]].all(axis=1) & (planes.longest < margin)
        coarser = _IN_PASSING if wanted else 1
        outer = within.rim(planes, np.flatnonzero(~is_deep), coarser * spacings, not wanted)
        along = Spots.joined([outer, along.select(~is_deep[along.faces])])
    divisions = np.ceil(planes.longest / spacings)[along.faces]
    along = along.select(np.unique(along.cells(divisions), return_index=True)[1])
    rim, corner = Spots.joined([feet, along]), feet.weights.argmax(axis=1)
    gaps = (1 - feet.weights.max(axis=1, initial=0)) * planes.longest[feet.faces]
    vertices[skin.faces[near[feet.faces], corner][gaps <= 4 * rounding]] = True
    return Contact(vertices, Spots(near[rim.faces], rim.weights))


def beyond_box(points: Floats, low: Floats, high: Floats) -> Ints:
    """For each point, a bit for each side of the box that it is beyond."""
    beyond = np.zeros(len(points), dtype=np.uint8)
    for axis, values in enumerate(points.T):
        beyond |= (values < low[axis]).view(np.uint8) << axis
        beyond |= (values > high[axis]).view(np.uint8) << (axis + 3)
    return beyond


def meet_box(faces: Ints, beyond: Ints) -> Bools:
    a, b, c = beyond.take(faces).T
    return (a & b & c) == 0


def overlap(lows: Floats, highs: Floats, low: Floats, high: Floats) -> Bools:
    return np.logical_and.reduce((lows <= high) & (highs >= low), axis=1)


def _within_reach(
    body: list[Copies], triangles: Floats, points: Floats, reach: float
) -> list[Copies]:
    """Without most of the copies that are near none of the triangles and points."""
    places = np.concatenate([triangles.reshape(-1, 3), points])
    if not len(places):
        return []
    if sum(len(copies.ids) for copies in body) < _MANY_COPIES:
        return body
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    reach += norms(triangles - np.roll(triangles, 1, axis=1)).max(initial=0) / 3**0.5
    gaps = (tree.query(sum(c.boxes) / 2)[0] - norms(c.boxes[1] - c.boxes[0]) / 2 for c in body)
    return [copies.select(gap <= reach) for copies, gap in zip(body, gaps, strict=True)]
