"""What the benchmark and the experiments take from libigl."""

from pathlib import Path

import igl
import numpy as np

from .meshes import Mesh


def load(path: Path) -> Mesh:
    """An .npz with `vertices` and `faces`, or any file that libigl reads."""
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return arrays["vertices"].astype(float), arrays["faces"].astype(np.int64)
    return igl.read_triangle_mesh(str(path))


def subdivided(mesh: Mesh, times: int) -> Mesh:
    """Loop's scheme, which keeps the numbers of the vertices that were there."""
    return igl.loop(*mesh, times) if times else mesh


def exact_distance(mesh: Mesh, source: int) -> np.ndarray:
    """Over the flat faces. It is 0 where not reached."""
    return igl.exact_geodesic(*mesh, VS=np.array([source]), VT=np.arange(len(mesh[0])))
