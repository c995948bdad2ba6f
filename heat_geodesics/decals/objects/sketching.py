"""Finds spots under the mouse, and sketches a decal in a time that does not depend on the mesh."""

from typing import Any

import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from ...core.util.arrays import Complexes, Floats, Ints
from ...data import geometry
from ...data.rays import Target
from . import meshes, plans
from .hosts import Hosts

_RAYS_PER_SIDE, _STEPS = 12, 12
_HOVER = 0.3  # of a step: a probe stays above the surface, so that it finds the right side


class Sketcher(Target):
    def __init__(self, hosts: Hosts, holder: Any) -> None:
        """`holder` is an object at the origin, whose empty mesh lends itself to build the tree."""
        whole = hosts.surface.mesh
        meshes.fill(holder.data, whole.points, whole.faces)
        self._obj, self.direction = holder, Vector()
        self._surface = BVHTree.FromObject(holder, geometry.current_depsgraph())
        holder.data.clear_geometry()

    def hit(self, origin: Vector, direction: Vector) -> Vector | None:
        self.direction = direction
        return super().hit(origin, direction)

    def is_behind(self, world: Any) -> bool:
        """Whether the last ray saw the back of the surface."""
        return bool(self._surface.find_nearest(Vector(world))[1].dot(self.direction) > 0)

    def fan(self, plan: plans.Plan, aspect: float) -> tuple[Floats, Ints, Complexes]:
        """Points, triangles and their UVs, by walking straight from the centre to the outline."""
        spot, normal = self._surface.find_nearest(Vector(plan.points[0]))[:2]
        normal = -normal if plan.is_behind else normal
        axes = plans.axes_of(np.array(normal), plan)
        side = np.linspace(-1, 1, _RAYS_PER_SIDE, endpoint=False) * 1j + 1
        outline = (side * 1j ** np.arange(4)[:, None]).ravel() / 2
        ends = plan.size * (outline.real * min(aspect, 1) + 1j * outline.imag * min(1 / aspect, 1))
        headings = (ends.conj()[:, None] * axes).real
        walks = np.array([self._walk(spot, normal, Vector(heading)) for heading in headings])
        points, normals = walks[:, :, 0].reshape(-1, 3), walks[:, :, 1].reshape(-1, 3)
        uv = (outline[:, None] * np.linspace(0, 1, _STEPS + 1)).ravel() + 0.5 + 0.5j
        numbers = np.arange(len(points)).reshape(len(outline), -1)
        beside = np.roll(numbers, -1, axis=0)
        quads = np.stack([numbers[:, :-1], numbers[:, 1:], beside[:, 1:], beside[:, :-1]], axis=2)
        triangles = quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        # It hovers by as much as its faces cut through the surface.
        sags = [self._surface.find_nearest(c)[3] for c in points[quads].mean(axis=2).reshape(-1, 3)]
        hover = np.zeros(len(points))
        np.maximum.at(hover, quads.ravel(), np.repeat(sags, 4))
        return points + (2 * hover + 0.004 * plan.size)[:, None] * normals, triangles, uv[triangles]

    def _walk(self, spot: Vector, normal: Vector, way: Vector) -> list[tuple[Any, Any]]:
        left, heading, found = way.length, way.normalized(), [(spot[:], normal[:])]
        for steps in range(_STEPS, 0, -1):
            step = left / steps
            probe = spot + step * (heading + _HOVER * normal)
            foot = self._surface.find_nearest(probe)[0]
            above = (probe - foot).normalized()
            if above.dot(normal) < 0:  # the probe went into a wall
                above.negate()
            heading.rotate(normal.rotation_difference(above))
            left, spot, normal = max(left - (foot - spot).length, 0), foot, above
            found.append((spot[:], normal[:]))
        return found
