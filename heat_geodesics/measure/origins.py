"""Where on an object's own mesh each evaluated vertex comes from.

Blender does not say, so the mesh is evaluated once with attributes that its modifiers carry along.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core.util.arrays import Bools, Floats, Ints
from ..data import attributes, geometry, modifiers, references
from ..data.geometry import Geometry
from ..data.objects import ObjectView
from ..errors import FieldError
from ..fields import names
from .staging import Staging, Tracers
from .subsurf import holding, stencils

_TAG, _REST = ".hg_tag", ".hg_rest"
_MOST_REMEMBERED = 100
_in_order: set[tuple[object, ...]] = set()  # stacks that have proved to keep the vertices first


@dataclass(frozen=True)
class Origins:
    """For each evaluated vertex."""

    vertices: Ints  # the one that it is a copy of, or -1
    is_traced: Bools  # False where a modifier made it from nothing
    rest: Floats  # where it lies on the mesh at rest, or else its own position

    @classmethod
    def of(cls, data: attributes.Data, own_count: int) -> "Origins":
        """From an evaluated mesh that was given tracers()."""
        points = geometry.positions(data)
        if not all(attributes.has(data, name, "FLOAT_VECTOR") for name in (_TAG, _REST)):
            return cls(np.full(len(points), -1), np.zeros(len(points), dtype=bool), points)
        tags = attributes.read(data, _TAG)
        vertices = np.rint(np.nan_to_num(tags[:, 0])).clip(0, own_count - 1).astype(np.intp)
        is_copy = (np.abs(tags - _tags(own_count)[vertices]) <= 1e-6 * (1 + tags)).all(axis=1)
        is_traced = np.minimum(tags[:, 1], tags[:, 2]) > 0.999
        rest = np.where(is_traced[:, None], attributes.read(data, _REST), points)
        return cls(np.where(is_copy, vertices, -1), is_traced, rest)

    def first_copies(self, own_count: int) -> Ints:
        """For each of the object's own vertices; -1 if it has none."""
        firsts = np.full(own_count + 1, -1, dtype=np.intp)
        firsts[self.vertices[::-1]] = np.arange(len(self.vertices))[::-1]
        return firsts[:-1]


def tracers(shape: Geometry) -> Tracers:
    values = {_TAG: _tags(len(shape.points)), _REST: shape.points}
    return {name: ("FLOAT_VECTOR", vectors, "POINT") for name, vectors in values.items()}


def _tags(count: int) -> Floats:
    """A vertex's number, and two random ones that no blend of other vertices will match."""
    return np.column_stack([np.arange(count), np.random.default_rng(0).uniform(1, 2, (count, 2))])


def driven_by(view: ObjectView, fields: Iterable[str]) -> list[Any]:
    """The modifiers that move vertices by one of these fields."""
    outputs = {output for name in fields if name for output in names.Names(name).all()}
    moving = filter(modifiers.moves_vertices, modifiers.enabled(view.obj, view.depsgraph))
    return [modifier for modifier in moving if references.reads(modifier, outputs)]


def posed_points(view: ObjectView, skipped: list[Any]) -> Floats:
    """Where the object's own vertices are after shape keys and all other modifiers."""
    key = tuple(modifier.name for modifier in skipped)
    if key not in view.poses:
        view.poses[key] = _posed_points(view, skipped)
    return view.poses[key]


def _posed_points(view: ObjectView, skipped: list[Any]) -> Floats:
    obj, count = view.obj, len(view.shape.points)
    stack = [m for m in modifiers.enabled(obj, view.depsgraph) if m not in skipped]
    doubtful = [modifier for modifier in stack if not modifiers.keeps_order(modifier)]
    if rebuilding := [modifier for modifier in doubtful if modifier.type in modifiers.REBUILDING]:
        raise _lost(rebuilding)
    positions: Callable[[attributes.Data], Floats] = geometry.positions
    is_rough = view.is_draft and view.depsgraph.mode != "RENDER"
    if is_rough and stack and holding.is_left_to_gpu(stack[-1], view.data):
        like = None if any(map(modifiers.changes_topology, stack[:-1])) else view.shape
        skipped = [*skipped, stack[-1]]
        positions = partial(stencils.limit_points, modifier=stack[-1], like=like)
    with Staging(obj, view.depsgraph) as staging:
        data = staging.evaluate(skipped)
        if attributes.vertex_count(data) < count:
            raise _lost(doubtful or stack)
        points = positions(data)
        if not doubtful:
            return points[:count]
        shape = geometry.read(data)
    key = obj.session_uid, view.shape.topology, shape.topology, *(m.name for m in doubtful)
    if key in _in_order:
        return points[:count]
    with Staging(obj, view.depsgraph) as staging:
        data = staging.evaluate(skipped, tracers(view.shape))
        origins, points = Origins.of(data, count), positions(data)
    firsts = origins.first_copies(count)
    # Of several copies of the mesh, the first must be in one piece, or they would be mixed up.
    has_copies = np.count_nonzero(origins.vertices >= 0) > count
    if firsts.min() < 0 or (has_copies and np.ptp(firsts) >= count):
        raise _lost(doubtful)
    if len(shape.edges) and (firsts == np.arange(count)).all():
        if len(_in_order) > _MOST_REMEMBERED:
            _in_order.clear()
        _in_order.add(key)
    return points[firsts]


def cage_in_pose(view: ObjectView, skipped: list[Any]) -> tuple[Floats, Any]:
    """posed_points(), without the last modifiers that lose vertices. Also the first of those."""
    skipped = list(skipped)
    for modifier in reversed(modifiers.enabled(view.obj, view.depsgraph)):
        if modifier not in skipped and not modifiers.keeps_order(modifier):
            skipped.append(modifier)
            with suppress(VerticesLost):
                return posed_points(view, skipped), modifier
    raise FieldError(f'The modifiers of "{view.obj.name}" leave none of its vertices')


class VerticesLost(FieldError):
    """The object's own vertices cannot be found after its modifiers."""


def _lost(suspects: list[Any]) -> VerticesLost:
    quoted = " or ".join(f'"{modifier.name}"' for modifier in suspects)
    return VerticesLost(
        f"The modifier {quoted} rebuilds the mesh, so its deformed shape cannot be followed. "
        "Use the Evaluated or the Rest shape"
    )
