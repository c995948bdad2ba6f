"""Source objects as lines and dots in world space, each of which belongs to one thing."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.util.arrays import Floats, Ints, norms, ranges
from ...data import attributes, geometry, strokes
from ...errors import FieldError

_PIECES = 2000  # of all lines together. More follows them more closely, and is slower to measure


@dataclass(frozen=True)
class Bone:
    name: str
    deforms: bool


@dataclass(frozen=True)
class Lines:
    positions: Floats
    links: Ints  # (k, 2)
    things: Ints  # for each position: its bone, spline, stroke or object
    bones: list[Bone | None]  # for each thing


def of(objects: list[Any], depsgraph: bpy.types.Depsgraph, at_rest: bool) -> Lines:
    """The same objects give as many positions `at_rest`, where bones have no pose, as in a pose."""
    parts, things, rests = [], [], []
    bones: list[Bone | None] = []
    for obj in objects:
        evaluated, matrix = obj.evaluated_get(depsgraph), geometry.world_matrix(obj, depsgraph)
        segments, own = _segments(obj, evaluated)
        rest = _at_rest(evaluated) if obj.type == "ARMATURE" else segments
        parts.append(geometry.transformed(rest if at_rest else segments, matrix))
        rests.append(geometry.transformed(rest, matrix))
        things.append(own + len(bones))
        if obj.type == "ARMATURE":
            bones += [Bone(each.name, each.bone.use_deform) for each in evaluated.pose.bones]
        else:
            bones += [None] * (own.max(initial=-1) + 1)
    ends, lengths = np.concatenate(parts), norms(np.diff(np.concatenate(rests), axis=1)[:, 0])
    if not len(ends):
        raise FieldError(f'"{objects[0].name}" is empty, so it cannot be a source')
    # Rounded, so that moving an object changes no count.
    pieces = np.ceil(np.round(_PIECES * lengths / (lengths.sum() or 1), 2)).astype(np.intp)
    pieces = np.maximum(pieces, lengths > 0)
    rows = np.arange(len(ends)).repeat(pieces + 1)
    shares = (ranges(0 * pieces, pieces + 1) / pieces[rows].clip(1))[:, None]
    positions = (1 - shares) * ends[rows, 0] + shares * ends[rows, 1]
    firsts = np.flatnonzero(rows[1:] == rows[:-1])
    return Lines(
        positions, np.column_stack([firsts, firsts + 1]), np.concatenate(things)[rows], bones
    )


def _segments(obj: Any, evaluated: Any) -> tuple[Floats, Ints]:
    if obj.type == "CURVE" and any(getattr(obj.data, key) for key in strokes.PROFILE):
        return _middle_lines(obj)
    return strokes.labelled(evaluated) or (np.zeros((1, 2, 3)), np.zeros(1, dtype=np.intp))


def _middle_lines(curve: Any) -> tuple[Floats, Ints]:
    if bpy.app.is_job_running("RENDER"):  # whose thread may add no data to the file
        raise FieldError(f'"{curve.name}" has a thickness, so no render can follow it. Bake first')
    found = strokes.without_profile(curve)
    assert found is not None
    return found


def _at_rest(rig: Any) -> Floats:
    bones = rig.data.bones
    rows = [bones.find(each.name) for each in rig.pose.bones]
    ends = [attributes.column(bones, key, np.float32, (3,)) for key in ("head_local", "tail_local")]
    return np.stack(ends, axis=1)[rows]
