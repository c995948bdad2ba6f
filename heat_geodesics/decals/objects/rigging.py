"""Makes a decal move with the skin, by what exporters know: weights, armatures and shape keys."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Matrix

from ...core.util.arrays import Bools, Floats
from ...core.util.errors import AccuracyWarning
from ...core.util.progress import Steps
from ...data import attributes, geometry, groups
from .hosts import Host, Hosts, armature_modifiers, rigs_of
from .meshes import Skin

_ARMATURE = (
    "object", "use_vertex_groups", "use_bone_envelopes", "use_deform_preserve_volume",
    "use_multi_modifier", "vertex_group", "invert_vertex_group", "show_render",
)  # fmt: skip
_RENDER_FACES, _MOST_LEVELS = 60_000, 6  # more faces keep closer to a finer skin, but take memory
_STILL = 1e-3  # of the lift


@dataclass(frozen=True)
class Rig:
    """All that has to be read from the hosts, so that writing cannot fail."""

    members: dict[Host, Bools]  # the decal's vertices on each host that has some
    weights: dict[str, Floats]
    keys: list[tuple[Any, Floats]]  # a host's shape key, and the decal's vertices under it


def read(hosts: Hosts, skin: Skin) -> Steps[Rig]:
    sheet, rig = skin.sheet, Rig({}, {}, [])
    owners, rest = hosts.owners(sheet.faces), hosts.rest[sheet.sources]
    for index in np.unique(owners):
        host, (start, end) = hosts.each[index], hosts.starts[index : index + 2]
        rows = np.flatnonzero((sheet.sources >= start) & (sheet.sources < end))
        vertices, rig.members[host] = sheet.sources[rows] - start, owners == index
        for name, own in _weights(host, vertices).items() if host.is_skinned else ():
            weights = np.zeros((len(rest), 1))
            weights[rows, 0] = own
            rig.weights[name] = rig.weights.get(name, 0) + sheet.blend(weights)[:, 0]
        shapes = {}
        for done, key in enumerate(host.keys):
            yield "Reading shape keys", done / len(host.keys)
            shapes[key] = _under_key(host, key)[vertices]
        for key, shape in shapes.items():
            moved = rest.copy()
            moved[rows] += shape - shapes.get(key.relative_key, rest[rows])
            if np.abs(moved - rest).max() > _STILL * skin.lift or _action_of(key.id_data):
                rig.keys.append((key, skin.shaped(moved)[0]))
    return rig


def write(decal: Any, hosts: Hosts, skin: Skin, rig: Rig) -> list[Any]:
    """Into a new mesh. Returns the modifiers that it adds, which come before the artist's."""
    for name, weights in rig.weights.items():
        held = np.flatnonzero(weights > 0)
        groups.write(groups.ensure(decal, name), weights[held].clip(max=1), members=held)
    _write_keys(decal, rig)
    added = _armatures(decal, hosts.obj) if any(host.is_skinned for host in rig.members) else []
    armature, masks = next(iter(added), None), dict.fromkeys(rig.members, "")
    if [host.obj for host in rig.members] != [hosts.obj]:
        for host, members in rig.members.items():
            group = decal.vertex_groups.new(name=f"On {host.obj.name}")
            group.add(np.flatnonzero(members).tolist(), 1, "REPLACE")
            masks[host] = group.name
            if host.obj != hosts.obj and not host.is_skinned:
                added.append(hook := decal.modifiers.new(group.name, "HOOK"))
                hook.object, hook.vertex_group, hook.falloff_type = host.obj, group.name, "NONE"
                hook.matrix_inverse = Matrix((np.linalg.pinv(host.matrix) @ skin.matrix).tolist())
    if not skin.sheet.cutout.is_behind.any():  # Shrinkwrap would pull it to the front
        added += _clinging(decal, masks, armature, bool(rig.keys))
    for place, modifier in enumerate(added):
        modifier.show_expanded = False
        decal.modifiers.move(decal.modifiers.find(modifier.name), place)
    return added


def _weights(host: Host, vertices: np.ndarray) -> dict[str, Floats]:
    """After the modifiers, as Mirror swaps left and right. Those of the bones add up to 1."""
    bones = {bone.name for rig in rigs_of(host.obj) for bone in rig.data.bones if bone.use_deform}
    masks = {modifier.vertex_group for modifier in armature_modifiers(host.obj)}
    names = host.obj.vertex_groups.keys()
    table = np.zeros((len(vertices), len(names)))
    with host.evaluated(at_rest=True) as (_, mesh):
        for row, vertex in enumerate(vertices.tolist()):
            for member in mesh.vertices[vertex].groups:
                if member.group < len(names):
                    table[row, member.group] = member.weight
    is_bone = np.array([name in bones for name in names], dtype=bool)
    table[:, is_bone] /= np.maximum(table[:, is_bone].sum(axis=1, keepdims=True), 1e-30)
    columns = zip(names, table.T, strict=True)
    return {name: own for name, own in columns if name in masks or (name in bones and own.any())}


