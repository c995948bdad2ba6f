"""The experiments as numbers. The tests run them small, and report.py runs them large."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import integrate, ndimage, sparse
from scipy.sparse.linalg import spsolve

import heat_geodesics as hg
from heat_geodesics.core.geometry.repair import RepairedMesh
from heat_geodesics.core.heat.evening import EvenMesh
from heat_geodesics.core.heat.triangles import triangle_domain

from .. import meshes
from ..meshes import Mesh

Curve = tuple[np.ndarray, np.ndarray]
BOUNDARIES = "neumann", "dirichlet", "averaged"
_TORUS_LENGTH = 2.5  # short of the cut locus, so these geodesics are shortest
_TORUS_HEADINGS = np.radians([10, 35, 60, 85])
_LANDMARKS = 42  # the vertices of sphere(1), which every finer one has


def rate(curve: Curve) -> float:
    """The power of x that y follows."""
    return float(np.polyfit(np.log(curve[0]), np.log(curve[1]), 1)[0])


def mean_edge(mesh: Mesh) -> float:
    corners = mesh[0][mesh[1]]
    return float(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean())


def mean_error(found: np.ndarray, exact: np.ndarray) -> float:
    away = exact > 1e-6
    return float(np.abs(found[away] / exact[away] - 1).mean())


def arcs(points: np.ndarray) -> np.ndarray:
    """From vertex 0, along the unit sphere."""
    return np.arccos(np.clip(points @ points[0], -1, 1))


def sphere_convergence(levels: Sequence[int], factor: float | None) -> Curve:
    """The largest error, by mean edge length."""
    return _by_edge_length(
        map(meshes.sphere, levels),
        lambda mesh: np.abs(_distance(mesh, factor) - arcs(mesh[0])).max(),
    )


def torus_convergence(sizes: Sequence[int], factor: float | None) -> Curve:
    """The largest error at the ends of four geodesics of the smooth torus."""
    turns = np.array([_torus_geodesic_end(heading) for heading in _TORUS_HEADINGS]).T / (2 * np.pi)

    def error(mesh: Mesh) -> float:
        across = round((len(mesh[0]) / 2) ** 0.5)
        found = _distance(mesh, factor).reshape(-1, across)
        ends = ndimage.map_coordinates(
            found, turns * [[2 * across], [across]], order=1, mode="grid-wrap"
        )
        return np.abs(ends - _TORUS_LENGTH).max()

    return _by_edge_length(map(meshes.torus, sizes), error)


def metric_violations(levels: Sequence[int]) -> tuple[Curve, Curve]:
    """The worst breach of symmetry, and of the triangle inequality, as shares of the diameter."""
    spacings, symmetry, triangle = [], [], []
    for mesh in map(meshes.knobbly, levels):
        rows = hg.MeshSolver(*mesh).distance_from_each(np.arange(_LANDMARKS), refine=False)
        between = rows[:, :_LANDMARKS]
        spacings.append(mean_edge(mesh))
        symmetry.append(np.abs(between - between.T).max() / rows.max())
        # From one landmark to any vertex, by way of another.
        triangle.append((rows[:, None] - between[..., None] - rows).max() / rows.max())
    return (np.array(spacings), np.array(symmetry)), (np.array(spacings), np.array(triangle))


def error_by_time(mesh: Mesh, exact: np.ndarray, factors: np.ndarray) -> Curve:
    """Mean error from vertex 0, by m in t = m · h²."""
    fields = (_distance(mesh, factor) for factor in factors)
    return factors, np.array([mean_error(found, exact) for found in fields])


def smoothed(side: int, factor: float) -> np.ndarray:
    """A square with two sources, between which exact distance has a crease."""
    sources = [side * (side // 5) + side // 2, side * (side - 1 - side // 5) + side // 2]
    return hg.distance(*meshes.square(side), sources, time_factor=factor, refine=False).reshape(
        side, side
    )


def at_borders(side: int, factor: float, boundary: str) -> tuple[np.ndarray, np.ndarray]:
    """Smoothed distance on a square, and on the same cells of a sheet five times as wide."""
    source = np.array([side // 3, side // 4])
    wide, margin = 5 * side, 2 * side
    near = hg.distance(
        *meshes.square(side), [source @ (side, 1)], time_factor=factor, boundary=boundary
    )
    far = hg.distance(*meshes.square(wide), [(source + margin) @ (wide, 1)], time_factor=factor)
    same = far.reshape(wide, wide)[margin : margin + side, margin : margin + side]
    return near.reshape(side, side), same * (wide - 1) / (side - 1)


def error_by_noise(level: int, amounts: np.ndarray, factor: float) -> Curve:
    """Mean error on a sphere whose vertices moved by so many edge lengths, at random.

    Noise lengthens every path, so the best overall scale is taken out first.
    """
    points, faces = mesh = meshes.sphere(level)
    noise = np.random.default_rng(0).normal(size=points.shape) * mean_edge(mesh)
    exact, errors = arcs(points), []
    for amount in amounts:
        found = hg.distance(points + amount * noise, faces, [0], time_factor=factor, refine=False)
        errors.append(mean_error(found * exact.sum() / found.sum(), exact))
    return amounts, np.array(errors)


def varadhan(side: int, time: float) -> tuple[np.ndarray, np.ndarray]:
    """log u / log t on a grid with edges of 1, and the number of edges from its middle."""
    points, faces = meshes.square(side)
    cells = np.rint(points * (side - 1))
    surface = RepairedMesh(np.pad(cells, ((0, 0), (0, 1))), faces, faces[:0, :2])
    domain = triangle_domain(surface, EvenMesh.of(surface, surface.triangulation()))
    impulse = (np.arange(len(cells)) == len(cells) // 2).astype(float)
    heat = spsolve((sparse.diags(domain.mass) + time * domain.heat_laplacian).tocsc(), impulse)
    steps = np.abs(cells - side // 2).sum(axis=1)
    return (np.log(heat) / np.log(time)).reshape(side, side), steps.reshape(side, side)


def _distance(mesh: Mesh, factor: float | None) -> np.ndarray:
    """From vertex 0: by heat alone with this time factor, or refined if there is none."""
    return hg.distance(*mesh, [0], time_factor=factor or 1, refine=factor is None)


def _by_edge_length(shapes: Iterable[Mesh], error: Callable[[Mesh], float]) -> Curve:
    spacings, errors = np.array([(mean_edge(mesh), error(mesh)) for mesh in shapes]).T
    return spacings, errors


def _torus_geodesic_end(heading: float) -> np.ndarray:
    """The angles round the axis and the tube. By Clairaut, reach² · du/ds never changes."""
    major, minor = meshes.TORUS_RADII
    momentum = (major + minor) * np.cos(heading)

    def slopes(_: float, state: np.ndarray) -> list[float]:
        reach = major + minor * np.cos(state[1])
        return [
            momentum / reach**2,
            state[2],
            -(momentum**2) * np.sin(state[1]) / (minor * reach**3),
        ]

    start = [0, 0, np.sin(heading) / minor]
    return integrate.solve_ivp(slopes, (0, _TORUS_LENGTH), start, rtol=1e-11, atol=1e-12).y[:2, -1]
