"""Renames a field, and all that refers to it by name. It does all of that, or none."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import bpy

from ..blocks import access, seals
from ..contact import members
from ..data import objects, references
from ..data.modifiers import Slot
from ..errors import FieldError
from ..fields import changes, names, ownership, storage, undo
from ..fields.settings import INPUTS, Settings
from ..fields.storage import Field
from ..nodes import baked, effects, fronts, groups

_Edit = tuple[Slot, object]
_COLLECTIONS = ("attributes", "vertex_groups", "fields")  # color_attributes ends like the first


def rename(obj: bpy.types.Object, field: Field, name: str) -> None:
    """On each object that it runs across. What cannot follow is named in the field's problem."""
    old = field.stored_name
    if name == old:
        return
    holders = members.holders(obj, field)
    meshes = [member for member, _ in holders]
    together = [user for member in meshes for user in objects.users_of(member.data)]
    plans = [_plan(*holder, name, together) for holder in holders]
    with changes.rewriting(meshes), ExitStack() as recorded:
        for member in meshes:
            recorded.enter_context(undo.recorded(member))
        with ExitStack() as rollback:
            # Blender takes a group's name only while a group has it, so groups go first, both ways.
            for slot, _ in (edit for plan in plans for edit in plan.edits):
                rollback.callback(slot.set, slot.get())
            for member, plan in zip(meshes, plans, strict=True):
                for before, after in plan.outputs.items():
                    _rename_output(member, before, after)
                    rollback.callback(_rename_output, member, after, before)
            for slot, value in (edit for plan in plans for edit in plan.edits):
                slot.set(value)
            rollback.pop_all()
        with effects.clearing_up():
            fronts.rename(together, old, name)
    for (_, share), plan in zip(holders, plans, strict=True):
        share.problem = share.warning
        if stuck := ", ".join(sorted(plan.stuck)):
            share.problem = f'{stuck} still reads "{old}": it is shared or linked'


class _Plan(NamedTuple):
    outputs: dict[str, str]  # the new name of each
    edits: list[_Edit]
    stuck: set[str]


def _plan(
    obj: bpy.types.Object, field: Field, name: str, together: list[bpy.types.Object]
) -> _Plan:
    """`together` has all the objects whose field gets the name."""
    storage.require_editable(obj)
    old = field.stored_name
    written = Settings.of(
        field,
        use_color=field.owns_color,
        use_vertex_group=field.owns_group,
        use_direction=field.owns_direction,
    )
    own = ownership.require_free(obj, name, written, field, field.pace > 0)
    own += ownership.owned_regions(obj, field)
    users = objects.users_of(obj.data)
    for user in users:
        baked.require_not_baked(user, field)
    new_names = dict(zip(names.Names(old).all(), names.Names(name).all(), strict=True))
    stem = name + "_region" + field.regions_name.rpartition("_region")[2]
    new_names |= {n: stem + n.removeprefix(field.regions_name) for n in names.of_regions(field)}
    taken = names.in_use(obj)
    if clashes := taken.intersection(new_names[output] for output in own):
        raise FieldError(f'"{obj.name}" already has "{min(clashes)}". Give the field another name')
    # What the artist has made under one of the old names keeps it, and keeps its users.
    renamed = {before: after for before, after in new_names.items() if before not in taken - {*own}}

    trees, stuck = _trees(obj, together, old, renamed)
    slots = [Slot(other, key) for other in storage.fields_of(obj) for key in INPUTS]
    slots += [slot for user in users for slot in references.in_object(user)]
    edits = list(_renamed([*slots, *references.in_constraints(obj.data)], renamed))
    edits += _driver_edits({obj.data, *users}, renamed)
    edits += [edit for tree in trees for edit in _node_edits(tree, old, name, renamed)]
    edits += _renamed([Slot(field, "regions_name")], new_names)
    edits += [(Slot(field, key), name) for key in ("name", "stored_name")]
    edits = [(slot, value) for slot, value in edits if access.may_set(slot.holder)]
    return _Plan({output: renamed[output] for output in own}, edits, stuck)


def _rename_output(obj: bpy.types.Object, old: str, new: str) -> None:
    data: Any = obj.data
    (obj.vertex_groups.get(old) or data.attributes[old]).name = new


def _trees(
    obj: bpy.types.Object, users: list[bpy.types.Object], old: str, renamed: dict[str, str]
) -> tuple[set[Any], set[str]]:
    """The node trees that follow, and the names of those that another mesh needs as they are."""
    ours, theirs = set(), set()
    for other in bpy.data.objects:
        used = references.blocks_used_by(other)
        trees = {block for block in used if isinstance(block, bpy.types.NodeTree)}
        if (
            other not in users
            and hasattr(other.data, "attributes")
            and names.in_use(other) & {*renamed}
        ):
            theirs |= trees
        elif other in users or used.intersection(users):
            ours |= trees
    stuck = {tree for tree in ours if tree in theirs or not access.is_local(tree)}
    reading = (
        tree
        for tree in stuck
        if any(_renamed(references.in_tree(tree), renamed)) or any(_field_nodes(tree, old))
    )
    return ours - stuck, {f'"{access.owner_of(tree).name}"' for tree in reading}


def _renamed(slots: Any, renamed: dict[str, str]) -> Iterator[_Edit]:
    return ((slot, renamed[slot.get()]) for slot in slots if slot.get() in renamed)


def _field_nodes(tree: Any, name: str) -> Iterator[tuple[Any, str]]:
    kinds = ((n, groups.shader_kind(getattr(n, "node_tree", None), name)) for n in tree.nodes)
    return ((node, kind) for node, kind in kinds if kind)


def _node_edits(tree: Any, old: str, new: str, renamed: dict[str, str]) -> Iterator[_Edit]:
    yield from _renamed(references.in_tree(tree), renamed)
    for node, kind in _field_nodes(tree, old):
        group = groups.node_group(kind, "SHADER", new)
        if seals.is_broken(node.node_tree):  # the artist's changes go along, in a copy
            key, group = group[seals.TAG], node.node_tree.copy()
            group[seals.TAG] = key
            for slot, value in list(_node_edits(group, old, new, renamed)):
                slot.set(value)
        yield Slot(node, "node_tree"), group


def _driver_edits(owners: set[Any], renamed: dict[str, str]) -> Iterator[_Edit]:
    escaped = bpy.utils.escape_identifier
    for slot in references.in_drivers(owners):
        for collection in _COLLECTIONS:
            for old, new in renamed.items():
                before, after = (f'{collection}["{escaped(name)}"]' for name in (old, new))
                if before in slot.get():
                    yield slot, slot.get().replace(before, after)