def _under_key(host: Host, key: Any) -> Floats:
    with host.evaluated(at_rest=True, key=key) as (_, mesh):
        if mesh.polygons and np.array_equal(
            attributes.read(mesh, ".corner_vert"), host.rest.corners
        ):
            return geometry.transformed(geometry.positions(mesh), host.matrix)
    message = f'The shape key "{key.name}" changes the faces that the modifiers make'
    warnings.warn(f"{message}, so the decal does not follow it", AccuracyWarning, stacklevel=2)
    return host.rest.points


def _action_of(keys: Any) -> Any:
    return keys.animation_data and keys.animation_data.action


def _write_keys(decal: Any, rig: Rig) -> None:
    if not rig.keys:
        return
    decal.shape_key_add(name="Basis", from_mix=False)
    for theirs, points in rig.keys:
        key = decal.shape_key_add(name=theirs.name, from_mix=False)
        key.points.foreach_set("co", points.astype(np.float32).ravel())
        key.slider_min, key.slider_max, key.value = (
            theirs.slider_min,
            theirs.slider_max,
            theirs.value,
        )
        for name in ("value", "mute"):
            _drive(key, name, theirs, name)
    # Exporters write actions, and leave most drivers out.
    source = rig.keys[0][0].id_data
    if action := _action_of(source):
        animation = decal.data.shape_keys.animation_data
        animation.action = action
        if hasattr(animation, "action_slot"):
            animation.action_slot = source.animation_data.action_slot


def _armatures(decal: Any, host: Any) -> list[Any]:
    added = []
    if host.parent and host.parent_type == "ARMATURE":
        added.append(decal.modifiers.new("Armature", "ARMATURE"))
        added[0].object = host.parent
    for theirs in armature_modifiers(host):
        added.append(decal.modifiers.new(theirs.name, "ARMATURE"))
        for name in _ARMATURE:
            setattr(added[-1], name, getattr(theirs, name))
    return added


def _clinging(decal: Any, masks: dict[Host, str], armature: Any, has_keys: bool) -> list[Any]:
    """Shrinkwrap takes up what weights cannot: the bend in a face, and a render's finer skin."""
    added, finer = [], {host: _render_levels(host.obj) for host in masks}
    if max(finer.values()) > 0:
        room = np.log(_RENDER_FACES / (0.75 * len(decal.data.polygons))) / np.log(4)
        added.append(divide := decal.modifiers.new("As Fine as the Render", "SUBSURF"))
        divide.subdivision_type, divide.uv_smooth, divide.show_viewport = "SIMPLE", "NONE", False
        divide.levels, divide.use_custom_normals = 0, True
        divide.render_levels = int(np.clip(room, 1, min(max(finer.values()) + 3, _MOST_LEVELS)))
    for host, mask in masks.items():
        # An exporter that has to apply a modifier drops the shape keys.
        is_bare = all(modifier.type == "ARMATURE" for modifier in host.obj.modifiers)
        in_poses = host.is_skinned and not (has_keys and is_bare)
        if in_poses or finer[host]:
            added.append(wrap := decal.modifiers.new("Stay on the Skin", "SHRINKWRAP"))
            wrap.target, wrap.vertex_group, wrap.wrap_mode = host.obj, mask, "OUTSIDE_SURFACE"
            wrap.show_viewport = in_poses
            if in_poses:
                # glTF's exporter turns the armature off, and leaves the host posed. The method
                # then becomes Project, in no direction. To drive the visibility would be a cycle.
                wrap.use_positive_direction = wrap.use_negative_direction = False
                _drive(wrap, "wrap_method", armature, "show_viewport", "1 - var")
    return added


def _render_levels(obj: Any) -> int:
    """By how many levels a render's skin is finer than the viewport's."""
    dividing = [m for m in obj.modifiers if m.type in {"SUBSURF", "MULTIRES"}]
    return sum(m.render_levels * m.show_render - m.levels * m.show_viewport for m in dividing)


def _drive(holder: Any, name: str, source: Any, source_name: str, expression: str = "var") -> None:
    """So simple an expression needs no Python, so it also runs where scripts may not."""
    driver = holder.driver_add(name).driver
    driver.expression, target = expression, driver.variables.new().targets[0]
    target.id_type, target.id = source.id_data.id_type, source.id_data
    target.data_path = source.path_from_id(source_name)
