"""Isolines of a field that bends inside faces. Faces near them are halved until it is linear."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..geometry.mesh import Mesh
from ..geometry.repair import RepairedMesh
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, mask_of, norms, pair_keys, sorted_unique
from ..util.progress import Steps
from .isolines import Isoline, isolines, require_crossings

_TOLERANCE = 4e-4  # of a level, by which the field may be off it along the line
_LEAST_LEVEL = 0.01  # of the longest side of a face: a lower level is drawn no finer than this one
_AT_ZERO = 250  # times coarser: a sign may make a step there, which is refined all along the line
_ROUNDS = 48
_BYTES_PER_TRIANGLE = 900
_NEXT = [1, 2, 0]


@dataclass(frozen=True)
class Field:
    at_vertices: Floats
    in_faces: Callable[[Ints, Floats], Floats]
    steepest: float  # a bound on its slope
    pits: Floats  # positions between vertices at which it has a local minimum


@dataclass(frozen=True)
class _Triangles:
    corners: Ints
    faces: Ints  # of the mesh, in which they lie
    weights: Floats  # (k, 3, 3): each corner's barycentric coordinates there
    is_new: Bools

    def select(self, rows: Bools) -> "_Triangles":
        return _Triangles(*(values[rows] for values in vars(self).values()))


def curved_isolines(
    points: Floats, faces: Ints, usable: Bools, field: Field, levels: Floats
) -> Steps[list[Isoline]]:
    """In order of level, on the `usable` faces, in which the field must be finite."""
    levels, values = np.unique(levels), field.at_vertices
    if not len(levels):
        return []
    rows = np.flatnonzero(usable & (faces != faces[:, _NEXT]).all(axis=1))
    known = values[faces[rows]]
    require_crossings(_between(levels, known.min(axis=1), known.max(axis=1))[1], len(levels))
    rows = rows[_may_hold(points, values, faces[rows], field, levels)]
    no_wires = np.empty((0, 2), dtype=np.intp)
    rows = rows[sorted_unique(Mesh(points, faces[rows], no_wires).originals())]
    floors = np.zeros(len(faces))
    floors[rows] = _LEAST_LEVEL * _sides(points, faces[rows]).max(axis=1, initial=0)
    floors = np.minimum(floors, np.abs(levels[levels != 0]).min(initial=np.inf))
    whole = np.broadcast_to(np.eye(3), (len(rows), 3, 3))
    triangles = _Triangles(faces[rows], rows, whole, np.ones(len(rows), dtype=bool))
    pits = KDTree(field.pits) if len(field.pits) else None

    for done in range(_ROUNDS):
        yield "Tracing isolines", done / (done + 4)
        needed = _BYTES_PER_TRIANGLE * len(triangles.faces)
        memory.require_bytes(needed, f"{len(levels):,} levels", "Use fewer")
        new = triangles.select(triangles.is_new)
        middles, errors, low, high = _probe(points, values, new, field, pits)
        first, crossings = _between(levels, low, high)
        nearest = levels[np.clip(np.searchsorted(levels, 0), first, first + crossings - 1)]
        allowed = _TOLERANCE * np.maximum(np.abs(nearest), floors[new.faces])
        allowed[nearest == 0] *= _AT_ZERO
        bends = (errors > allowed[:, None]) & (crossings > 0)[:, None]
        kept = np.ones(len(triangles.faces), dtype=bool)
        kept[triangles.is_new] = _may_hold(points, values, new.corners, field, levels)
        triangles = triangles.select(kept)
        if not bends.any():
            break
        count, tails, tips = len(points), new.corners[bends], new.corners[:, _NEXT][bends]
        keys, edges = np.unique(pair_keys(tails, tips, count), return_index=True)
        points = np.concatenate([points, (points[tails[edges]] + points[tips[edges]]) / 2])
        values = np.append(values, middles[bends][edges])
        triangles = _halved(triangles, points, keys, count)
    surface = RepairedMesh(points, triangles.corners, no_wires)
    return isolines(surface, values, levels)


def _may_hold(points: Floats, values: Floats, corners: Ints, field: Field, levels: Floats) -> Bools:
    """This must never be wrong to say no, or a line would break off at the triangle."""
    known, slack = values[corners], 0.6 * field.steepest * _sides(points, corners).max(axis=1)
    return _between(levels, known.min(axis=1) - slack, known.max(axis=1) + slack)[1] > 0


def _probe(
    points: Floats, values: Floats, triangles: _Triangles, field: Field, pits: KDTree | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """The value at each side's middle and its error; and the range of values in each triangle."""
    weights, known = triangles.weights, values[triangles.corners]
    places = np.concatenate([(weights + weights[:, _NEXT]) / 2, weights.mean(1, keepdims=True)], 1)
    found = field.in_faces(triangles.faces.repeat(4), places.reshape(-1, 3)).reshape(-1, 4)
    sides = _sides(points, triangles.corners)
    longest = sides.max(axis=1, initial=0)
    errors = np.abs(found[:, :3] - (known + known[:, _NEXT]) / 2)
    # What bends the field only inside a triangle counts against its longest side.
    inner = np.abs(found[:, 3] - known.mean(axis=1))
    if pits is not None:
        holds = pits.query(points[triangles.corners].mean(axis=1))[0] < 0.7 * longest
        inner[holds] = np.inf
    rows, columns = np.arange(len(sides)), sides.argmax(axis=1)
    errors[rows, columns] = np.maximum(errors[rows, columns], inner)
    # A step in the field would never come out linear.
    errors = np.minimum(errors, field.steepest * sides)
    samples, slack = np.column_stack([known, found]), errors.max(axis=1, initial=0)
    return found[:, :3], errors, samples.min(axis=1) - slack, samples.max(axis=1) + slack


