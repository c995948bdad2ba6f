"""The modifier that puts a field on the evaluated mesh, and the carrier that it reads."""

from typing import Any

import bpy
import numpy as np

from ..blocks import access
from ..core.util.arrays import Floats
from ..data import attributes, modifiers, objects
from ..data.geometry import Geometry
from ..fields import stack, storage
from ..fields.storage import Field
from . import carriers, effects, playback
from .carriers import Versions

_LAYOUT, _FINGERPRINT = "layout", "fingerprint"  # custom properties of the carrier


def modifier(obj: bpy.types.Object, field: Field) -> Any:
    return effects.find(obj, stack.EVALUATED, field.stored_name)


def is_current(obj: bpy.types.Object, field: Field) -> bool:
    """Undo in Edit Mode, for one, takes the field back and leaves its carrier."""
    carrier = _carrier(obj, field)
    return (
        carrier is not None
        and carrier.get(_FINGERPRINT) == field.fingerprint
        and stack.is_in_place(obj, modifier(obj, field), field.stored_name)
    )


def write(obj: bpy.types.Object, field: Field, versions: Versions, shape: Geometry | None) -> None:
    """`shape` is the viewport's mesh. With None it is as it was, and so are the versions' sizes."""
    writer = modifier(obj, field)
    carrier = _own_carrier(obj, field) or carriers.new(f"{obj.name} {field.name} Values")
    if shape is not None:
        _reshape(carrier, shape, carriers.size(versions))
    carriers.write(carrier.data, [versions], "values", "FLOAT_COLOR")
    carrier[_FINGERPRINT] = field.fingerprint
    writer = writer or effects.attach(
        obj, "Geodesic Evaluated", playback.node_group(stack.EVALUATED), {"Name": field.name}
    )
    inputs = {"Name": field.name, "Values": carrier, **playback.switches(field)}
    inputs |= {"First Frame": field.first_frame, "Pace": field.pace}
    known = {socket.name for socket in modifiers.sockets(writer)}
    if any(value for key, value in inputs.items() if key not in known):  # an older group
        writer.node_group, known = playback.node_group(stack.EVALUATED), set(inputs)
    for key, value in inputs.items():
        if key in known and modifiers.get_input(writer, key) != value:
            modifiers.set_input(writer, key, value)
    stack.put_in_place(obj, writer, field.stored_name)


def read(obj: bpy.types.Object, field: Field) -> list[tuple[Floats, Floats | None]]:
    """Each version's distance, which is inf where not reached, and any direction."""
    mesh = _carrier(obj, field).data
    distance = attributes.read(mesh, "values")[:, 0].astype(float)
    distance = np.where(attributes.read(mesh, "reached"), distance, np.copysign(np.inf, distance))
    direction = attributes.read(mesh, "direction") if "direction" in mesh.attributes else None
    first = attributes.read(mesh, "count")[0]
    parts = [part for part in (slice(first), slice(first, None)) if len(distance[part])]
    return [(distance[part], None if direction is None else direction[part]) for part in parts]


def set_fingerprint(obj: bpy.types.Object, field: Field, fingerprint: str) -> None:
    """For a field whose values still hold. A duplicate's carrier is left to the other mesh."""
    if is_current(obj, field):
        _own_carrier(obj, field)[_FINGERPRINT] = fingerprint
    field.fingerprint = fingerprint


def prune(obj: bpy.types.Object) -> None:
    """Remove the modifiers whose field is gone, or has another shape now."""
    wanted = {field.stored_name for field in storage.fields_of(obj) if field.shape == "EVALUATED"}
    for user in objects.users_of(obj.data):
        ours = [m for m in user.modifiers if modifiers.tag_of(m) == stack.EVALUATED]
        effects.detach(user, [m for m in ours if modifiers.get_input(m, "Name") not in wanted])


def _carrier(obj: bpy.types.Object, field: Field) -> Any:
    return carriers.of(modifier(obj, field))


def _own_carrier(obj: bpy.types.Object, field: Field) -> Any:
    """One that is linked, or that another mesh needs, is replaced by a copy."""
    carrier = _carrier(obj, field)
    if carrier and (not access.is_local(carrier) or _serves_another_mesh(obj, carrier)):
        carrier = carrier.copy()
        carrier.data = carrier.data.copy()
        modifiers.set_input(modifier(obj, field), "Values", carrier)
    return carrier


def _serves_another_mesh(obj: bpy.types.Object, carrier: Any) -> bool:
    """As it does after the object has been duplicated."""
    others = (m for o in bpy.data.objects if o.data != obj.data for m in o.modifiers)
    return carrier.users > 1 and carrier in map(carriers.of, others)


def _reshape(carrier: Any, shape: Geometry, size: int) -> None:
    """The viewport's triangles, and loose vertices for the rest."""
    mesh, layout = carrier.data, f"{shape.topology} {size}"
    if carrier.get(_LAYOUT) != layout:
        mesh.clear_geometry()
        mesh.vertices.add(size)
        mesh.loops.add(shape.triangles.size)
        mesh.polygons.add(len(shape.triangles))
        mesh.loops.foreach_set("vertex_index", shape.triangles.astype(np.int32).ravel())
        mesh.polygons.foreach_set("loop_start", np.arange(0, len(mesh.loops), 3, dtype=np.int32))
        mesh.update(calc_edges=True)
        carrier[_LAYOUT] = layout
    points = np.pad(shape.points, ((0, size - len(shape.points)), (0, 0)))
    attributes.write(mesh, "position", "FLOAT_VECTOR", points)
    mesh.update()
