"""Tells faces that are given once for each side from the walls of solids that touch.

Both lie back to back. Sewn up, the first enclose nothing, or enclose it inside out.
"""

import numpy as np

from ..util.arrays import Bools, Floats, Ints, dots, mask_of, norms, sums_per_group
from ..util.grouping import connected_labels
from .intrinsic import at_next
from .mesh import Mesh
from .repair import Edges

# Radians between faces that lie on each other. The sides of a twisted quad that is split by
# opposite diagonals stand well apart; a wider angle would take in the edges of more solids.
_FOLDED = np.pi / 4
# Volume over area to the power 1.5, which is 0.068 for a cube. Those two sides make a tetrahedron.
_THIN, _THIN_TETRAHEDRON = 1e-3, 0.03


def fullness(mesh: Mesh, shells: Ints) -> Floats:
    """For each label of `shells`, which has one for each vertex, the volume of a closed shell.

    It is below 0 if that is inside out, and within ±1 if it encloses next to nothing.
    """
    count, owners = len(shells), shells[mesh.faces[:, 0]]
    origins = np.zeros((count, 3))
    origins[shells] = mesh.points
    a, b, c = mesh.points[mesh.faces.T] - origins[owners]
    normals = np.cross(b - a, c - a)
    volumes = sums_per_group(owners, dots(a, normals), count) / 6
    areas = sums_per_group(owners, norms(normals), count) / 2
    thin = np.where(np.bincount(owners, minlength=count) == 4, _THIN_TETRAHEDRON, _THIN)
    return volumes / np.maximum(thin * areas**1.5, 1e-300)


def are_folded(mesh: Mesh, one: Ints, other: Ints) -> Bools:
    """For pairs of opposed half-edges in one place, whether their faces lie on each other."""
    faces = np.flatnonzero(mask_of(np.append(one, other) // 3, len(mesh.faces)))
    a, b, c = mesh.points.take(mesh.faces[faces].T, axis=0)
    normals = np.empty((len(mesh.faces), 3))
    normals[faces] = np.cross(b - a, c - a)
    first, second = normals.take(one // 3, axis=0), normals.take(other // 3, axis=0)
    return -dots(first, second) > np.cos(_FOLDED) * norms(first) * norms(second)


def rims(mesh: Mesh, vertices: Ints) -> Ints:
    """Where the two sides of a sheet share vertices, the half-edges at which they meet.

    Only the parts that have one of `vertices` are searched.
    """
    if not len(vertices):
        return np.empty(0, dtype=np.intp)
    count, tails = len(mesh.points), mesh.faces.ravel()
    parts = connected_labels(tails, at_next(tails), count)
    is_flat = mask_of(parts[vertices], count) & (np.abs(fullness(mesh, parts)) < 1)
    faces = np.flatnonzero(is_flat[parts[mesh.faces[:, 0]]])
    edges = Edges(mesh.faces[faces], count)
    is_flat[parts[edges.tails[edges.boundary_halfedges()]]] = False
    pairs = np.array(edges.pairs())
    one, other = pairs = 3 * faces[pairs // 3] + pairs % 3
    is_rim = is_flat[parts[tails[one]]] & (tails[one] != tails[other])
    return pairs[:, is_rim & are_folded(mesh, one, other)].ravel()
