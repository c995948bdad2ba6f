"""Tells whether a decal stops at a gap that it could cross."""

from typing import Any

import bpy
import numpy as np

from ...core.decals.cutout import Cutout
from ...core.tangents.frames import unit
from ...core.util.arrays import normals_of
from ...core.util.progress import finish
from ...data import geometry
from ...errors import FieldError, plain_errors
from . import plans, records
from .hosts import Hosts
from .plans import Plan

_NARROW = 0.05  # of a decal's size: a wider gap is no seam between panels
_MISSED = 0.02  # of its area
_STEEP = 0.3  # a cosine: faces that turn away by more may be the wall of a groove


def stops_at_gap(
    hosts: Hosts, plan: Plan, aspect: float | None, cutout: Cutout | None = None
) -> bool:
    try:
        cutout = cutout or finish(plain_errors(plans.cut(hosts, plan, aspect, is_draft=True)))
        if (covered := _front_area(hosts, plan, cutout)) > 1 - _MISSED:
            return False
        gap, others = max(_NARROW * plan.size, hosts.gap), _neighbours(hosts.obj, plan)
        wider = Hosts(hosts.obj, hosts.across, gap, others=others)
        cutout = finish(plain_errors(plans.cut(wider, plan, aspect, is_draft=True)))
    except FieldError:
        return False
    # A fold, as behind an ear, is narrow too, but has the same part on both sides.
    surface, parts = wider.surface, np.zeros(len(wider.triangles), dtype=np.intp)
    parts[surface.parents] = surface.parts
    is_apart = bool(np.ptp(parts[cutout.faces]))
    return is_apart and _front_area(wider, plan, cutout) > covered + _MISSED


def _front_area(hosts: Hosts, plan: Plan, cutout: Cutout) -> float:
    normals = unit(normals_of(hosts.points[hosts.triangles[cutout.faces]]))
    front = hosts.surface.normals(hosts.surface.nearest(plan.points)[0])[0]
    return float(cutout.uv_areas[np.abs(normals @ front) > _STEEP].sum())


def _neighbours(obj: Any, plan: Plan) -> list[Any]:
    def is_near(other: Any) -> bool:
        box = geometry.transformed(np.array(other.bound_box), np.array(other.matrix_world))
        outside = np.maximum(box.min(axis=0) - plan.points[0], plan.points[0] - box.max(axis=0))
        return bool(outside.max() < 0.7 * plan.size)

    meshes = (o for o in bpy.context.view_layer.objects if o.type == "MESH" and o != obj)
    return [o for o in meshes if o.visible_get() and not records.is_decal(o) and is_near(o)]