def _halved(triangles: _Triangles, points: Floats, keys: Ints, count: int) -> _Triangles:
    """Divide at the edges with these keys, whose middles are the vertices from `count` on."""
    triangles.is_new[:] = False
    at_ends = mask_of(np.concatenate(np.divmod(keys, count)), count)[triangles.corners]
    touched = at_ends.sum(axis=1) > 1
    finished, triangles = [triangles.select(~touched)], triangles.select(touched)
    while len(corners := triangles.corners):
        own = pair_keys(corners, corners[:, _NEXT], count)
        found = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
        marked = (keys[found] == own) & (np.maximum(corners, corners[:, _NEXT]) < count)
        divides = marked.any(axis=1)
        finished.append(triangles.select(~divides))
        triangles, found, marked = triangles.select(divides), found[divides], marked[divides]
        rows = np.arange(len(found))
        side = np.where(marked, _sides(points, triangles.corners), -1).argmax(axis=1)
        ends = side, (side + 1) % 3
        middles = (triangles.weights[rows, ends[0]] + triangles.weights[rows, ends[1]]) / 2
        corners, weights = np.array([triangles.corners] * 2), np.array([triangles.weights] * 2)
        for half, end in enumerate(ends):
            corners[half, rows, end], weights[half, rows, end] = count + found[rows, side], middles
        faces = np.tile(triangles.faces, 2)
        is_new = np.ones(len(faces), dtype=bool)
        triangles = _Triangles(corners.reshape(-1, 3), faces, weights.reshape(-1, 3, 3), is_new)
    columns = zip(*(vars(part).values() for part in finished), strict=True)
    return _Triangles(*map(np.concatenate, columns))


def _sides(points: Floats, corners: Ints) -> Floats:
    return norms(points[corners] - points[corners[:, _NEXT]])


def _between(levels: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The first level in each range, and how many it holds."""
    first = np.searchsorted(levels, low)
    return first, np.searchsorted(levels, high, "right") - first
