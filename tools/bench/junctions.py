"""Times the default method on lattices, whose edges have three faces or more."""

from functools import partial

import numpy as np

import heat_geodesics as hg

from ..meshes import lattice
from .measuring import alone, median_seconds, peak_gigabytes, print_table

# Rooms along each axis, and the axes that walls face along: about 20,000 faces, then 200,000.
_LATTICES = {
    "Rooms": ((15, 15, 14), (32, 32, 32), 3),
    "Infill": ((31, 31, 5), (100, 100, 5), 2),
}


def _time(counts: tuple[int, ...], walls: int, is_rounded: bool) -> tuple[str, float, float]:
    points, faces = lattice(counts, walls)
    if is_rounded:  # as Blender holds a turned mesh, so that equal ways differ by a hair
        turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
        points = (points @ turn).astype(np.float32)
    hg.distance(*lattice((1, 1, 1), 3), [0])  # imports are not timed
    seconds = median_seconds([partial(hg.distance, points, faces, [1])])
    return f"{len(faces):,}", seconds, peak_gigabytes()


def main() -> None:
    rows = [
        [name + ", turned, in 32 bits" * is_rounded, *alone(_time, counts, walls, is_rounded)]
        for name, (*sizes, walls) in _LATTICES.items()
        for is_rounded in (False, True)
        for counts in sizes
    ]
    print_table(["Lattice", "Faces", "Seconds", "Peak GB"], rows)


if __name__ == "__main__":
    main()
