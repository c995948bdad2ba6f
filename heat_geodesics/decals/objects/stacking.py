"""Lifts each decal clear of the earlier ones that it may overlap, so that none flicker."""

from typing import Any

import numpy as np

from ...blocks import access
from ...core.decals.cutout import STOREY
from ...core.util.arrays import Floats
from ...data import attributes, geometry, modes
from ...errors import FieldError
from . import records
from .records import KEY, LIFT, MADE


def restack(*hosts: Any) -> None:
    boxes, tops = np.empty((0, 2, 3)), np.empty(0)
    for decal in (decal for decal in records.on(*hosts) if not modes.in_edit_mode(decal)):
        try:
            drift, growth = records.drift(decal)
        except FieldError:
            continue  # it is the artist's own mesh by now
        record, steps = decal[KEY], attributes.read(decal.data, LIFT)
        on_skin = geometry.positions(decal.data) - record["lift"] * steps @ drift[:3, :3].T
        world, least = (
            geometry.transformed(on_skin, records.world_matrix(decal)),
            record["least_lift"],
        )
        box = np.array([world.min(axis=0) - least * growth, world.max(axis=0) + least * growth])
        is_under = ((boxes[:, 0] < box[1]) & (boxes[:, 1] > box[0])).all(axis=1)
        lift = max(least, tops[is_under].max(initial=0) / (growth or 1) + STOREY * least)
        if access.is_local(decal) and abs(lift - record["lift"]) > 1e-3 * least:
            if decal.data.users > 1:
                decal.data = decal.data.copy()
            _raise(decal, (lift - record["lift"]) * steps, drift[:3, :3])
            record["lift"] = lift
            set_offsets(decal)
        boxes, tops = (
            np.append(boxes, box[None], axis=0),
            np.append(tops, record["lift"] * record["height"] * growth),
        )


def own_modifiers(decal: Any) -> list[Any]:
    ours = list(decal[KEY].get("modifiers", ()))
    return [modifier for modifier in decal.modifiers if modifier.persistent_uid in ours]


def set_offsets(decal: Any) -> None:
    scale = abs(np.linalg.det(np.reshape(decal[KEY]["scale"], (3, 3)))) ** (1 / 3)
    for modifier in own_modifiers(decal):
        if modifier.type == "SHRINKWRAP":
            modifier.offset = decal[KEY]["lift"] / scale


def _raise(decal: Any, steps: Floats, drift: Floats) -> None:
    mesh = decal.data
    for name, moves in ((MADE, steps), ("position", steps @ drift.T)):
        attributes.write(mesh, name, "FLOAT_VECTOR", attributes.read(mesh, name) + moves)
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        points = attributes.column(key.points, "co", np.float32, (3,)) + steps @ drift.T
        key.points.foreach_set("co", points.astype(np.float32).ravel())
    mesh.update()
