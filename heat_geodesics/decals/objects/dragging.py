"""A decal or a stripe under the mouse. Until it is confirmed, a preview stands in for it."""

import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.decals.cutout import Cutout
from ...core.util.arrays import Floats, norms
from ...core.util.progress import finish
from ...data import modes
from ...errors import FieldError, plain_errors
from ...fields import changes
from . import fitting, looks, meshes, plans, records
from .hosts import Hosts
from .plans import Plan, Run
from .records import CURVE, DECAL, KEY, POINTS
from .sketching import Sketcher

_DRAFT_SECONDS = 0.045  # a decal whose draft takes longer is only sketched, until the button is up
_FRAME_SECONDS = 0.15  # a stripe that takes longer waits for the button to come up
_GRAB = 0.015  # of the surface's size: how near a click takes up a point


class Dragging:
    """Reads the hosts once. Ends with close() or cancel().

    `plan` is what the preview shows, and `refusal` says why a later one did not fit.
    """

    def __init__(
        self, hosts: Hosts, image: Any, original: Any = None, is_copy: bool = False
    ) -> None:
        self.hosts, self._original, self._is_copy = hosts, original, is_copy
        self._image = looks.image_of(original) if original else looks.checked(image)
        self.plan = plans.of_object(original, hosts) if original else None
        self.refusal, self.result = "", None
        self._exact: Cutout | None = None
        others = (decal for decal in records.on(hosts.obj) if decal != original)
        self._floor = max((decal[KEY]["lift"] for decal in others), default=0.0)
        self._slow_size = np.inf
        self._fitted = self.plan  # the last that was cut, and not only sketched
        with ExitStack() as stack:
            for host in hosts.each:
                stack.enter_context(changes.suspended(host.obj))
            stack.enter_context(modes.writable([host.obj for host in hosts.each]))
            self._mesh = bpy.data.meshes.new("Decal Preview")
            stack.callback(bpy.data.meshes.remove, self._mesh)
            material = original and original.active_material
            if not material:
                material = looks.new(self._mesh.name, self._image, repeats=True)
                stack.callback(bpy.data.materials.remove, material)
            self._mesh.materials.append(material)
            stack.callback(bpy.data.objects.remove, preview := _shown(self._mesh.name, self._mesh))
            self.target = Sketcher(hosts, preview)
            if original and not is_copy:
                stack.callback(setattr, original, "hide_viewport", original.hide_viewport)
                original.hide_viewport = True
            self._open = stack.pop_all()

    @property
    def point(self) -> Floats:
        assert self.plan
        return self.plan.points[0]

    def move(self, world: Any, size: float, angle: float) -> None:
        """To the side of the surface that the mouse sees."""
        self._draft(plans.of_square(world, size, angle, self.target.is_behind(world)))

    def adjust(self, size: float, angle: float) -> None:
        if self.plan:
            self._draft(replace(self.plan, size=size, angle=angle))

    def release(self) -> None:
        if self.plan and self._exact is None:
            self.show(self.plan, is_draft=False)
            if refusal := self.refusal:
                self.plan = self._fitted
                self._mesh.clear_geometry()
                if self.plan:
                    self.show(self.plan)
                self.refusal = refusal

    def show(self, plan: Plan, is_draft: bool = True) -> None:
        try:
            steps = plans.cut(self.hosts, plan, looks.aspect_of(self._image), is_draft)
            cutout = finish(plain_errors(steps))
        except FieldError as error:
            self.refusal = str(error)
            return
        self.plan, self._fitted, self.refusal = plan, plan, ""
        self._exact = None if is_draft and plan.kind == DECAL else cutout
        lift = self._floor + meshes.lift_of(self.hosts, plan.size)
        meshes.sketch(self._mesh, self.hosts, cutout, lift)

    def close(self) -> None:
        assert self.plan
        with self._open:
            fit = finish(
                plain_errors(fitting.fitted(self.hosts, self.plan, self._image, self._exact))
            )
        if self._original:
            self.result = fitting.replace_or_copy(self._original, fit, self._is_copy)
        else:
            self.result = fitting.add(fit, self._image)

    def cancel(self) -> None:
        self._open.close()

    def _draft(self, plan: Plan) -> None:
        if plan.size < 0.8 * self._slow_size:
            started = time.perf_counter()
            self.show(plan)
            if time.perf_counter() - started > _DRAFT_SECONDS:
                self._slow_size = plan.size
        else:
            self.plan, self.refusal, self._exact = plan, "", None
            self._mesh.clear_geometry()
            meshes.fill(self._mesh, *self.target.fan(plan, looks.aspect_of(self._image) or 1))


