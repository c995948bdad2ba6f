"""Renders the recipes into docs/images."""

from typing import Any

import bpy
import numpy as np

import heat_geodesics as hg
from heat_geodesics.data import attributes, modifiers

from ..environments import ROOT
from . import decals, frost, studio

_NOSE, _BROW, _CROWN = (0, -0.9, -0.2), (0.5, -0.6, 0.55), (0, -0.3, 1)


def _paint(obj: Any, color: tuple[float, float, float] | str) -> None:
    """With one colour, or with the colour attribute of this name."""
    material: Any = bpy.data.materials.new("Paint")
    material.use_nodes = True
    base = material.node_tree.nodes["Principled BSDF"].inputs["Base Color"]
    if isinstance(color, str):
        node = material.node_tree.nodes.new("ShaderNodeAttribute")
        node.attribute_name = color
        material.node_tree.links.new(node.outputs["Color"], base)
    else:
        base.default_value = (*color, 1)
    obj.active_material = material


def _preview(obj: Any) -> None:
    hg.blender.compute(obj, points=[_NOSE], shape="EVALUATED", bridge_gaps=0.03)
    hg.blender.add_setup(obj, "PREVIEW")


def _dissolve(obj: Any) -> None:
    hg.blender.compute(obj, points=[_BROW])
    _paint(obj, "geodesic_color")
    modifiers.set_input(hg.blender.add_setup(obj, "DISSOLVE"), "Radius", 0.65)


def _grow(obj: Any) -> None:
    hg.blender.compute(obj, points=[_NOSE], color_map="OCEAN")
    _paint(obj, "geodesic_color")
    modifiers.set_input(hg.blender.add_setup(obj, "GROW"), "Radius", 1.5)


def _scatter(obj: Any) -> None:
    hg.blender.compute(obj, points=[_CROWN])
    _paint(obj, (0.2, 0.4, 0.15))
    hg.blender.add_setup(obj, "SCATTER")


def _combed(obj: Any) -> None:
    hg.blender.compute(obj, points=[_NOSE], use_direction=True)
    _paint(obj, (0.35, 0.16, 0.05))
    scatter = hg.blender.add_setup(obj, "SCATTER")
    for key, value in {"Radius": 3.0, "Softness": 0.1, "Size": 0.06, "Lean": 1.25}.items():
        modifiers.set_input(scatter, key, value)


def _decal(obj: Any) -> None:
    _paint(obj, (0.55, 0.42, 0.32))
    hg.blender.decal(obj, (0.42, -0.6, 0.72), size=0.7, image=studio.badge())


def _curves(obj: Any) -> None:
    hg.blender.even_points(obj, 120)
    hg.blender.compute(obj, points=[_NOSE])
    _paint(obj, (0.7, 0.7, 0.7))
    _paint(hg.blender.paths_to_curves(obj, thickness=0.015), (0.6, 0.05, 0.03))
    _paint(hg.blender.isolines_to_curves(obj, spacing=0.25, thickness=0.015), (0.02, 0.1, 0.4))


def _regions(obj: Any) -> None:
    hg.blender.even_points(obj, 40)
    hg.blender.compute(obj)
    labels = hg.blender.regions(obj)
    palette = np.random.default_rng(1).uniform(0.05, 0.9, (labels.max() + 1, 4))
    attributes.write(obj.data, "patches", "FLOAT_COLOR", palette[labels])
    _paint(obj, "patches")


def main() -> None:
    hg.register()
    for recipe in (_preview, _dissolve, _grow, _scatter, _combed, _decal, _curves, _regions):
        studio.clear()
        recipe(studio.suzanne(4, is_applied=recipe is not _preview))
        studio.render(ROOT / "docs" / "images" / f"{recipe.__name__[1:]}.png", (480, 360))
    decals.render(ROOT / "docs" / "images" / "decal_objects.png")
    frost.set_up()
    frost.render(ROOT / "docs" / "images" / "frost.png")


if __name__ == "__main__":
    main()
