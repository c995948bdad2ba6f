"""Meshes and sources of the kinds that break geodesic tools, each with its exact answer."""

from typing import NamedTuple

import numpy as np
import shapes
from shapes import straight, vertex_at


class Case(NamedTuple):
    points: np.ndarray
    faces: np.ndarray
    query: dict
    exact: np.ndarray


CASES = {}


def case(make):
    CASES[make.__name__] = make
    return make


def flat(points, faces, *spots):
    """For a flat, convex shape."""
    sources = [vertex_at(points, spot) for spot in spots]
    exact = np.min([straight(points, points[source]) for source in sources], axis=0)
    return Case(points, faces, {"sources": sources}, exact)


@case
def single_obtuse_triangle():
    return flat(np.array([[0, 0, 0], [5, 0, 0], [1, 0.4, 0]]), np.array([[0, 1, 2]]), (0, 0, 0))


@case
def across_a_diagonal():
    return flat(*shapes.grid([0, 2], [0, 1]), (2, 0, 0))


@case
def cube_from_a_corner():
    points, faces = shapes.box(1)
    sides_away = (points != points[0]).sum(axis=1)
    return Case(points, faces, {"sources": [0]}, 2 * np.sqrt([0, 1, 2, 5])[sides_away])


@case
def random_triangles():
    return flat(*shapes.scattered_plane(4000), (0.3, 0.6, 0))


@case
def needles():
    return flat(*shapes.grid(np.linspace(0, 2, 6), np.linspace(0, 1, 250)), (2, 0, 0))


@case
def dense_beside_sparse():
    steps = np.linspace(0, 1, 70) ** 4
    return flat(*shapes.grid(steps, steps), (0, 0, 0))


@case
def longer_than_heat_reaches():
    return flat(*shapes.grid(np.arange(5000.0), np.arange(3.0)), (0, 0, 0))


@case
def crowd_and_a_loner():
    crowd = [(0.1 + 0.02 * i, 0.1 + 0.02 * j, 0) for i in range(3) for j in range(3)]
    return flat(*shapes.plane(51), *crowd, (0.9, 0.7, 0))


@case
def from_the_border():
    points, faces = shapes.scattered_plane(2500, seed=3)
    exact = np.minimum(points[:, :2], 1 - points[:, :2]).min(axis=1)
    return Case(points, faces, {"edges": shapes.border(faces)}, exact)


@case
def from_one_long_edge():
    points, faces = shapes.grid([0, 0.1, 0.25, 0.75, 0.8, 1], np.linspace(0, 1, 9))
    edge = [vertex_at(points, (x, 0.25, 0)) for x in (0.25, 0.75)]
    foot = np.column_stack([points[:, 0].clip(0.25, 0.75), np.full(len(points), 0.25)])
    return Case(points, faces, {"edges": [edge]}, straight(points[:, :2], foot))


@case
def from_a_point_above_a_face():
    points, faces = shapes.plane(7)
    return Case(points, faces, {"points": [[0.43, 0.21, 2]]}, straight(points, (0.43, 0.21, 0)))


@case
def behind_a_corner():
    points, faces = shapes.without(*shapes.plane(37), lambda c: (c[:, :2] > 0.5).all(axis=1))
    source, corner = points[vertex_at(points, (1, 0.25, 0))], np.array([0.5, 0.5, 0])
    shadowed = np.cross(corner - source, points - source)[:, 2] < 0
    shadowed &= points[:, 1] > 0.5
    bent = straight(corner, source) + straight(points, corner)
    exact = np.where(shadowed, bent, straight(points, source))
    return Case(points, faces, {"sources": [vertex_at(points, source)]}, exact)


@case
def round_a_tube():
    points, faces = shapes.tube(24, 40, 8)
    sides = np.arange(len(points)) // 40
    across = np.minimum(sides, 24 - sides) * 2 * np.sin(np.pi / 24)
    return Case(points, faces, {"sources": [0]}, np.hypot(across, points[:, 2]))


@case
def islands_and_a_loose_vertex():
    points, faces = shapes.plane(9)
    loose = np.array([[0.5, 0.5, 1]]), faces[:0]
    whole = shapes.together((points, faces), (points + 3, faces), (points * 9 - 20, faces), loose)
    near, far = straight(points, points[4]), np.full(len(points), np.inf)
    return Case(*whole, {"sources": [4, 166]}, np.concatenate([near, far, 9 * near, [np.inf]]))


@case
def flipped_repeated_and_collapsed_faces():
    points, faces = shapes.plane(16)
    faces[::3] = faces[::3, ::-1]
    faces = np.concatenate([faces, faces[::5], faces[::7, ::-1], faces[::9, [0, 0, 1]]])
    return flat(points, faces, (1, 0, 0))


@case
def faces_with_no_area():
    steps = np.linspace(0, 1, 15)
    return flat(*shapes.grid(np.sort(np.append(steps, steps[[4, 9]])), steps), (1, 0, 0))


@case
def pages_of_a_book():
    page, faces = shapes.plane(13)
    x, y, _ = page.T
    turned = [np.column_stack([x * np.cos(a), y, x * np.sin(a)]) for a in (0, 1, 2.5, 4)]
    points, faces = shapes.together(*[(p, faces) for p in turned])
    on_spine = np.tile(x == 0, 4)
    faces = np.where(on_spine, np.arange(len(points)) % len(page), np.arange(len(points)))[faces]
    source = vertex_at(page, (0.5, 0.25, 0))
    others = np.where(x == 0, np.inf, straight(page * (-1, 1, 1), page[source]))
    exact = np.concatenate([straight(page, page[source]), *[others] * 3])
    return Case(points, faces, {"sources": [source]}, exact)


@case
def bow_tie():
    page, faces = shapes.plane(10)
    points, faces = shapes.together((page, faces), (-page, faces))
    faces[faces == len(page)] = 0
    beyond = np.append(np.inf, 1 + straight(page, (0, 0, 0))[1:])
    return Case(points, faces, {"sources": [9]}, np.append(straight(page, page[9]), beyond))


for _name, _scale, _shift in [("microns", 1e-9, 0), ("light_years", 1e16, 0), ("offset", 1, 1e7)]:
    CASES[_name] = lambda scale=_scale, shift=_shift: flat(
        shapes.plane(17)[0] * scale + shift, shapes.plane(17)[1], (scale + shift, shift, shift)
    )
