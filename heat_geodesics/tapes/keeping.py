"""Keeps a tape as a curve, and measures it again."""

import warnings
import zlib
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..core.util.arrays import Floats
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import attributes, geometry, modes
from ..errors import FieldError, plainly
from ..fields import changes, storage
from ..modelling import curves
from . import laying, stored
from .laying import Tape
from .surface import Surface

_ADRIFT = "The mesh was remade, and has moved away from the points. Check them with Move Points"
_EDITED = "The curve has been edited, so it was left as it is"


def polyline(tape: Tape) -> tuple[Floats, bool]:
    return (tape.line, False) if tape.kind == "LENGTH" else (tape.line[:-1], True)


def keep(surface: Surface, tape: Tape, name: str) -> bpy.types.Object:
    """A name that is taken gets a number."""
    if stored.PROPERTY not in bpy.types.Object.bl_rna.properties:
        raise FieldError("Kept tapes need the add-on: enable it, or call register()")
    curve = curves.curve_object(surface.obj, surface.query, name, [], 0)
    curve.name = name  # its data may have got a number, from that of a tape that was renamed
    record = stored.record_of(curve)
    record.kind, record.curve_key = tape.kind, _curve_key(curve.data)
    record.shape, record.bridge_gaps = surface.settings.shape, surface.settings.bridge_gaps
    write(curve, surface, tape)
    return curve


def surface_of(curve: bpy.types.Object, known: dict[Any, Surface] | None = None) -> Surface:
    """What a kept tape lies on. Raises unless the tape can be written."""
    record, known = stored.record_of(curve), {} if known is None else known
    _require_writable(curve)
    if curve.parent is None or curve.parent.type not in storage.OBJECT_TYPES:
        raise FieldError("It has no mesh as its parent any more")
    if (key := (curve.parent, record.shape, record.bridge_gaps)) not in known:
        known[key] = Surface(*key)
    return known[key]


def measure_again(tapes: list[bpy.types.Object]) -> Steps[None]:
    """One that cannot be measured says why in its note, and the rest go on."""
    known: dict[Any, Surface] = {}
    laid, failed, notes = {}, {}, {}
    for done, curve in enumerate(tapes):
        yield "Reading the mesh", done / len(tapes)
        try:
            _require_writable(curve)
        except FieldError as error:
            notes[curve] = str(error)
            continue
        try:
            with plainly():
                surface, record = surface_of(curve, known), stored.record_of(curve)
                spots, is_adrift = surface.stored(record)
                steps = laying.lay(surface, record.kind, laying.stops_at(spots))
                tape = yield from within(steps, done / len(tapes), (done + 1) / len(tapes))
            laid[curve] = surface, replace(tape, note=_ADRIFT) if is_adrift else tape, not is_adrift
        except FieldError as error:
            failed[curve] = str(error)
    for curve, result in laid.items():
        write(curve, *result)
        notes[curve] = stored.record_of(curve).note
    for curve, problem in failed.items():
        stored.record_of(curve).note, stored.record_of(curve).has_failed = problem, True
    for curve, note in (notes | failed).items():
        if note:
            warnings.warn(f"{curve.name}: {note}", AccuracyWarning, stacklevel=2)


def write(curve: Any, surface: Surface, tape: Tape, is_in_place: bool = True) -> None:
    """Points that are not in place stay stored as they were, and so go on being doubted."""
    record, obj, notes = stored.record_of(curve), surface.obj, [tape.note]
    if is_in_place:
        surface.store(record, tape.spots)
    if _curve_key(curve.data) != record.curve_key or curve.mode == "EDIT":
        notes.append(_EDITED)
    else:
        if curve.data.users > 1:
            curve.data = curve.data.copy()
        matrix = surface.query.matrix @ np.array(curve.matrix_parent_inverse @ curve.matrix_basis)
        points, is_closed = polyline(tape)
        local = geometry.transformed(surface.query.to_world(points), np.linalg.pinv(matrix))
        material = curve.data.splines[0].material_index if curve.data.splines else 0
        curve.data.splines.clear()
        curves.add_spline(curve.data, local, is_closed).material_index = material
        record.curve_key = _curve_key(curve.data)
    record.length, record.note = tape.length, ". ".join(filter(None, notes))
    record.format_version, record.has_failed = stored.FORMAT_VERSION, False
    with changes.suspended(), modes.writable([obj]):
        record.mesh_key = stored.mesh_key(obj, record.shape, geometry.current_depsgraph())


def remove(curve: bpy.types.Object) -> None:
    access.require_local(curve)
    data: Any = curve.data
    bpy.data.objects.remove(curve)
    if not data.users:
        bpy.data.curves.remove(data)


def _require_writable(curve: bpy.types.Object) -> None:
    access.require_local(curve)
    if stored.record_of(curve).format_version > stored.FORMAT_VERSION:
        raise FieldError("It was saved by a newer Heat Geodesics. Update the add-on")


def _curve_key(data: Any) -> str:
    found = 0
    for spline in data.splines:
        points = attributes.column(spline.points, "co", np.float32, (4,))
        radii = attributes.column(spline.points, "radius", np.float32)
        state = f"{spline.type} {spline.use_cyclic_u}".encode()
        found = zlib.crc32(state + points.tobytes() + radii.tobytes(), found)
    return str(found)
