"""Where the mouse points at an object."""

from typing import Any

import bpy
from bpy_extras import view3d_utils
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from . import geometry


class Target:
    """The surface as it is drawn now. All is in world space."""

    def __init__(self, obj: bpy.types.Object) -> None:
        self._obj = obj
        self._surface: Any = BVHTree.FromObject(obj, geometry.current_depsgraph())

    def hit(self, origin: Vector, direction: Vector) -> Vector | None:
        to_local = self._obj.matrix_world.inverted_safe()
        spot = self._surface.ray_cast(to_local @ origin, to_local.to_3x3() @ direction)[0]
        return None if spot is None else self._obj.matrix_world @ spot

    def under_mouse(self, area: bpy.types.Area, event: bpy.types.Event) -> Any:
        for region in area.regions:
            x, y = place = event.mouse_x - region.x, event.mouse_y - region.y
            if region.type == "WINDOW" and 0 <= x < region.width and 0 <= y < region.height:
                return self.hit(
                    view3d_utils.region_2d_to_origin_3d(region, region.data, place),
                    view3d_utils.region_2d_to_vector_3d(region, region.data, place),
                )
        return None
