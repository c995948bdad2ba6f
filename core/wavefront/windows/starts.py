"""New windows: from edges, from points inside faces, and from pseudosources."""

import numpy as np

from ...geometry.intrinsic import prev_halfedges
from ...util.arrays import Floats, Ints
from ...util.records import join_rows, take_rows
from ..trail import FROM_EDGE, from_node
from .rays import THINNEST, Origins, Rays, Sightings, wedges
from .window_tables import WindowTables

# A straight front is a round one from this many edge lengths away. Farther loses digits.
_FAR = 1e6
_HAIR = 1e-9  # of an edge: a point on it moves so far into its face, to look across it as well


def from_edges(tables: WindowTables, edges: Ints, offsets: Floats | float) -> tuple[Rays, Origins]:
    which, halfedges = tables.edges.halfedges.members(edges)
    late = np.broadcast_to(offsets, edges.shape).take(which)
    length, rows = tables.mesh.lengths[halfedges], np.arange(len(halfedges))
    slope, ways = np.full(len(rows), 0.5 / _FAR), np.full(len(rows), FROM_EDGE)
    rays = Rays(length * (_FAR + 0.5j), length * -1j, -slope, slope, 2 * halfedges, rows, ways)
    unmarked = np.full(len(rows), tables.nowhere)
    return rays, Origins(late - _FAR * length, tables.mesh.tails[halfedges], unmarked, late)


def from_points(
    tables: WindowTables, faces: Ints, weights: Floats, nodes: Ints, sigma: Floats
) -> tuple[Rays, Origins, Sightings]:
    """A window through each side of each point's face, and the face's corners."""
    halfedges = (3 * faces[:, None] + np.arange(3)).ravel()
    length, nodes, side = tables.mesh.lengths[halfedges], nodes.repeat(3), 2 * halfedges
    point, rows = tables.in_frames(halfedges, weights.repeat(3, axis=0)), np.arange(len(nodes))
    # Each corner is the apex of the half-edge across from it.
    apex = length * tables.ratios[side]
    corners = Sightings(apex - point, apex, side, rows, from_node(nodes))
    tail = -point.real - 1j * np.maximum(point.imag, _HAIR * length)
    across = tables.exits[2 * prev_halfedges(halfedges) + 1].astype(np.intp)
    angles = np.angle(tail), np.angle(tail + length)
    rays = wedges(tail + length, 0j - length, *angles, across, rows, from_node(nodes))
    return rays, Origins(sigma.repeat(3), nodes, side, sigma.repeat(3)), corners


def from_vertices(
    tables: WindowTables, nodes: Ints, sigma: Floats, back: Floats, toll: Floats, first_row: int
) -> tuple[Rays, Origins, Sightings]:
    """Windows into the shadow behind each vertex, and the neighbours in that shadow.

    `back` is the signpost angle of the way that reached it, or NaN for windows all round. Each
    window starts longer by a `toll`, which is a share of its face's side.
    """
    mesh, signposts, vertices = tables.mesh, tables.signposts, nodes % tables.mesh.vertex_count
    which, corners = tables.corners.members(vertices)
    width, turn = mesh.angles.take(corners), signposts.periods.take(vertices).take(which)
    begins = signposts.signpost_angles.take(corners) - back.take(which)
    begins -= turn * np.floor(begins / turn)
    # The shadow is over π from the way back on both hands. fmax and fmin pass over a NaN.
    low, high = np.fmax(np.pi - begins, 0), np.fmin(turn - np.pi - begins, width)
    lit = (high - low > THINNEST).nonzero()[0]
    which, corners, width, low, high = (v.take(lit) for v in (which, corners, width, low, high))

    length, side, nodes = mesh.lengths.take(corners), 2 * corners, nodes.take(which)
    sigma = sigma.take(which) + toll.take(which) * length
    rows, ways = np.arange(first_row, first_row + len(lit)), from_node(nodes)
    apex, edge = length * tables.ratios.take(side), length * tables.ratios.take(side + 1)
    rays = wedges(apex, edge, low, high, tables.exits.take(side + 1).astype(np.intp), rows, ways)
    apexes = Sightings(apex, apex, side, rows, ways)
    tips = Sightings(length + 0j, edge, 2 * prev_halfedges(corners), rows, ways)
    in_shadow = np.concatenate([high == width, low == 0]).nonzero()[0]
    return rays, Origins(sigma, nodes, side, sigma), take_rows(join_rows([apexes, tips]), in_shadow)
