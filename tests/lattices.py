"""Meshes whose edges have three faces or more, and a slow, plain way to measure on them."""

import itertools

import numpy as np
import shapes
from scipy.sparse import coo_matrix, csgraph


def welded(points, faces):
    _, firsts, numbers = np.unique(points.round(9), True, True, axis=0)
    return points[firsts], numbers.ravel()[faces]


def rooms(*counts, walls="xyz"):
    """A block of unit rooms. It has the walls that face along the named axes."""
    sheets = []
    for axis in map("xyz".index, walls):
        sheet, faces = shapes.grid(*(np.arange(counts[axis - k] + 1.0) for k in (2, 1)))
        for level in range(counts[axis] + 1):
            sheets.append((np.roll(sheet + np.array([0, 0, level]), axis + 1, axis=1), faces))
    return welded(*shapes.together(*sheets))


def honeycomb(across, levels):
    """Upright walls round hexagons, three of which meet at each corner."""
    corners = np.exp(1j * np.pi / 3 * (np.arange(7) + 0.5))
    wall, faces = shapes.grid([0, 1], np.arange(levels + 1.0))
    walls = []
    for i, j, k in itertools.product(range(across), range(across), range(6)):
        at = 3**0.5 * (i + j * np.exp(1j * np.pi / 3)) + corners[k]
        at = at + wall[:, 0] * (corners[k + 1] - corners[k])
        walls.append((np.column_stack([at.real, at.imag, wall[:, 1]]), faces))
    return welded(*shapes.together(*walls))


def merged_copies(side, height=0.0):
    """Two copies of a wavy sheet, whose quads are split along different diagonals."""
    points, quads = shapes.quad_grid(np.arange(side + 1.0), np.arange(side + 1.0))
    points[:, 2] = height * np.sin(points[:, 0] / 2) * np.cos(points[:, 1] / 3)
    return points, quads[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3)


def book(pages, rng):
    """Triangles that all share the edge from vertex 0 to vertex 1."""
    points = np.vstack([[0, 0, 0], [0, 0, 3], rng.normal(size=(pages, 3)) + np.array([0, 0, 1.5])])
    return points, np.column_stack(
        [np.zeros(pages, int), np.ones(pages, int), 2 + np.arange(pages)]
    )


def by_steps_on_edges(points, faces, source, steps=12):
    """Straight across each face, between evenly spaced spots on its sides. Never too short."""
    count = len(points)
    tails, tips = faces[..., None], np.roll(faces, -1, axis=1)[..., None]
    shares = np.arange(steps) / steps
    spots = points[tails] + shares[:, None] * (points[tips] - points[tails])
    # A spot is named by its edge and its step from the lower end, and a corner by its vertex.
    step = np.where(tails < tips, np.arange(steps), steps - np.arange(steps))
    edge = np.minimum(tails, tips).astype(np.int64) * count + np.maximum(tails, tips)
    names = np.where(shares == 0, tails, count + edge * steps + step)
    nodes = np.unique(np.append(np.arange(count), names), return_inverse=True)[1][count:]
    nodes, spots = nodes.reshape(len(faces), -1), spots.reshape(len(faces), -1, 3)
    one, other = np.triu_indices(3 * steps, 1)
    size = np.int64(nodes.max() + 1)
    links, firsts = np.unique(nodes[:, one] * size + nodes[:, other], return_index=True)
    lengths = shapes.straight(spots[:, one], spots[:, other]).ravel()[firsts]
    ends = (part.astype(np.int32) for part in np.divmod(links, size))
    graph = coo_matrix((lengths, tuple(ends)), (max(size, count),) * 2).tocsr()
    return csgraph.dijkstra(graph, False, source)[:count]
