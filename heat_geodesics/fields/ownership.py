"""Which attributes and vertex groups are a field's own, and whether it may write them.

A name does not tell: the artist may have deleted ours, and given the name to something else. So a
hidden attribute holds a copy of what was written, which edits move and blend as they do the rest.
"""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core.util.arrays import Floats, Ints
from ..data import attributes, groups, modes
from ..errors import FieldError
from . import names, storage
from .names import Names
from .settings import Settings
from .storage import Field

_SAMPLE = 48  # vertices, of which most must agree
# One from each equal share of them, but at no even step, which a grid's rows might have too.
_SPREAD = (np.arange(_SAMPLE) + np.arange(_SAMPLE) ** 2 * 0.618 % 1) / _SAMPLE
_ROUNDING = 0.005  # weights are coarse during a drag
AXIS = (0.36, 0.48, 0.8)  # the copy of a direction is its part along this


def copy_of(distance: Floats, weight: Floats, color: Floats | None) -> Floats:
    """The 1 sets written vertices apart from those that were joined on later."""
    brightness = 0 * weight if color is None else color[:, 0] + color[:, 1] + color[:, 2]
    return np.column_stack([distance, 1 + weight, brightness])


def owned(obj: bpy.types.Object, field: Field) -> list[str]:
    """The names of the field's outputs that are still there, and still its own."""
    with modes.readable(obj) as data:
        named = Names(field.stored_name)
        types = named.attribute_types(
            field.owns_color, field.owns_direction, field.pace > 0
        ).items()
        found = [name for name, data_type in types if attributes.has(data, name, data_type)]
        hidden = named.copy, named.direction_copy, named.anchors, *named.sources.values()
        hidden += named.clock, named.grain
        found += [name for name in hidden if name in data.attributes]
        if field.owns_group and named.weight in obj.vertex_groups:
            found.append(named.weight)
        replaced = _replaced(obj, data, named, found)
        return [name for name in found if name not in replaced]


def owned_regions(obj: bpy.types.Object, field: Field) -> list[str]:
    if not field.regions_name:
        return []
    attribute, *group_names = names.of_regions(field)
    with modes.readable(obj) as data:
        if not attributes.has(data, attribute, "INT"):
            return [name for name in group_names if name in obj.vertex_groups]
        labels, found = attributes.read(data, attribute), [attribute]
        for label, name in enumerate(group_names):
            if name in obj.vertex_groups:
                weights = groups.at(obj.vertex_groups[name], data, _sample(labels == label))
                if 2 * np.count_nonzero(weights > 0) >= len(weights):
                    found.append(name)
        return found


def _replaced(obj: bpy.types.Object, data: Any, named: Names, found: list[str]) -> list[str]:
    def differs(read: Callable[[Ints], Any], wanted: Floats, telling: Any, slack: float) -> bool:
        vertices = _sample(telling)
        agrees = np.abs(np.array(read(vertices)) - wanted[vertices]) <= slack
        return 2 * int(agrees.sum()) < len(vertices)

    replaced, group = [], obj.vertex_groups.get(named.weight) if named.weight in found else None
    if not attributes.has(data, named.copy, "FLOAT_VECTOR"):
        # Format 1 has no copy, but it too gave every vertex a weight.
        everything = np.ones(attributes.vertex_count(data), dtype=bool)
        reached = attributes.read(data, named.reached) if named.reached in found else everything
        if group and np.isnan(groups.at(group, data, _sample(reached))).sum() > _SAMPLE / 4:
            replaced.append(named.weight)
    else:
        distance, weight, brightness = attributes.read(data, named.copy).T.copy()
        if group and differs(
            lambda vertices: groups.at(group, data, vertices),
            weight - 1,
            weight > 1 + 2 * _ROUNDING if weight.max(initial=0) > 1.1 else weight >= 1,
            _ROUNDING,
        ):
            replaced.append(named.weight)
        if named.distance in found and differs(
            lambda vertices: attributes.read(data, named.distance)[vertices],
            distance,
            distance != 0,
            1e-4 * np.abs(distance).max(initial=0),
        ):
            replaced.append(named.distance)
        if named.color in found and differs(
            lambda vertices: attributes.read(data, named.color)[vertices, :3].sum(axis=1),
            brightness,
            weight >= 1,
            _ROUNDING,
        ):
            replaced.append(named.color)
    if named.direction in found:
        vectors = attributes.read(data, named.direction)
        if not attributes.has(data, named.direction_copy, "FLOAT") or differs(
            lambda vertices: vectors[vertices] @ AXIS,
            attributes.read(data, named.direction_copy),
            vectors.any(axis=1),
            _ROUNDING,
        ):
            replaced.append(named.direction)
    if named.frame in found:
        frames = attributes.read(data, named.frame)
        if not attributes.has(data, named.clock, "FLOAT_VECTOR") or differs(
            lambda vertices: frames[vertices],
            attributes.read(data, named.clock)[:, 0],
            frames != 0,
            _ROUNDING,
        ):
            replaced.append(named.frame)
    return [name for name in replaced if not _is_blank(obj, data, name)]


def _is_blank(obj: bpy.types.Object, data: Any, name: str) -> bool:
    """Then nothing can be lost. Remeshing leaves ours so."""
    group: Any = obj.vertex_groups.get(name)
    return not (groups.read(group, data) if group else attributes.read(data, name)).any()


def _sample(mask: Any) -> Any:
    vertices = np.flatnonzero(mask)
    if len(vertices) > _SAMPLE:
        vertices = vertices[(_SPREAD * len(vertices)).astype(np.intp)]
    return vertices.tolist()


def require_free(
    obj: bpy.types.Object,
    name: str,
    settings: Settings,
    field: Field | None,
    use_frame: bool = False,
) -> list[str]:
    """Raise unless `field`, or a new one, may write all its outputs as `name`. Returns owned()."""
    names.require_valid(name)
    named, own = Names(name), owned(obj, field) if field else []
    for other in storage.fields_of(obj):
        if other != field and {*Names(other.stored_name).reserved()} & {*named.reserved()}:
            raise FieldError(f'The name "{name}" clashes with the field "{other.stored_name}"')
    wanted = list(named.attribute_types(settings.use_color, settings.use_direction, use_frame))
    if settings.use_vertex_group and attributes.is_mesh(obj.data):
        wanted.append(named.weight)
    is_update = field is not None and field.stored_name == name
    for output in names.in_use(obj).intersection(wanted).difference(own if is_update else ()):
        kind = "a vertex group" if output in obj.vertex_groups else "an attribute"
        advice = "Rename or delete it first" if is_update else "Give the field another name"
        raise FieldError(
            f'"{obj.name}" already has {kind} named "{output}" that is not the field\'s. {advice}'
        )
    require_unlocked(obj, own)
    return own


def require_unlocked(obj: bpy.types.Object, outputs: list[str]) -> None:
    for group in obj.vertex_groups:
        if group.lock_weight and group.name in outputs:
            raise FieldError(f'The vertex group "{group.name}" is locked. Unlock it first')
