"""Hard point clouds with known distances. Each gives its points, a source and the distances."""

import numpy as np
import shapes
from shapes import arcs, straight


def _scattered(rng, count):
    return rng.random((count, 3)) * (1, 1, 0)


def _from_a_corner(points, unrolled):
    source = shapes.vertex_at(unrolled, (0, 0, 0))
    return points, source, straight(unrolled, unrolled[source])


def _rolled(sheet, radius):
    """x goes round a cylinder, and z away from it."""
    around = (radius + sheet[:, 2]) * np.exp(1j * sheet[:, 0] / radius)
    return np.column_stack([around.real, around.imag, sheet[:, 1]])


def noisy_sheet(rng):
    sheet = _scattered(rng, 2000)
    heights = rng.normal(0, 0.5 / 2000**0.5, 2000)
    return _from_a_corner(_rolled(sheet + np.outer(heights, (0, 0, 1)), 0.5), sheet)


def noisy_sphere(rng):
    unit = shapes.sphere_points(2500)
    radii = rng.normal(1, 0.5 * (4 * np.pi / 2500) ** 0.5, (2500, 1))
    return unit * radii, 0, arcs(unit, unit[0])


def scanned_twice(rng):
    first = _scattered(rng, 1200)
    both = np.vstack([first, first[first[:, 1] < 0.7] + (0.002, -0.001, 0.003)])
    return _from_a_corner(_rolled(both, 1), both * (1, 1, 0))


def repeated_frames(rng):
    frames = np.tile(shapes.plane(20)[0], (10, 1))
    return _from_a_corner(_rolled(frames, 1) + rng.normal(0, 0.002, frames.shape), frames)


def scan_lines(rng):
    sheet = shapes.grid(np.linspace(0, 1, 11), np.linspace(0, 1, 150))[0]
    return _from_a_corner(_rolled(sheet, 1) + rng.normal(0, 3e-4, sheet.shape), sheet)


def folded(rng, gap=2.5, noise=0.0):
    sheet = shapes.grid(np.arange(-35.0, 36), np.arange(20.0))[0]
    sheet += rng.uniform(-0.25, 0.25, sheet.shape) * (1, 1, 0)
    bend = np.clip(2 * sheet[:, 0] / gap, -np.pi / 2, np.pi / 2)
    section = gap / 2 * np.exp(1j * bend) - np.abs(sheet[:, 0] - bend * gap / 2)
    points = np.column_stack([section.real, section.imag, sheet[:, 1]])
    return points + rng.normal(0, noise, points.shape), 0, straight(sheet, sheet[0])


def twig(rng, count=400, radius=0.004, noise=0.0):
    """A helix, so thin that only the way along it counts."""
    along = np.sort(rng.random(count))
    around = radius * np.exp(2j * np.pi * rng.random(count))
    axis = (0.2 + around.real) * np.exp(4j * along)
    points = np.column_stack([axis.real, axis.imag, 0.6 * along + around.imag / 0.8])
    return points + rng.normal(0, noise, points.shape), 0, along - along[0]


CLOUDS = {
    "Noisy sheet": noisy_sheet,
    "Noisy sphere": noisy_sphere,
    "Scanned twice": scanned_twice,
    "Ten frames": repeated_frames,
    "Scan lines": scan_lines,
    "Folded, 2.5 spacings apart": folded,
    "Folded and noisy": lambda rng: folded(rng, 4, 0.2),
    "Twig": twig,
    "Noisy wire": lambda rng: twig(rng, 1200, 0, 0.0015),
}
