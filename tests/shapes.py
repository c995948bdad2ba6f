"""Shapes whose distances are known exactly."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay


def quad_grid(xs, ys):
    """Vertex i * len(ys) + j is at (xs[i], ys[j], 0)."""
    points = np.array([(x, y, 0.0) for x in xs for y in ys])
    low = (np.arange(len(xs) - 1)[:, None] * len(ys) + np.arange(len(ys) - 1)).ravel()
    return points, low[:, None] + [0, len(ys), len(ys) + 1, 1]


def triangulated(points, quads):
    return points, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def grid(xs, ys):
    return triangulated(*quad_grid(xs, ys))


def plane(n):
    """The unit square, with n vertices along each side."""
    return grid(np.linspace(0, 1, n), np.linspace(0, 1, n))


def scattered_plane(count, seed=0):
    rim = np.linspace(0, 1, int(count**0.5))[:-1]
    sides = [(rim, 0 * rim), (1 + 0 * rim, rim), (1 - rim, 1 + 0 * rim), (0 * rim, 1 - rim)]
    inner = np.random.default_rng(seed).uniform(0.01, 0.99, (count, 2))
    flat = np.concatenate([*(np.column_stack(side) for side in sides), inner])
    return np.column_stack([flat, np.zeros(len(flat))]), Delaunay(flat).simplices


def sphere_points(count):
    """A Fibonacci spiral on the unit sphere."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - 5**0.5) * np.arange(count)
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    )


def hull(points):
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces] - points.mean(axis=0)) < 0
    return points, np.where(inward[:, None], faces[:, ::-1], faces)


def sphere(count):
    return hull(sphere_points(count))


def uv_sphere(segments, rings):
    """As Blender makes it, with a fan of slivers at each pole."""
    up = np.linspace(0, np.pi, rings + 1)[1:-1, None]
    around = np.sin(up) * np.exp(2j * np.pi * np.arange(segments) / segments)
    points = np.column_stack(
        [around.real.ravel(), around.imag.ravel(), np.cos(up).repeat(segments)]
    )
    ring, step = np.divmod(grid(range(rings + 1), range(segments + 1))[1], segments + 1)
    faces = np.clip(1 + (ring - 1) * segments + step % segments, 0, len(points) + 1)
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return np.vstack([[0, 0, 1], points, [0, 0, -1]]), faces


def quad_box(n):
    """The cube from -1 to 1, with n × n quads on each side."""
    side, quads = quad_grid(*[np.linspace(-1, 1, n + 1)] * 2)
    sides = [
        np.roll((side + np.array([0, 0, 1])) * (s, 1, s), k, axis=1)
        for k in range(3)
        for s in (1, -1)
    ]
    points, index = np.unique(np.concatenate(sides).round(12) + 0.0, axis=0, return_inverse=True)
    return points, index.ravel()[np.concatenate([quads + k * len(side) for k in range(6)])]


def box(n):
    return triangulated(*quad_box(n))


def quad_sphere(n):
    points, quads = quad_box(n)
    points = np.tan(points * np.pi / 4)
    return points / np.linalg.norm(points, axis=1, keepdims=True), quads


def tube(around, along, height):
    """An open prism of radius 1. Vertex i * along + j is on side i, at level j."""
    flat, faces = grid(np.arange(around + 1) * 2 * np.pi / around, np.linspace(0, height, along))
    angle, z = flat[: around * along, :2].T
    return np.column_stack([np.cos(angle), np.sin(angle), z]), faces % (around * along)


def pleated(points, rng):
    """A grid folded at random along its lines of equal x, which changes no distance on it."""
    xs, column = np.unique(points[:, 0], return_inverse=True)
    steps = np.diff(xs) * np.exp(1j * rng.uniform(-1, 1, len(xs) - 1))
    profile = np.append(0, steps.cumsum())[column]
    return np.column_stack([profile.real, points[:, 1], profile.imag])


def rough(side, height, seed=0):
    """The unit square, with noise of `height` cells."""
    points, faces = plane(side)
    points[:, 2] = np.random.default_rng(seed).normal(0, height / side, len(points))
    return points, faces


def pimpled(side):
    """A sheet with bumps of one vertex, each too small to rule marching out."""
    (points, faces), rng = plane(side), np.random.default_rng(1)
    points[rng.choice(len(points), 200), 2] += rng.uniform(0.001, 0.004, 200)
    return points, faces


def on_a_base(side, depth):
    """Fine, rolling ground whose rim is extruded into walls of long slivers."""
    points, faces = plane(side)
    points[:, 2] = 0.05 * np.sin(6 * points[:, :2]).prod(axis=1)
    rim, ends = np.unique(border(faces), return_inverse=True)
    ends = ends.reshape(-1, 2)
    walls = np.column_stack([rim[ends], len(points) + ends[:, ::-1]])
    points = np.concatenate([points, points[rim] * (1, 1, 0) - (0, 0, depth)])
    return points, np.concatenate([faces, triangulated(points, walls)[1]])


def to_segment(points, start, end):
    along = (points - start) @ (end - start) / straight(start, end) ** 2
    return straight(points - along.clip(0, 1)[:, None] * (end - start), start)


def without(points, faces, inside):
    """Take out the faces whose centre is `inside`, and the vertices that only they used."""
    used, kept = np.unique(faces[~inside(points[faces].mean(axis=1))], return_inverse=True)
    return points[used], kept.reshape(-1, faces.shape[1])


def together(*meshes):
    starts = np.cumsum([0] + [len(points) for points, _ in meshes])
    faces = [f + start for (_, f), start in zip(meshes, starts, strict=False)]
    return np.concatenate([points for points, _ in meshes]), np.concatenate(faces)


def soup(points, faces):
    """Every face with vertices of its own, as an STL file has them."""
    return points[faces.ravel()], np.arange(faces.size).reshape(-1, 3)


def t_junctions(left, right):
    """Two unit squares side by side, with so many vertices on each side of the seam."""
    patches = (
        grid(np.linspace(x, x + 1, 9), np.linspace(0, 1, n)) for x, n in enumerate((left, right))
    )
    return together(*patches)


def edges_of(faces):
    """Each edge once, and how many faces it has."""
    pairs = np.sort(np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    return np.unique(pairs, axis=0, return_counts=True)


def border(faces):
    edges, uses = edges_of(faces)
    return edges[uses == 1]


def turned(points, seed=0):
    return points @ np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]


def vertex_at(points, spot):
    return int(straight(points, spot).argmin())


def straight(points, spot):
    return np.linalg.norm(points - np.asarray(spot), axis=-1)


def arcs(points, spot):
    """Distance along the unit sphere."""
    return 2 * np.arcsin(np.minimum(straight(points, spot) / 2, 1))


def length(polyline, closed=False):
    points = np.vstack([polyline, polyline[:1]]) if closed else polyline
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def mean_error(found, exact):
    away = (exact > 1e-12) & np.isfinite(exact)
    return np.mean(np.abs(found[away] - exact[away]) / exact[away])


def max_error(found, exact):
    """As a share of the largest distance. Both must reach the same vertices."""
    reached = np.isfinite(exact)
    assert (np.isfinite(found) == reached).all()
    return np.abs(found[reached] - exact[reached]).max() / np.abs(exact[reached]).max()
