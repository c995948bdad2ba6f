"""Makes decal objects, and moves, mirrors and refits them. The host is only read."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...blocks import access
from ...core.decals.cutout import Cutout
from ...core.util import checks
from ...core.util.errors import AccuracyWarning
from ...core.util.progress import Steps, within
from ...data import modes, objects
from ...errors import FieldError, plain_errors
from . import gaps, looks, meshes, plans, records, rigging, stacking
from .hosts import Hosts, require_host
from .meshes import Skin
from .plans import Plan
from .records import DECAL, KEY


@dataclass(frozen=True)
class Fit:
    """A decal that is worked out, and yet to be written."""

    hosts: Hosts
    plan: Plan
    skin: Skin
    rig: rigging.Rig
    record: dict[str, Any]


def place(obj: Any, plan: Plan, image: Any, across: Any, gap: float) -> Steps[Any]:
    image = looks.checked(image)
    yield "Reading the surface", 0.0
    hosts = Hosts(obj, across, gap)
    plans.require_near(hosts, plan)
    return add((yield from fitted(hosts, plan, image)), image)


def move(
    decal: Any,
    is_copy: bool,
    point: Any = None,
    size: float | None = None,
    angle: float | None = None,
    across: Any = None,
    gap: float | None = None,
    is_behind: bool | None = None,
    is_closed: bool | None = None,
    is_stretched: bool | None = None,
) -> Steps[Any]:
    """What is None stays as it is. A stripe takes points or a curve, and has no angle."""
    records.require_editable(decal)
    checks.flag(is_copy, "copy")
    yield "Reading the surface", 0.0
    hosts = plans.hosts_of(decal, across=across, gap=gap)
    changed = {"size": size, "angle": angle, "is_behind": is_behind, "is_stretched": is_stretched}
    wanted: dict[str, Any] = {key: value for key, value in changed.items() if value is not None}
    plan = replace(plans.of_object(decal, hosts), **wanted)
    if is_closed is None:
        is_closed = plan.kind == records.POINTS and plan.runs[0].is_closed
    if plan.kind == DECAL:
        spot = plan.points[0] if point is None else point
        plan = plans.of_square(spot, plan.size, plan.angle, plan.is_behind)
    elif angle:
        raise FieldError("A stripe has no angle. Move its points instead")
    elif point is not None:
        plan = plans.of_stripe(point, plan.size, is_closed, plan.is_stretched, plan.is_behind)
    else:
        keeps = plan.kind == records.CURVE
        runs = tuple(replace(r, is_closed=is_closed or (keeps and r.is_closed)) for r in plan.runs)
        plan = replace(plan, runs=runs, size=checks.positive(plan.size, "size"))
    plans.require_near(hosts, plan)
    return replace_or_copy(decal, (yield from fitted(hosts, plan, looks.image_of(decal))), is_copy)


def mirror(decal: Any, axis: str | None) -> Steps[Any]:
    """A copy on the other side, which is cut afresh and so reads the right way."""
    records.require_editable(decal)
    yield "Reading the surface", 0.0
    hosts = plans.hosts_of(decal, as_placed=True)
    plan = plans.of_object(decal, hosts, plans.reflection_of(hosts, axis))
    return add_copy((yield from fitted(hosts, plan, looks.image_of(decal))), decal)


def refit(obj: Any) -> Steps[list[Any]]:
    """All on a host, or one decal. Those that no longer fit stay as they are, with a warning."""
    if not records.is_decal(obj):
        require_host(obj)
    if not (decals := [obj] if records.is_decal(obj) else records.on(obj)):
        raise FieldError(f'"{obj.name}" has no decal objects')
    fits, failures = {}, []
    known: dict[Any, Hosts] = {}
    for done, decal in enumerate(decals):
        try:
            steps = plain_errors(_refitted(decal, known))
            fits[decal] = yield from within(steps, done / len(decals), (done + 1) / len(decals))
        except FieldError as error:
            failures.append(f'"{decal.name}" stays as it was: {error}')
    if not fits:
        raise FieldError(failures[0])
    for decal, fit in fits.items():
        _write(decal, fit)
    stacking.restack(*{host for decal in fits for host in records.hosts_of(decal)})
    for failure in failures:
        warnings.warn(failure, AccuracyWarning, stacklevel=2)
    return list(fits)


def lay_image(decal: Any, image: Any) -> Steps[None]:
    """An image of another shape needs another cut."""
    records.require_editable(decal)
    if not (image := looks.checked(image)):
        raise FieldError("Choose an image first")
    if looks.aspect_of(image) != looks.aspect_of(looks.image_of(decal)):
        hosts = plans.hosts_of(decal, as_placed=True)
        rewrite(decal, (yield from fitted(hosts, plans.of_object(decal, hosts), image)))
    looks.lay(decal, image, records.is_stripe(decal) and not decal[KEY]["stretch"])


def remove(decal: Any) -> None:
    """With its mesh and its material, if nothing else uses them."""
    records.require_editable(decal)
    hosts, owned = records.hosts_of(decal), [decal.data, *filter(None, decal.data.materials)]
    layer = bpy.context.view_layer
    if layer.objects.active == decal and decal.parent in layer.objects[:]:
        if decal.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        layer.objects.active = decal.parent
    bpy.data.objects.remove(decal)
    for block in dict.fromkeys(owned):
        if not block.users and access.is_local(block):
            bpy.data.batch_remove([block])
    stacking.restack(*hosts)


def fitted(hosts: Hosts, plan: Plan, image: Any, cutout: Cutout | None = None) -> Steps[Fit]:
    if cutout is None:
        cutout = yield from within(plans.cut(hosts, plan, looks.aspect_of(image)), 0.1, 0.8)
    if plan.kind == DECAL and gaps.stops_at_gap(hosts, plan, looks.aspect_of(image), cutout):
        message = "The decal stops at a gap. To cross it, raise Bridge Gaps, and set Across"
        warnings.warn(f"{message} for other objects", AccuracyWarning, stacklevel=2)
    skin = Skin.of(hosts, cutout, plan.size)
    rig = yield from within(rigging.read(hosts, skin), 0.8, 1)
    return Fit(hosts, plan, skin, rig, plans.stored(hosts, plan, np.linalg.inv(skin.matrix)))


def add(fit: Fit, image: Any) -> Any:
    is_stripe = fit.plan.kind != DECAL
    name = bpy.path.display_name_from_filepath(image.name) if image else ""
    mesh = bpy.data.meshes.new(f"{'Stripe' if is_stripe else 'Decal'} {name}".strip())
    decal = objects.add_child(fit.hosts.obj, np.eye(4), mesh)
    mesh.materials.append(looks.new(decal.name, image, is_stripe and not fit.plan.is_stretched))
    decal.visible_shadow = False  # or its rim would draw a dark line
    return _put_on_top(decal, fit)


def add_copy(fit: Fit, original: Any) -> Any:
    """It shares the material, as Blender's own duplicates do."""
    decal = original.copy()
    for collection in [c for c in original.users_collection if access.is_local(c)] or [
        bpy.context.scene.collection
    ]:
        collection.objects.link(decal)
    return _put_on_top(decal, fit)