class Drawing(Dragging):
    """A stripe, whose points are added and moved one by one. Small empties mark them."""

    def begin(self, width: float, is_stretched: bool) -> None:
        self.wanted = self.plan or Plan(
            POINTS, (Run(np.empty((0, 3))),), width, 0, False, is_stretched
        )
        self._held: int | None = None
        self._is_slow = self._is_due = False
        self._marks: list[Any] = []
        self._open.callback(self._mark, np.empty((0, 3)))
        self._want(self.wanted)

    def press(self, world: Any) -> None:
        """Takes up the point that is there, or adds one at the end."""
        points, spot = self.wanted.points, np.array(world)
        if self.wanted.kind == CURVE:
            return
        gaps = np.append(
            norms(points - spot), max(self.wanted.size / 2, _GRAB * self.hosts.surface.extent)
        )
        self._held = int(gaps.argmin())
        if not len(points):
            self.wanted = replace(self.wanted, is_behind=self.target.is_behind(world))
        if self._held == len(points):
            self._set(np.vstack([points, spot]))

    def drag(self, world: Any) -> None:
        if self._held is not None:
            points = self.wanted.points
            points[self._held] = world
            self._set(points, may_wait=True)

    def widen(self, factor: float) -> None:
        self._want(replace(self.wanted, size=self.wanted.size * factor), may_wait=True)

    def release(self) -> None:
        self._held = None
        if self._is_due:
            self._want(self.wanted)

    def drop_last(self) -> None:
        if self.wanted.kind == POINTS:
            self._held = None
            self._set(self.wanted.points[:-1])

    def toggle_closed(self) -> None:
        runs = tuple(replace(run, is_closed=not run.is_closed) for run in self.wanted.runs)
        self._want(replace(self.wanted, runs=runs))

    def _set(self, points: Floats, may_wait: bool = False) -> None:
        self._want(
            replace(self.wanted, runs=(replace(self.wanted.runs[0], points=points),)), may_wait
        )

    def _want(self, plan: Plan, may_wait: bool = False) -> None:
        self.wanted, self._is_due = plan, may_wait and self._is_slow
        self._mark(plan.points[: None if plan.kind == POINTS else 0])
        if len(plan.points) < 2:
            self.plan, self.refusal = None, ""
            self._mesh.clear_geometry()
        elif not self._is_due:
            started = time.perf_counter()
            self.show(plan)
            self._is_slow = time.perf_counter() - started > _FRAME_SECONDS

    def _mark(self, points: Floats) -> None:
        while len(self._marks) > len(points):
            bpy.data.objects.remove(self._marks.pop())
        self._marks += [_shown("Stripe Point", None) for _ in points[len(self._marks) :]]
        for mark, point in zip(self._marks, points.tolist(), strict=True):
            mark.location, mark.empty_display_type = point, "SPHERE"
            mark.empty_display_size = _GRAB * self.hosts.surface.extent / 2


def _shown(name: str, data: Any) -> Any:
    obj = bpy.data.objects.new(name, data)
    obj.visible_shadow = False
    bpy.context.scene.collection.objects.link(obj)
    space: Any = bpy.context.space_data
    if getattr(space, "local_view", None):
        bpy.context.view_layer.update()
        obj.local_view_set(space, True)
    return obj
