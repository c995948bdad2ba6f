"""Places on a surface, each with the frame on which it was first touched."""

import base64
import zlib
from dataclasses import dataclass

import numpy as np

from ..geometry.mesh import Mesh
from ..util.arrays import Bools, Floats, Ints, interpolate, norms, pair_keys
from ..util.grouping import along_links

_STORED = np.dtype([("corners", "<i4", 3), ("weights", "<f4", 3), ("frames", "<f8")])


@dataclass(frozen=True)
class Touches:
    """Each is a blend of three vertices, so it holds in any pose. A vertex names itself thrice."""

    corners: Ints
    weights: Floats
    frames: Floats

    @classmethod
    def at_vertices(cls, vertices: Ints, frames: Floats) -> "Touches":
        weights = np.tile([1.0, 0, 0], (len(vertices), 1))
        return cls(vertices[:, None].repeat(3, axis=1), weights, frames)

    @classmethod
    def joined(cls, some: list["Touches"]) -> "Touches":
        none = cls.at_vertices(np.empty(0, dtype=np.intp), np.empty(0))
        columns = zip(*(vars(part).values() for part in (none, *some)), strict=True)
        return cls(*map(np.concatenate, columns))

    @classmethod
    def from_text(cls, text: str) -> "Touches":
        rows = np.frombuffer(zlib.decompress(base64.b64decode(text)), _STORED)
        return cls(rows["corners"].astype(np.intp), rows["weights"].astype(float), rows["frames"])

    def to_text(self) -> str:
        rows = np.empty(len(self.frames), _STORED)
        for name, values in vars(self).items():
            rows[name] = values
        return base64.b64encode(zlib.compress(rows.tobytes(), 1)).decode()

    @property
    def is_vertex(self) -> Bools:
        return self.corners[:, 0] == self.corners[:, 1]

    def select(self, rows: Bools | Ints) -> "Touches":
        return Touches(self.corners[rows], self.weights[rows], self.frames[rows])

    def renumbered(self, by: int) -> "Touches":
        return Touches(self.corners + by, self.weights, self.frames)


def still_matter(mesh: Mesh, touches: Touches, offsets: Floats) -> Bools:
    """False for spots that a front from an earlier one is sure to have passed when they start.

    A way along edges is never shorter than the true one, so none that matters is dropped.
    """
    points, corners, count = mesh.points, touches.corners, len(mesh.points)
    gaps = norms(points[corners] - interpolate(points, corners, touches.weights)[:, None])
    known = np.full(count, np.inf)
    np.minimum.at(known, corners.ravel(), (offsets[:, None] + gaps).ravel())
    tails, tips = mesh.elements.ravel(), np.roll(mesh.elements, 1, axis=1).ravel()
    rows = np.unique(pair_keys(tails, tips, count), return_index=True)[1]
    tails, tips = tails[rows], tips[rows]
    known = along_links(known, tails, tips, norms(points[tails] - points[tips]))
    return (known[corners] + gaps).min(axis=1, initial=np.inf) >= offsets
