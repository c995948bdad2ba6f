"""Ours and the peers, behind one call: a mesh gives a function from sources to distances."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import igl
import numpy as np
import potpourri3d as pp

import heat_geodesics as hg

Query = Callable[[Any], np.ndarray]


def _libigl(points: np.ndarray, faces: np.ndarray) -> Query:
    data = igl.HeatGeodesicsData()
    igl.heat_geodesics_precompute(points, faces, data)
    return lambda sources: igl.heat_geodesics_solve(data, np.array(sources))


def _marching(points: np.ndarray, faces: np.ndarray) -> Query:
    solver = pp.MeshFastMarchingDistanceSolver(points, faces)
    return lambda sources: solver.compute_distance([[(int(source), [])] for source in sources])


def _meshlib(points: np.ndarray, faces: np.ndarray) -> Query:
    from meshlib import mrmeshnumpy, mrmeshpy  # here, or it would count in every solver's memory

    mesh = mrmeshnumpy.meshFromFacesVerts(faces, points)

    def query(sources: list[int]) -> np.ndarray:
        starts = np.zeros(len(points), dtype=bool)
        starts[sources] = True
        found = mrmeshpy.computeSurfaceDistances(mesh, mrmeshnumpy.vertBitSetFromBools(starts))
        values = (ctypes.c_float * len(points)).from_address(found.vec_.data_pointer())
        return np.array(values, dtype=float)

    return query


SOLVERS: dict[str, Callable[[np.ndarray, np.ndarray], Query]] = {
    "ours, Fast": lambda *mesh: partial(hg.MeshSolver(*mesh).distance, refine=False),
    "ours, Accurate": lambda *mesh: hg.MeshSolver(*mesh).distance,
    "ours, Draft": lambda *mesh: partial(hg.MeshSolver(*mesh).distance, draft=True),
    "potpourri3d heat": lambda *mesh: pp.MeshHeatMethodDistanceSolver(
        *mesh
    ).compute_distance_multisource,
    "libigl heat": _libigl,
    "potpourri3d marching": _marching,
    "MeshLib marching": _meshlib,
}
