"""Which side of a closed curve of edges is its inside."""

from dataclasses import dataclass

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.repair import Edges
from ..util.arrays import Bools, Floats, Ints, mask_of, norms, sorted_unique
from ..util.grouping import connected_labels


class OpenCurve(ValueError):
    """The edges do not split the surface as they are."""


@dataclass(frozen=True)
class Sides:
    """A curve, and what is inside it."""

    edges: Ints
    spots: Floats  # positions that fill its gaps
    vertices: Bools
    faces: Bools  # with some or all of them inside
    levels: Floats | None = None  # with gaps: per vertex, and below 0 where a face is inside

    @classmethod
    def closed(cls, mesh: Mesh, loop: Ints, region: Bools) -> "Sides":
        rim, inside = sides(mesh, loop, region)
        return cls(rim, np.empty((0, 3)), mask_of(mesh.faces[inside], len(mesh.points)), inside)


def sides(mesh: Mesh, loop: Ints, region: Bools) -> tuple[Ints, Bools]:
    """The curve's edges and the faces inside it, from a region of faces or else a loop.

    A loop's inside is the side with no open boundary, or failing that the smaller side.
    """
    count = len(mesh.points)
    edges = Edges(mesh.faces, count)
    found = edges.find(loop)
    of_region = mask_of(edges.of_halfedge[region.repeat(3)], len(edges.halfedges.sizes))
    # Selecting a loop's vertices also selects the odd triangle in a sharp bend.
    if not (region.any() and of_region[found[found >= 0]].all()):
        region = _enclosed(mesh, edges, sorted_unique(found[found >= 0]), region)
    inner = np.bincount(edges.of_halfedge, region.repeat(3))
    rim = edges.halfedges.order[
        edges.halfedges.starts[(inner > 0) & (inner < edges.halfedges.sizes)]
    ]
    if not len(rim):
        raise ValueError("The region has no outside: it is a whole part of the mesh")
    return np.column_stack([edges.tails[rim], edges.tips[rim]]), region


def signed(distance: Floats, inside: Bools) -> Floats:
    return np.where(inside & (distance > 0), -distance, distance)


def _enclosed(mesh: Mesh, edges: Edges, loop: Ints, bends: Bools) -> Bools:
    if not len(loop):
        raise ValueError("Signed distance needs a closed loop of edges, or a region of faces")
    count, face_count = len(mesh.points), len(mesh.faces)
    first = edges.halfedges.order[edges.halfedges.starts]
    ends = np.column_stack([edges.tails[first[loop]], edges.tips[first[loop]]])
    forks = (np.bincount(ends.ravel(), minlength=count)[ends] > 2).all(axis=1)
    chords = forks & np.isin(loop, edges.of_halfedge[bends.repeat(3)])
    on_loop = mask_of(loop[~chords], len(first))

    # Node 2f is face f outside and 2f + 1 is it inside. Crossing the loop changes sides.
    other = first[edges.of_halfedge]
    halfedges = np.flatnonzero(other != np.arange(len(other)))
    one, two = 2 * (halfedges // 3), 2 * (other[halfedges] // 3)
    crossing = on_loop[edges.of_halfedge[halfedges]]
    sheets = connected_labels(
        np.concatenate([one, one + 1]),
        np.concatenate([two + crossing, two + ~crossing]),
        2 * face_count,
    )
    side, opposite = sheets[0::2], sheets[1::2]
    if (side == opposite).any() or not crossing.any():
        raise OpenCurve("The edges do not form a closed loop that splits the surface in two")

    a, b, c = mesh.points[mesh.faces.T]
    areas = np.bincount(side, norms(np.cross(b - a, c - a)), 2 * face_count)
    is_open = mask_of(side[edges.boundary_halfedges() // 3], 2 * face_count)
    return is_inner(side, opposite, areas, is_open) & mask_of(side, 2 * face_count)[opposite]


def is_inner(side: Ints, opposite: Ints, areas: np.ndarray, is_open: Bools) -> Bools:
    """Of two sides, the one with no open border, or else the smaller. The last two are by side."""
    is_smaller = (areas[side] < areas[opposite]) | (
        (areas[side] == areas[opposite]) & (side < opposite)
    )
    return np.where(is_open[side] == is_open[opposite], is_smaller, is_open[opposite])
