"""Bakes decals into copies of an object's base colour textures."""

import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ..blocks import access, seals
from ..blocks.seals import TAG
from ..core.decals import compositing
from ..core.decals.compositing import Canvas, Layer
from ..core.decals.pictures import to_srgb
from ..core.queries.raster import in_cells
from ..core.util import checks, memory, scanlines
from ..core.util.arrays import Floats, Ints
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps, within
from ..data import modes
from ..errors import FieldError
from ..images import textures, tiles
from ..images.textures import BaseColor
from ..nodes import materials
from ..nodes.graph import Graph
from . import maps, prints
from .objects import records
from .objects.hosts import require_host
from .prints import Faces, Print

_KEY = "BAKED DECALS"
_UNDER = "heat_geodesics_under"  # on a baked image: the artist's, from which the next bake starts
_PLAIN_SIZE, _LARGEST_SIZE = 2048, 16_384
_BYTES_PER_PIXEL, _BYTES_PER_KEPT_PIXEL = 70, 36  # while a tile is painted, and until it is packed
_FEW_PIXELS = 4
_STRAY = 0.01  # of the UV map's area: a tile with less is only sloppy unwrapping


@dataclass(frozen=True)
class _Target:
    """What is baked into one image."""

    materials: list[Any]
    base: BaseColor
    image: Any  # the artist's, if any
    uv_map: str


@dataclass(frozen=True)
class _Painted:
    target: _Target
    pixels: dict[int, Floats]  # by tile
    form: tiles.Format
    is_tiled: bool


def bake(obj: Any, size: int | None, margin: int, use_material: bool) -> Steps[list[Any]]:
    require_host(obj)
    margin, use_material = (
        checks.whole_number(margin, "margin", 0),
        checks.flag(use_material, "use_material"),
    )
    if size is not None and checks.whole_number(size, "size", 1) > _LARGEST_SIZE:
        raise FieldError(f"A size of {size:,} is too large: the most is {_LARGEST_SIZE:,}")
    if records.is_decal(edited := bpy.context.edit_object) and modes.in_edit_mode(edited):
        raise FieldError(f'"{edited.name}" is in Edit Mode. Leave that first')
    yield "Reading the surface", 0.0
    faces = Faces.of(obj)
    shown = yield from within(prints.on(obj, faces), 0, 0.1)
    if not (targets := _targets(obj, faces, shown)):
        raise FieldError(
            f'"{obj.name}" has no decals to bake. One of the UV map kind needs an image'
        )
    if use_material:
        _require_room(obj, targets)
    painted, notes = [], []
    repeated: Counter[str] = Counter()
    for done, target in enumerate(targets):
        shares = (0.1 + 0.8 * (done + np.arange(2)) / len(targets)).tolist()
        painted.append(
            (yield from within(_paint(faces, shown, target, size, margin, repeated), *shares))
        )
        if target.base.doubt:
            notes.append(
                f'"{target.materials[0].name}" {target.base.doubt}, so its bake may differ'
            )
    yield "Writing the images", 0.9
    images = [_write(obj, each) for each in painted]
    for target, image in zip(targets, images, strict=True) if use_material else ():
        for material in target.materials:
            _put_in(materials.single_user(obj, material), image, target.uv_map)
    if names := [f'"{name}"' for name, count in repeated.items() if count > _FEW_PIXELS]:
        notes.append(
            f"Mirrored, repeated or overlapping UVs will show {', '.join(names)} in more than "
            "one place. Give those faces room of their own in the UV map"
        )
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return images


def _targets(obj: Any, faces: Faces, shown: list[Print]) -> list[_Target]:
    """Materials that read one image in one way share a copy of it."""
    groups: dict[Any, list[Any]] = defaultdict(list)
    for material in dict.fromkeys(faces.materials):
        base = textures.base_color(material)
        groups[base.image or material, base.uv_map, base.mapping].append(material)
    decals, targets = {decal.name for decal in maps.find_all(obj)}, []
    own = [name for name in faces.uv_maps if name and name not in decals]
    for group in groups.values():
        if any(faces.have(each.loops, group).any() for each in shown):
            if not own:
                raise FieldError(f'"{obj.name}" has no UV map to bake to. Unwrap it first')
            base = textures.base_color(group[0])
            if base.uv_map not in faces.uv_maps and base.uv_map:
                raise FieldError(
                    f'"{obj.name}" lacks the UV map "{base.uv_map}" that its texture reads'
                )
            rendered = [name for name in own if faces.uv_maps[name] is faces.uv_maps.get("")]
            image = base.image
            if _is_untouched_bake(image):
                image = image.get(_UNDER)
            targets.append(_Target(group, base, image, base.uv_map or (rendered or own)[0]))
    return targets


def _is_untouched_bake(image: Any) -> bool:
    return bool(image) and image.get(TAG) == _KEY and not seals.is_broken(image)


