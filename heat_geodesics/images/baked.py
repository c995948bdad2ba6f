"""The images that a field has been baked to. It refers to them, so their names do not matter."""

from dataclasses import asdict, dataclass
from typing import Any

import bpy

from ..blocks import access, seals
from ..blocks.seals import TAG
from ..core.decals.pictures import to_srgb
from ..core.util.arrays import Floats, blocks
from ..fields import storage
from ..fields.storage import Field
from . import tiles

KINDS = {
    "DISTANCE": "In world units, in a float image",
    "WEIGHT": "The mapped value, from 0 to 1",
    "COLOR": "The field's colors",
    "FRAME": "The frame on which a recorded front arrives, in a float image",
}
ALL_TILES = 0
_in_memory: dict[int, str] = {}  # by session_uid: the seal of the pixels that we last wrote


@dataclass(frozen=True)
class Purpose:
    """A field has one image for each."""

    kind: str
    tile: int
    uv_map: str
    is_float: bool  # or else 8-bit sRGB, which exporters write as it looks

    def title(self, field: Field) -> str:
        suffix = f".{self.tile}" * (self.tile > tiles.FIRST)
        return f"{field.name} {self.kind.title()}{suffix}"


def last(field: Field, purpose: Purpose) -> Any:
    return getattr(_record(field, purpose), "image", None)


def hindrance(field: Field, image: Any) -> access.Hindrance | None:
    """Why the field may not write over its image. A copy of a mesh starts with the same ones."""
    meshes: Any = bpy.data.meshes
    stores = (mesh.heat_geodesics for mesh in meshes if mesh.users and storage.has_store(mesh))
    others = (other for store in stores for other in store.fields if other != field)
    is_claimed = any(record.image == image for other in others for record in other.images)
    return access.hindrance(image) or (access.Hindrance.SHARED if is_claimed else None)


def outdated(field: Field, purpose: Purpose) -> set[Any]:
    """The images whose place in a material a new one takes.

    Those of format 2 have no seal to show that they were not painted on. So they give up their
    place, but are never written over.
    """
    alike = (r for r in field.images if r.kind == purpose.kind)
    alike = (r for r in alike if purpose.tile in (r.tile, ALL_TILES))
    whole = {r.image for r in alike if r.image and not seals.is_broken(r.image)}
    return whole | of_format_2(field, purpose)


def of_format_2(field: Field, purpose: Purpose) -> set[Any]:
    """They are known only by a tag: the mesh's name at the time, and the title."""
    unsealed = (image for image in bpy.data.images if image.get(TAG) and not seals.seal_of(image))
    return {image for image in unsealed if str(image[TAG]).endswith(f" {purpose.title(field)}")}


def write(field: Field, purpose: Purpose, image: Any, size: int, pixels: dict[int, Floats]) -> Any:
    """Over `image`, or with None into a new one. Each tile's pixels are linear, and are used up."""
    for each in () if purpose.is_float else pixels.values():
        for block in blocks(len(each)):
            each[block, :3] = to_srgb(each[block, :3].clip(0, 1))
    if image is None or purpose.tile == ALL_TILES:
        old, is_color = image, purpose.kind == "COLOR"
        form = tiles.Format(purpose.is_float, is_data=not is_color, has_alpha=is_color)
        squares = {number: each.reshape(size, size, 4) for number, each in pixels.items()}
        name = f"{field.id_data.name} {purpose.title(field)}"
        image = tiles.write(name, squares, form, is_tiled=purpose.tile == ALL_TILES)
        image[TAG], image.use_fake_user = "BAKED", True
        if old:  # whose tiles cannot be written to
            name = old.name
            old.user_remap(image)
            bpy.data.images.remove(old)
            image.name = name
    else:
        image.scale(size, size)
        image.pixels.foreach_set(pixels[purpose.tile].ravel())
        image.pack()
    image.update()
    seals.seal(image)
    _in_memory[image.session_uid] = seals.seal_of(image)
    if access.is_local(field.id_data):
        record = _record(field, purpose) or field.images.add()
        for key, value in (asdict(purpose) | {"image": image}).items():
            setattr(record, key, value)
        field.format_version = storage.FORMAT_VERSION
    return image


def follow_undo() -> None:
    """Undo takes back an image's packed file, but keeps the pixels that it had in memory."""
    for image in bpy.data.images:
        seal = seals.seal_of(image)
        if _in_memory.get(image.session_uid, seal) != seal and not image.is_dirty:
            _in_memory[image.session_uid] = seal
            image.buffers_free()
            image.update_tag()


def _record(field: Field, purpose: Purpose) -> Any:
    wanted = asdict(purpose).items()
    return next((r for r in field.images if all(getattr(r, k) == v for k, v in wanted)), None)
