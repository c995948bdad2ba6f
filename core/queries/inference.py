"""Reads from a distance field where its sources were."""

import numpy as np

from ..geometry.intrinsic import at_next, at_prev
from ..geometry.mesh import Mesh
from ..geometry.sources import Sources
from ..util.arrays import Floats, dots, norms

_FIT = 1e-5  # of a face's size: a field may have been stored in single precision


def possible_sources(mesh: Mesh, distance: Floats) -> list[Sources]:
    """None, one, or two readings: with the edges between sources, and without."""
    tails, tips, apexes = mesh.faces.ravel(), at_next(mesh.faces), at_prev(mesh.faces)
    level = np.flatnonzero((distance[tails] == 0) & (distance[tips] == 0))
    edges, apexes = np.column_stack([tails[level], tips[level]]), apexes[level]
    # An edge between two sources is one itself, unless its apex is too far away for that.
    side, offset = (mesh.points[v] - mesh.points[edges[:, 0]] for v in (edges[:, 1], apexes))
    along = np.clip(dots(offset, side) / np.maximum(dots(side, side), 1e-300), 0, 1)
    is_source = distance[apexes] <= (1 + _FIT) * norms(offset - along[:, None] * side)
    vertices, points = np.flatnonzero(distance == 0), _points(mesh, distance)
    readings = [edges[is_source], edges[:0]] if is_source.any() else [edges[:0]]
    return [sources for pairs in readings if (sources := Sources(vertices, pairs, points))]


def _points(mesh: Mesh, distance: Floats) -> Floats:
    """The spots in faces that are as far from each corner as its value says."""
    values = distance[mesh.faces]
    sides = mesh.points[mesh.faces[:, 1:]] - mesh.points[mesh.faces[:, :1]]
    squares, mixed = dots(sides, sides), dots(sides[:, 0], sides[:, 1])
    sizes, determinants = np.sqrt(squares).sum(axis=1), squares.prod(axis=1) - mixed**2
    near = np.flatnonzero(
        ((values > 0) & (values < sizes[:, None])).all(axis=1) & (determinants > 0)
    )
    values, squares = values[near], squares[near]
    right = (squares - values[:, 1:] ** 2 + values[:, :1] ** 2) / 2
    blend = (squares[:, ::-1] * right - mixed[near, None] * right[:, ::-1]) / determinants[
        near, None
    ]
    offsets = np.einsum("ij,ijk->ik", blend, sides[near])
    fits = np.abs(norms(offsets) - values[:, 0]) < _FIT * sizes[near]
    fits &= (blend > -_FIT).all(axis=1) & (blend.sum(axis=1) < 1 + _FIT)
    return (mesh.points[mesh.faces[near, 0]] + offsets)[fits]
