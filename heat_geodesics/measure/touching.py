"""Where other objects touch an object now, as places on its own mesh."""

from dataclasses import replace

import bpy
import numpy as np

from ..contact import animation, bodies
from ..core.contact.bodies import Body
from ..core.contact.touches import Touches
from ..core.contact.touching import contact
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric
from ..core.util.arrays import Bools, Floats, interpolate, norms, pair_keys
from ..data.geometry import Geometry
from ..data.objects import ObjectView
from ..data.selection import Selection
from .projection import Projector

_AT_VERTEX = 1 - 1e-4  # a weight
# Of the mesh's size. Edges inside a contact matter only between vertices, and slow the solve.
_LONG_EDGE = 0.01


def now(
    view: ObjectView, projector: Projector, sources: list[bpy.types.Object], margin: float
) -> tuple[Selection, Touches]:
    """The elements that are wholly in contact, and the rim."""
    skin, shape = projector.mesh, view.shape
    body = list(body_of(sources, view.depsgraph, view.notes).values())
    for mirror in projector.mirrors:  # a touch on a mirrored half belongs to the real half
        body += [replace(copies, matrices=mirror @ copies.matrices) for copies in body]
    found = contact(replace(skin, points=skin.points.astype(float)), body, margin)
    rim = Touches(skin.faces[found.rim.faces], found.rim.weights, np.zeros(len(found.rim.faces)))
    if projector.has_own_vertices:
        return _elements(shape, found.vertices, found.whole_faces(skin.faces)), rim
    vertices = np.flatnonzero(found.vertices)
    inside = Touches.at_vertices(vertices, np.zeros(len(vertices)))
    touches = on_own_mesh(Touches.joined([inside, rim]), projector.rest, shape)
    return vertices_of(touches, shape), touches.select(~touches.is_vertex)


def body_of(
    sources: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph, notes: list[str]
) -> Body:
    frame = depsgraph.scene_eval.frame_float
    return bodies.seen(
        (o for o in sources if not animation.is_keyed_out(o, frame)), depsgraph, notes
    )


def on_own_mesh(touches: Touches, rest: Floats, shape: Geometry) -> Touches:
    """From the mesh that modifiers make, whose vertices lie at `rest` on the object's own."""
    if not len(touches.frames):
        return touches
    own: Mesh = shape.mesh_at(shape.points.astype(float))
    corners, weights = nearest_barycentric(own, interpolate(rest, touches.corners, touches.weights))
    at_vertex = touches.is_vertex & (weights.max(axis=1) > _AT_VERTEX)
    vertices = corners[at_vertex, weights[at_vertex].argmax(axis=1)]
    between = Touches(corners, weights, touches.frames).select(~at_vertex)
    return Touches.joined([Touches.at_vertices(vertices, touches.frames[at_vertex]), between])


def vertices_of(touches: Touches, shape: Geometry) -> Selection:
    vertices = np.zeros(len(shape.points), dtype=bool)
    vertices[touches.corners[touches.is_vertex, 0]] = True
    return Selection.of(shape, vertices, False, False)


def _elements(shape: Geometry, vertices: Bools, triangles: Bools) -> Selection:
    """An edge with both ends in contact may be clear between them, so it needs a whole triangle."""
    whole, count = shape.triangles[triangles], len(vertices)
    ends = whole, np.roll(whole, 1, axis=1)
    lengths = norms(shape.points[ends[0]] - shape.points[ends[1]])
    sides = pair_keys(*ends, count)[lengths > _LONG_EDGE * norms(np.ptp(shape.points, axis=0))]
    if not len(sides):
        return Selection.of(shape, vertices, False, False)
    edges = np.isin(pair_keys(shape.edges[:, 0], shape.edges[:, 1], count), sides)
    return Selection.of(shape, vertices, edges, False)
