"""The shortest way between two places, found in no more of the mesh than it could cross."""

from dataclasses import replace

import numpy as np

from ..engines.triangles import TriangleEngine
from ..geometry.mesh import Mesh
from ..geometry.sources import Sources
from ..heat.method import HeatOptions
from ..prepared.mesh import PreparedMesh
from ..util.arrays import Floats, norms
from ..util.progress import Steps, within

_DETOUR = 1.3  # times the straight line, within which a way is sought first
_WIDENING = 1.6
_OPTIONS = HeatOptions(1.0, "neumann")


def length_of(polyline: Floats) -> float:
    return float(norms(np.diff(polyline, axis=0)).sum())


def shortest(engine: TriangleEngine, start: Sources, end: Sources) -> Steps[Floats | None]:
    """None if there is no way. Each place is a point on the surface, or the copies of a vertex."""
    bridged, whole = yield from within(engine.prepared(), 0, 0.2)
    mesh, extra = bridged.mesh, np.append(start.vertices, end.vertices)
    a, b = (np.concatenate([mesh.points[place.vertices], place.points]) for place in (start, end))
    spread = norms(a - a[0]).max() + norms(b - b[0]).max()
    least, bound = _least_detours(mesh, a[0], b[0]) - spread, _DETOUR * float(norms(a[0] - b[0]))
    while bound and 0 < len(near := np.flatnonzero(least <= bound)) < len(least) / 2:
        patch, into = mesh.portion(near, extra)
        places = start.mapped(into), end.mapped(into)
        path = yield from within(_path(PreparedMesh(patch, _OPTIONS), *places), 0.2, 0.6)
        if path is not None and length_of(path) <= bound:
            return path
        bound = _WIDENING * bound if path is None else length_of(path) * (1 + 1e-3)
    if not bound and len(start.points) and len(end.points):
        return np.concatenate([a, b])
    return (yield from within(_path(whole, start, end), 0.6, 1))


def on_cloud(engine: TriangleEngine, start: Sources, end: Sources) -> Steps[Floats | None]:
    """shortest(), on the faces that stand for a point cloud. They overlap, and do not unfold."""
    field = yield from engine.distance(end, "MARCHED", np.inf)
    paths = engine.descent(field, replace(start, vertices=start.vertices[:1]))
    return paths[0] if len(paths[0]) else None


def _path(prepared: PreparedMesh, start: Sources, end: Sources) -> Steps[Floats | None]:
    paths = (yield from prepared.paths(end, start, "ACCURATE", np.inf))[0]
    return min(filter(len, paths), key=length_of, default=None)


def _least_detours(mesh: Mesh, a: Floats, b: Floats) -> Floats:
    """For each element, a length that no way from a to b through it is shorter than."""
    sums = norms(mesh.points - a) + norms(mesh.points - b)
    first, second, third = mesh.points.take(mesh.elements.T, axis=0)
    reach = np.maximum(norms(second - first), norms(third - first))
    return sums.take(mesh.elements[:, 0]) - 2 * reach
