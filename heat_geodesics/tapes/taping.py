"""Lengths and girths from selected vertices, or from given ones or positions."""

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry.sources import Sources
from ..core.util import checks
from ..core.util.arrays import Ints
from ..core.util.progress import Steps
from ..errors import FieldError
from ..fields import names, storage
from ..modelling.curves import chosen_vertices, curve_object
from . import keeping, laying
from .laying import Tape
from .surface import Surface


def take(
    obj: bpy.types.Object,
    kind: str,
    vertices: ArrayLike | None = None,
    points: ArrayLike | None = None,
    *,
    shape: str,
    bridge_gaps: float = 0.0,
    use_curve: bool = False,
    keep: str | None = None,
) -> Steps[Tape]:
    """With neither `vertices` nor `points`, from the selection. `keep` names the kept tape."""
    storage.require_supported(obj)
    if keep is not None:
        names.require_valid(keep, "tape")
    if points is None:
        chosen = chosen_vertices(obj, vertices)
        if kind != "LENGTH" and not len(chosen):
            raise FieldError("Select one vertex on a limb, or three or more round it")
        surface = Surface(obj, shape, bridge_gaps)
        stops = _ends(surface, chosen) if kind == "LENGTH" else [surface.at_vertices(chosen)]
    else:
        if vertices is not None:
            raise FieldError("Give either vertices or points")
        world = checks.positions(points, "points")
        if len(world) < (fewest := 2 if kind == "LENGTH" else 1):
            raise FieldError(f"Give {fewest} or more points, not {len(world)}")
        surface = Surface(obj, shape, bridge_gaps)
        stops = laying.stops_at(surface.near(world).points)
    yield "Reading the mesh", 0.0
    tape = yield from laying.lay(surface, kind, stops)
    if keep is not None:
        keeping.keep(surface, tape, keep)
    elif use_curve and len(tape.line) > 1:
        name = "Surface Distance" if kind == "LENGTH" else "Girth"
        curve_object(obj, surface.query, name, [keeping.polyline(tape)], 0)
    return tape


def _ends(surface: Surface, vertices: Ints) -> list[Sources]:
    """The copies of a corner, as a glTF or STL file has them, are one end."""
    labels = np.arange(len(vertices))
    if len(vertices) > 2:
        # Those that lie on each other, whether or not they have been bridged as a seam.
        joined = vertices if surface.query.cage else surface.at_vertices(vertices).vertices
        points = surface.query.own.points[joined] + 0.0
        size = 1e-6 * np.abs(surface.query.own.points).max()
        is_first = np.abs(points - points[0]).max(axis=1) <= size
        is_second = np.abs(points - points[is_first.argmin()]).max(axis=1) <= size
        labels = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        if (is_first ^ is_second).all():
            labels = is_second.astype(np.intp)
    if (count := labels.max(initial=-1) + 1) != 2:
        raise FieldError(f"Select exactly two vertices, not {count}. For more, click the points")
    return [surface.at_vertices(vertices[labels == end]) for end in range(2)]
