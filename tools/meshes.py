"""Triangle meshes for the benchmark and the experiments. Needs libigl."""

from pathlib import Path

import igl
import numpy as np

Mesh = tuple[np.ndarray, np.ndarray]


def load(path: Path) -> Mesh:
    """An .npz with `vertices` and `faces`, or any file that libigl reads."""
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return arrays["vertices"].astype(float), arrays["faces"].astype(np.int64)
    return igl.read_triangle_mesh(str(path))


def subdivided(mesh: Mesh, times: int) -> Mesh:
    """Loop's scheme, which keeps the numbers of the vertices that were there."""
    return igl.loop(*mesh, times) if times else mesh


def sphere(times: int) -> Mesh:
    """Of radius 1, with 20 · 4^times faces."""
    points, faces = igl.icosahedron()
    for _ in range(times):
        points, faces = igl.upsample(points / np.linalg.norm(points, axis=1, keepdims=True), faces)
    return points / np.linalg.norm(points, axis=1, keepdims=True), faces


def knobbly(times: int) -> Mesh:
    """A sphere with bumps and dents."""
    points, faces = sphere(times)
    return points * (1 + 0.3 * np.sin(5 * points + (1, 2, 3)).prod(axis=1, keepdims=True)), faces
