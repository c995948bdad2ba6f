"""Generated meshes, for the benchmark and the experiments."""

import numpy as np
from scipy.spatial import ConvexHull

Mesh = tuple[np.ndarray, np.ndarray]
TORUS_RADII = 2.0, 1.0


def sphere(times: int) -> Mesh:
    """An icosahedron, with its edges halved so many times. Its radius is 1."""
    golden = (1 + 5**0.5) / 2
    points = np.array(
        [np.roll((0, a, b * golden), k) for k in range(3) for a in (1, -1) for b in (1, -1)]
    )
    for level in range(times + 1):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        faces = ConvexHull(points).simplices.astype(np.int64)
        if level < times:
            edges = np.unique(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
            points = np.vstack([points, points[edges].mean(axis=1)])
    inward = np.linalg.det(points[faces]) < 0
    return points, np.where(inward[:, None], faces[:, ::-1], faces)


def knobbly(times: int) -> Mesh:
    """A sphere with bumps and dents."""
    points, faces = sphere(times)
    return points * (1 + 0.3 * np.sin(5 * points + (1, 2, 3)).prod(axis=1, keepdims=True)), faces


def square(side: int) -> Mesh:
    """The unit square. Vertex i · side + j is at (i, j) / (side − 1)."""
    cells = np.indices((side, side)).reshape(2, -1).T
    return cells / (side - 1), _triangles(np.arange(side * side).reshape(side, side))


def torus(across: int) -> Mesh:
    """Vertex i · across + j is i steps round the axis, of twice as many, and j round the tube."""
    u, v = np.indices((2 * across, across)).reshape(2, -1) * np.pi / across * np.array([[1], [2]])
    reach = TORUS_RADII[0] + TORUS_RADII[1] * np.cos(v)
    points = np.column_stack([reach * np.cos(u), reach * np.sin(u), TORUS_RADII[1] * np.sin(v)])
    return points, _triangles(np.pad(np.arange(len(u)).reshape(-1, across), (0, 1), "wrap"))


def lattice(counts: tuple[int, ...], walls: int) -> Mesh:
    """A block of unit rooms, with the walls that face along the first so many axes."""
    index = np.arange(np.prod(np.add(counts, 1))).reshape(np.add(counts, 1))
    faces = [_triangles(sheet) for axis in range(walls) for sheet in np.moveaxis(index, axis, 0)]
    return np.indices(index.shape, dtype=float).reshape(3, -1).T, np.concatenate(faces)


def _triangles(index: np.ndarray) -> np.ndarray:
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
