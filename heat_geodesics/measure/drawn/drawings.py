"""Where the lines of source objects lie on the shape that is measured, and in it."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.geometry.nearest import nearest_barycentric
from ...core.util.arrays import Bools, Floats, interpolate, norms
from ...data import geometry
from ...fields.settings import Settings, source_objects
from ..projection import Projector
from ..sources import Reader
from . import lines
from .lines import Lines


@dataclass(frozen=True)
class Drawing:
    """A row for each position of the lines, in the object's coordinates."""

    lines: Lines
    feet: Floats  # the nearest spots on the surface
    places: Floats  # where they are themselves
    gaps: Floats  # between the two, in world units
    is_mirrored: Bools  # it lies on the half that Mirror adds, and counts on the other

    def key(self, size: float) -> list[object]:
        """Moving an object together with its source only changes the last digits."""
        return [np.rint(self.places / (1e-5 * size + 1e-30)) + 0.0, self.lines.links]


def are_objects(settings: Settings) -> bool:
    return settings.source in {"OBJECT", "COLLECTION"}


def read(reader: Reader, settings: Settings) -> Drawing | None:
    """None unless the settings need more than the nearest spots."""
    obj = reader.obj
    objects = [each for each in source_objects(settings) if each != obj]
    if not (
        are_objects(settings) and objects and (settings.use_signed or settings.method == "VOLUME")
    ):
        return None
    is_rest, projector = settings.shape == "REST", reader.projector()
    # On the Rest shape, the rig that poses a mesh is taken at rest too.
    is_own_rig = is_rest and objects == [obj.find_armature()]
    if is_own_rig:
        mirrors, projector = projector.mirrors, Projector(reader, follows_pose=False)
        projector.mirrors = mirrors
    found = placed(reader, projector, lines.of(objects, reader.depsgraph, is_own_rig), is_rest)
    if not settings.use_signed or found.is_mirrored.all() or not found.is_mirrored.any():
        return found
    # Folded onto the real half, a loop would cross itself. So it ends at the mirror's plane.
    links = found.lines.links[~found.is_mirrored[found.lines.links].all(axis=1)]
    ends, feet, projector.mirrors = links[found.is_mirrored[links]], found.feet.copy(), []
    feet[ends] = placed(reader, projector, found.lines, is_rest).feet[ends]
    return replace(found, lines=replace(found.lines, links=links), feet=feet)


def joined(drawings: list[Drawing | None], matrices: list[Floats]) -> Drawing | None:
    """For objects that are measured as one. Each position belongs to the nearest."""
    if not (found := [each for each in drawings if each]):
        return None
    best = np.argmin([each.gaps for each in found], axis=0), np.arange(len(found[0].gaps))
    moved = {
        key: np.array([*map(geometry.transformed, (getattr(d, key) for d in found), matrices)])[
            best
        ]
        for key in ("feet", "places")
    }
    kept = {
        key: np.array([getattr(d, key) for d in found])[best] for key in ("gaps", "is_mirrored")
    }
    return replace(found[0], **moved, **kept)


def placed(reader: Reader, projector: Projector, drawn: Lines, is_rest: bool) -> Drawing:
    mesh, count, images = projector.mesh, len(drawn.positions), drawn.positions
    for mirror in projector.mirrors:
        images = np.concatenate([images, geometry.transformed(images, mirror)])
    corners, weights = nearest_barycentric(mesh, images)
    gaps = norms(interpolate(mesh.points, corners, weights) - images)
    # What lies in a mirror's plane is as near as its image, and counts as itself.
    slack = geometry.ROUNDING * np.abs(mesh.points).max() * (np.arange(len(gaps)) >= count)
    best = (gaps + slack).reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    to_local = np.linalg.pinv(geometry.world_matrix(reader.obj, reader.depsgraph))
    corners, weights = corners[best], weights[best, None]
    seen = geometry.transformed(mesh.points[corners], to_local)
    feet = (weights @ seen)[:, 0]
    depths = geometry.transformed(images[best], to_local) - feet
    if is_rest:  # each turns back with the face that it is under
        rest = projector.rest[corners].astype(float)
        turns = np.linalg.pinv(frames(seen), 1e-4) @ (frames(rest) - frames(seen))
        feet, depths = (weights @ rest)[:, 0], depths + (depths[:, None] @ turns)[:, 0]
    return Drawing(drawn, feet, feet + depths, gaps[best], best >= count)


def frames(triangles: Floats) -> Floats:
    """Two sides of each, and a normal that grows with them."""
    sides = triangles[:, 1:] - triangles[:, :1]
    normals = np.cross(sides[:, 0], sides[:, 1])
    normals /= np.sqrt(np.maximum(norms(normals), 1e-300))[:, None]
    return np.concatenate([sides, normals[:, None]], axis=1)
