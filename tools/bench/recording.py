"""Times Record on the frost recipe's figure."""

import time
from typing import Any

import bpy
import numpy as np

import heat_geodesics as hg

from ..pictures import figure, studio

_FRAMES, _TRIANGLES = 250, 14_000


def _scene(stays: bool) -> tuple[Any, Any]:
    """The orb touches twice, or else wanders through the figure on all frames."""
    studio.clear()
    bpy.data.batch_remove(list(bpy.data.collections))
    parts, orb = figure.build()
    ratio = _TRIANGLES / sum(len(part.data.loop_triangles) for part in parts)
    for part in parts:
        part.modifiers.new("Decimate", "DECIMATE").ratio = ratio
        part.modifiers.move(1, 0)
        with bpy.context.temp_override(object=part):
            bpy.ops.object.modifier_apply(modifier="Decimate")
    places = np.array([vertex.co for part in parts for vertex in part.data.vertices])
    if stays:
        orb.animation_data_clear()
        for step, orb.location in enumerate(np.random.default_rng(0).choice(places, 14)):
            orb.keyframe_insert("location", frame=1 + 20 * step)
    return parts[0], orb


def main() -> None:
    hg.register()
    scene: Any = bpy.context.scene
    for label, stays, margin in ("two touches", 0, 0), ("always", 1, 0), ("margin", 1, 0.02):
        obj, orb = _scene(bool(stays))
        started = time.process_time()
        for frame in range(1, _FRAMES + 1):
            scene.frame_set(frame)
        stepping = time.process_time() - started
        touching = {"source": "CONTACT", "source_object": orb, "contact_margin": margin}
        hg.blender.compute(obj, across="Figure", bridge_gaps=0.02, **touching)
        started = time.process_time()
        hg.blender.record(obj, start=1, end=_FRAMES, speed=0.25)
        print(
            f"{label}: {time.process_time() - started - stepping:.1f} s more than {stepping:.1f} s"
        )


if __name__ == "__main__":
    main()