def _paint(
    faces: Faces,
    shown: list[Print],
    target: _Target,
    size: int | None,
    margin: int,
    repeated: Counter[str],
) -> Steps[_Painted]:
    uv, image = prints.mapped(faces.uv_maps[target.uv_map], target.base.mapping), target.image
    islands = uv[faces.loops[faces.have(faces.loops, target.materials)]]
    if not (areas := np.abs(scanlines.doubled_areas(islands))).any():
        raise FieldError(
            f'The faces have no area in the UV map "{target.uv_map}". Unwrap them first'
        )
    numbers = [tile.number for tile in image.tiles] if image else _tiles_in_use(islands, areas)
    is_tiled = image.source == "TILED" if image else len(numbers) > 1
    side = size or (max(image.size) if image else _PLAIN_SIZE)
    needed = (_BYTES_PER_PIXEL + _BYTES_PER_KEPT_PIXEL * len(numbers)) * side**2
    memory.require_bytes(needed, f"{len(numbers)} × {side:,}² pixels", "Use a smaller size")
    form, canvases = _canvases(target, numbers if is_tiled else [tiles.FIRST], size)
    wraps = not is_tiled and (not image or target.base.node.extension == "REPEAT")

    def in_tile(triangles: Floats, number: int) -> tuple[Ints, Floats]:
        rows, cells = in_cells(triangles)
        kept = wraps | (tiles.numbers_of(cells) == number)
        return rows[kept], triangles[rows[kept]] - cells[kept, None]

    own = [(each, faces.have(each.loops, target.materials)) for each in shown]
    laid = [
        (each, each.weights[rows] @ uv[each.loops[rows]], each.places[rows]) for each, rows in own
    ]
    missed = [np.ones(len(places), dtype=bool) for *_, places in laid]
    for done, (number, canvas) in enumerate(canvases.items()):
        layers, names = [], []
        for (each, triangles, places), is_missed in zip(laid, missed, strict=True):
            rows, moved = in_tile(triangles, number)
            is_missed[rows] = False
            if len(rows):
                layers.append(Layer(moved, places[rows], each.picture, each.opacity, each.repeats))
                names.append(each.name)
        if layers:
            steps = compositing.paint(canvas, in_tile(islands, number)[1], layers, margin)
            counts = yield from within(steps, done / len(canvases), (done + 1) / len(canvases))
            for name, count in zip(names, counts, strict=True):
                repeated[name] += count
    for (each, triangles, _), is_missed in zip(laid, missed, strict=True):
        if len(triangles) and (
            is_missed.mean() > _STRAY or not scanlines.doubled_areas(triangles).any()
        ):
            message = f'"{each.name}" lies on faces that have no place in the texture'
            warnings.warn(message, AccuracyWarning, stacklevel=2)
    return _Painted(target, {n: canvas.pixels for n, canvas in canvases.items()}, form, is_tiled)


def _tiles_in_use(islands: Floats, areas: Floats) -> list[int]:
    """If the UV map reaches where there are no UDIM tiles, it is taken to repeat."""
    numbers = tiles.numbers_of(np.floor(islands.mean(axis=1)).astype(np.int64))
    shares = np.bincount(numbers, areas) / areas.sum()
    if shares[0] > _STRAY or shares.max() > 1 - _STRAY:
        return [tiles.FIRST]
    return np.unique(numbers[numbers > 0]).tolist()


def _canvases(
    target: _Target, numbers: list[int], size: int | None
) -> tuple[tiles.Format, dict[int, Canvas]]:
    if not (image := target.image):
        side, color = size or _PLAIN_SIZE, np.array(target.base.color, dtype=np.float32).clip(0, 1)
        plain = np.append(to_srgb(color[:3]), np.float32(1))
        each = {n: Canvas(np.tile(plain, (side, side, 1)), True, False, False) for n in numbers}
        return tiles.Format(is_float=False, has_alpha=False), each
    found = {
        n: tiles.scaled(pixels, size) if size else pixels for n, pixels in tiles.read(image).items()
    }
    space, has_alpha = image.colorspace_settings, any(p[..., 3].min() < 1 for p in found.values())
    is_srgb, is_premultiplied = prints.is_encoded(image), prints.is_premultiplied(image)
    form = tiles.Format(image.is_float, space.name, image.alpha_mode, has_alpha)
    if image.is_float and space.name == "sRGB":  # 16 bits, which exporters would write too dark
        for pixels in found.values():
            alpha = np.where(is_premultiplied & (pixels[..., 3:] > 0), pixels[..., 3:], 1)
            pixels[..., :3] = to_srgb((pixels[..., :3] / alpha).clip(0, 1))
        form, is_srgb, is_premultiplied = tiles.Format(False, has_alpha=has_alpha), True, False
    elif image.is_float and not space.is_data:
        form = replace(form, color_space="")
    uses_alpha = target.base.uses_alpha
    return form, {
        n: Canvas(pixels, is_srgb, is_premultiplied, uses_alpha) for n, pixels in found.items()
    }


def _write(obj: Any, painted: _Painted) -> Any:
    target = painted.target
    title = (
        (target.image or target.materials[0] or obj).name.removesuffix(".png").removesuffix(".jpg")
    )
    image = tiles.write(f"{title} with Decals", painted.pixels, painted.form, painted.is_tiled)
    image[TAG], image.use_fake_user = _KEY, True
    if target.image:
        image[_UNDER] = target.image
    seals.seal(image)
    return image


def _require_room(obj: Any, targets: list[_Target]) -> None:
    access.require_local(obj)
    for material in (material for target in targets for material in target.materials if material):
        materials.require_editable(material)
        base = textures.base_color(material)
        if base.doubt and not base.node:
            raise FieldError(f'"{material.name}" {base.doubt}, so the bake cannot take its place')


def _put_in(material: Any, image: Any, uv_map: str) -> None:
    tree = materials.nodes_of(material)
    if node := textures.base_color(material).node:
        if _is_untouched_bake(node.image):
            node.image.use_fake_user = False
        node.image = image
        return
    graph, shader, active = Graph(tree), textures.principled(material), tree.nodes.active
    x, y = min(node.location.x for node in tree.nodes), shader.location.y
    uv = graph.value("ShaderNodeUVMap", uv_map=uv_map, location=(x - 520, y))
    color = graph.value("ShaderNodeTexImage", {0: uv}, image=image, location=(x - 320, y))
    if (
        base := shader.inputs["Base Color"]
    ).is_linked:  # to an RGB node, and the next bake needs it
        base.default_value = (*textures.base_color(material).color[:3], 1)
    tree.links.new(color, base)
    if active:
        tree.nodes.active = active
