"""What decals of either kind show, and where on the faces of an object."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.decals.cutout import Cutout
from ..core.decals.pictures import Picture, from_srgb
from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_in, nearest_on_surface
from ..core.util.arrays import Complexes, Floats, Ints
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import Steps
from ..data import attributes, geometry
from ..errors import FieldError
from ..images import textures, tiles
from . import materials
from .objects import looks, plans, records
from .objects.hosts import Host, Hosts, rigs_of
from .objects.records import KEY, LIFT

_ON_SKIN = 0.5  # of a decal's lift
_ASTRAY = 0.002  # of its triangles: with more off the skin, it is cut afresh


@dataclass(frozen=True)
class Faces:
    """An object after its modifiers."""

    loops: Ints  # (m, 3)
    uv_maps: dict[str, Floats]  # the empty name is the one that renders
    materials: list[Any]
    slots: Ints  # for each corner

    @classmethod
    def of(cls, obj: Any) -> "Faces":
        host = Host(obj, rigs_of(obj))
        if not len(host.posed.loops):
            raise FieldError(f'"{obj.name}" has no faces to bake')
        with host.evaluated() as (evaluated, mesh):
            uv_maps = {layer.name: attributes.read(mesh, layer.name) for layer in mesh.uv_layers}
            for layer in (layer for layer in mesh.uv_layers if layer.active_render):
                uv_maps[""] = uv_maps[layer.name]
            used = [slot.material and slot.material.original for slot in evaluated.material_slots]
            slots = np.zeros(len(mesh.polygons), dtype=np.intp)
            if attributes.has(mesh, "material_index", "INT", "FACE"):
                slots = attributes.read(mesh, "material_index").clip(0, max(len(used) - 1, 0))
            sizes = attributes.column(mesh.polygons, "loop_total", np.int32)
        return cls(host.posed.loops, uv_maps, used or [None], slots.repeat(sizes))

    def have(self, loops: Ints, wanted: list[Any]) -> np.ndarray:
        """Which of some triangles have one of these materials."""
        return np.array([each in wanted for each in self.materials])[self.slots[loops[:, 0]]]


@dataclass(frozen=True)
class Print:
    """Triangles, each within one of the object's."""

    name: str
    loops: Ints  # (m, 3) corners of the object's triangle
    weights: Floats  # (m, 3, 3)
    places: Complexes  # (m, 3) in the picture
    picture: Picture
    opacity: float
    repeats: bool


def mapped(uv: Floats, mapping: tuple[float, ...]) -> Floats:
    matrix = np.reshape(mapping, (2, 3))
    return uv @ matrix[:, :2].T + matrix[:, 2]


def is_encoded(image: Any) -> bool:
    """Whether Blender's pixels for it are sRGB. Those of a float image are always linear."""
    space = image.colorspace_settings
    if image.is_float or space.is_data or space.name == "Linear Rec.709":
        return False
    if space.name != "sRGB":
        message = f'"{image.name}" is in {space.name}, and is mixed as if it were sRGB'
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return True


def is_premultiplied(image: Any) -> bool:
    is_separate = image.colorspace_settings.is_data or image.alpha_mode in {
        "CHANNEL_PACKED",
        "NONE",
    }
    return not is_separate and (image.is_float or image.alpha_mode == "PREMUL")


def on(obj: Any, faces: Faces) -> Steps[list[Print]]:
    """From the lowest up. Decal objects that do not render are left out."""
    found: list[Print] = []
    places: Any
    pictures: dict[tuple[Any, bool], Picture] = {}
    for material in filter(None, dict.fromkeys(faces.materials)):
        for texture, opacity in materials.shown(material):
            name, mapping, _ = textures.coordinates(texture)
            if name and name in faces.uv_maps:
                rows = np.flatnonzero(faces.have(faces.loops, [material]))
                places = mapped(faces.uv_maps[name][faces.loops[rows]], mapping) @ [1, 1j]
                cutout = Cutout.whole(rows, places - 0.5 - 0.5j, rows < 0).within(0.5 + 0.5j)
                places = cutout.uv + 0.5 + 0.5j
                where = faces.loops[cutout.faces], cutout.weights, places
                found.append(
                    Print(name, *where, _picture(texture.image, True, pictures), opacity, False)
                )
    known: dict[Any, Hosts] = {}
    for decal in (decal for decal in records.on(obj) if not decal.hide_render):
        yield "Finding the decals", 0.0
        hosts = plans.shared_hosts(decal, known)
        cutout = _as_it_lies(decal, hosts)
        if cutout is None:
            aspect = looks.aspect_of(looks.image_of(decal))
            cutout = yield from plans.cut(hosts, plans.of_object(decal, hosts), aspect)
        for index in (index for index, host in enumerate(hosts.each) if host.obj == obj):
            own = cutout.select(hosts.owners(cutout.faces) == index)
            loops = hosts.each[index].posed.loops[own.faces - hosts.triangle_starts[index]]
            look = textures.base_color(decal.active_material)
            if look.doubt:
                message = f'The material of "{decal.name}" {look.doubt}, so its bake may differ'
                warnings.warn(message, AccuracyWarning, stacklevel=2)
            picture = Picture(np.array([[[*look.color[:3], 1]]], dtype=np.float32))
            if look.image:
                picture = _picture(look.image, look.uses_alpha, pictures)
            places = mapped(np.stack([own.uv.real, own.uv.imag], axis=2), look.mapping) @ [1, 1j]
            repeats = bool(look.node and look.node.extension == "REPEAT")
            found.append(
                Print(decal.name, loops, own.weights, places, picture, look.color[3], repeats)
            )
    return found


def _as_it_lies(decal: Any, hosts: Hosts) -> Cutout | None:
    """With the artist's changes to its faces and UVs. None if it is off the skin."""
    mesh, (drift, growth) = decal.data, records.drift(decal)
    if not mesh.uv_layers:
        return None
    lifts = decal[KEY]["lift"] * attributes.read(mesh, LIFT) @ drift[:3, :3].T
    points = geometry.transformed(geometry.positions(mesh) - lifts, records.world_matrix(decal))
    corners = points[records.triangles_of(mesh)]
    rest = Mesh(hosts.rest, hosts.triangles, hosts.triangles[:0, :2])
    under = nearest_on_surface(rest, corners.mean(axis=1))[0]
    weights, gaps = nearest_in(hosts.rest[hosts.triangles[under.repeat(3)]], corners.reshape(-1, 3))
    if (gaps > _ON_SKIN * growth * decal[KEY]["least_lift"]).mean() > _ASTRAY:
        return None
    loops = attributes.column(mesh.loop_triangles, "loops", np.uint32, (3,))
    uv = attributes.read(mesh, mesh.uv_layers[0].name)[loops] @ [1, 1j]
    return Cutout(under, weights.reshape(-1, 3, 3), uv, under < 0, 0 * under)


def _picture(image: Any, uses_alpha: bool, known: dict[tuple[Any, bool], Picture]) -> Picture:
    if (image, uses_alpha) not in known:
        pixels = tiles.pixels_of(image)
        color, alpha = pixels[..., :3], pixels[..., 3:]
        if is_encoded(image):
            color[:] = from_srgb(color)
        if is_premultiplied(image):
            color /= np.where(alpha > 0, alpha, 1)
        if not uses_alpha or image.alpha_mode == "NONE":
            alpha[:] = 1
        color *= alpha
        known[image, uses_alpha] = Picture(pixels)
    return known[image, uses_alpha]
