"""How far under the surface the 3D cursor or given points were, for Through Volume.

A field stores them as spots on the surface, and beside those the way from each to its place.
"""

import json

import numpy as np

from ...core.geometry.nearest import nearest_barycentric
from ...core.util.arrays import Floats, norms
from ...data.geometry import ROUNDING, Geometry
from ..sources import Reader, Request
from . import drawings
from .lines import Lines


def read(reader: Reader, request: Request, shape: Geometry) -> Floats | None:
    """Vectors on the `shape` that is measured. None if all points are on its surface."""
    if request.settings.source not in {"CURSOR", "POINTS"} or not len(shape.triangles):
        return None
    if reader.needs_projecting(request):
        world = reader.places(request)
        dots = Lines(world, np.empty((0, 2), dtype=np.intp), np.arange(len(world)), [])
        found = drawings.placed(reader, reader.projector(), dots, request.settings.shape == "REST")
        depths = found.places - found.feet
        return depths if norms(depths).max() > ROUNDING * np.abs(shape.points).max() else None
    if not (request.field and request.field.point_depths):
        return None
    topology, corners, blends, depths = json.loads(request.field.point_depths)
    if len(depths) != len(request.field.points):  # an older add-on has stored other points since
        return None
    if topology != shape.topology:
        return np.array(depths)
    return (np.array(blends)[:, None] @ drawings.frames(shape.points[corners].astype(float)))[:, 0]


def text_of(depths: Floats | None, shape: Geometry, spots: Floats) -> str:
    """Each also in the frame of the face at its spot, which follows poses and transforms."""
    if depths is None:
        return ""
    corners = nearest_barycentric(shape.mesh_at(shape.points.astype(float)), spots)[0]
    frames = drawings.frames(shape.points[corners].astype(float))
    blends = (depths[:, None] @ np.linalg.pinv(frames))[:, 0]
    return json.dumps([shape.topology, corners.tolist(), blends.tolist(), depths.tolist()])