def replace_or_copy(decal: Any, fit: Fit, is_copy: bool) -> Any:
    was_stretched, image = decal[KEY]["stretch"], looks.image_of(decal)
    result = add_copy(fit, decal) if is_copy else rewrite(decal, fit)
    if image and fit.plan.is_stretched != was_stretched:
        looks.lay(result, image, repeats=not fit.plan.is_stretched)
    return result


def rewrite(decal: Any, fit: Fit) -> Any:
    _write(decal, fit)
    stacking.restack(*records.hosts_of(decal))
    return decal


def _put_on_top(decal: Any, fit: Fit) -> Any:
    orders = [obj[KEY]["order"] for obj in bpy.data.objects if records.is_readable(obj)]
    decal[KEY] = dict(decal.get(KEY, {})) | {"order": max(orders, default=0) + 1}
    return rewrite(decal, fit)


def _refitted(decal: Any, known: dict[Any, Hosts]) -> Steps[Fit]:
    records.require_editable(decal)
    hosts = plans.shared_hosts(decal, known)
    return (yield from fitted(hosts, plans.of_object(decal, hosts), looks.image_of(decal)))


def _write(decal: Any, fit: Fit) -> None:
    """Its name, its materials and the artist's modifiers stay."""
    old, skin = decal.data, fit.skin
    with modes.writable([decal]):
        for modifier in stacking.own_modifiers(decal):
            if modifier.type == "SHRINKWRAP":
                modifier.driver_remove("wrap_method")
            decal.modifiers.remove(modifier)
        mesh, name = meshes.build(fit.hosts, skin, old.name), old.name
        for material in old.materials:
            mesh.materials.append(material)
        decal.data = mesh
        if not old.users:
            bpy.data.meshes.remove(old)
            mesh.name = name
        decal.parent_type, decal.matrix_parent_inverse = "OBJECT", Matrix()
        decal.matrix_basis = Matrix((np.linalg.inv(fit.hosts.matrix) @ skin.matrix).tolist())
        added = rigging.write(decal, fit.hosts, skin, fit.rig)
        kept = {"order": decal[KEY]["order"]}
        decal[KEY] = (
            fit.record
            | kept
            | {
                "format_version": records.FORMAT_VERSION,
                "scale": skin.matrix[:3, :3].ravel().tolist(),
                "lift": skin.lift,
                "least_lift": skin.lift,
                "height": float(skin.sheet.heights.max()),
                "modifiers": [modifier.persistent_uid for modifier in added],
            }
        )
        stacking.set_offsets(decal)
