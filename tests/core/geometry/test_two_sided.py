"""Faces that are given once for each side, as SketchUp and CAD programs export them."""

import numpy as np
import pytest
import shapes
from shapes import max_error, straight, turned, vertex_at

import heat_geodesics as hg
from heat_geodesics.core.geometry import weld
from heat_geodesics.core.geometry.mesh import Mesh

FRONT = [[0, 1, 2], [0, 2, 3]]
BACKS = {"alike": [[2, 1, 0], [3, 2, 0]], "unlike": [[3, 1, 0], [3, 2, 1]]}
LAYOUTS = ["triangles", "quads", "shared corners", "sheets"]


def two_sided(points, quads, back, layout):
    """The layout says which faces share their vertices."""
    if layout != "sheets":
        points, quads = points[quads.ravel()], np.arange(quads.size).reshape(-1, 4)
    front, back = (quads[:, side].reshape(-1, 3) for side in (FRONT, BACKS[back]))
    if layout == "shared corners":
        return points, np.vstack([front, back])
    both = shapes.together((points, front), (points, back))
    return shapes.soup(*both) if layout == "triangles" else both


def welded(points, faces):
    return weld.bridge_seams(Mesh(points, faces, faces[:0, :2]))


def outward(points, quads):
    return points, np.where(np.linalg.det(points[quads[:, :3]])[:, None] < 0, quads[:, ::-1], quads)


def bumpy():
    points, quads = shapes.quad_grid(range(9), range(9))
    points[:, 2] = np.random.default_rng(0).normal(0, 0.08, len(points))
    return points, quads


def rooms():
    points, quads = shapes.quad_box(1)
    points, quads = shapes.together((points, quads), (points + np.array([2, 0, 0]), quads))
    return points, quads[np.unique(points[quads].mean(axis=1), axis=0, return_index=True)[1]]


SHAPES = {
    "sheet": lambda: shapes.quad_grid(range(6), range(5)),
    "bumpy sheet": bumpy,
    "box": lambda: shapes.quad_box(3),
    "ball": lambda: shapes.quad_sphere(4),
    "rooms": rooms,
}


@pytest.mark.parametrize("unit", [1e-60, 1, 1e4])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("back", BACKS)
@pytest.mark.parametrize("name", SHAPES)
def test_one_vertex_is_left_in_each_place(name, back, layout, unit):
    if layout == "sheets" and "sheet" not in name:
        layout = "quads"  # a closed shell has no seam
    points, faces = two_sided(*SHAPES[name](), back, layout)
    moved = (turned(points) + 3).astype(np.float32).astype(float) * unit
    assert welded(moved, faces).mesh.used.sum() == len(np.unique(points.round(9) + 0, axis=0))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("back", BACKS)
def test_distance_and_border_across_t_junctions(back, layout):
    halves = (shapes.quad_grid([x, x + 1], np.linspace(0, 1, n)) for x, n in ((0, 3), (1, 4)))
    points, faces = two_sided(*shapes.together(*halves), back, layout)
    source = vertex_at(points, (0, 0, 0))
    found = hg.distance(turned(points), faces, [source], bridge_seams=True)
    assert max_error(found, straight(points, points[source])) < 1e-6
    ends = points[weld.boundary_edges(welded(points, faces).mesh)]
    assert straight(ends[:, 0], ends[:, 1]).sum() == pytest.approx(6)


def test_a_solid_of_which_only_some_faces_have_backs():
    points, faces = shapes.triangulated(*outward(*shapes.quad_box(3)))
    given = shapes.soup(points, np.vstack([faces, faces[::7, ::-1]]))
    assert welded(*given).mesh.used.sum() == len(points)


@pytest.mark.parametrize("height", [1, 1e-3])
def test_a_stack_of_solids_is_not_two_sided(height):
    points, faces = shapes.soup(*shapes.triangulated(*outward(*shapes.quad_box(1))))
    points, faces = shapes.together(
        *((points + 2 * np.array(at), faces) for at in np.ndindex(3, 3, 3))
    )
    assert welded(turned(points * (1, 1, height)), faces).mesh.used.sum() == 27 * 8


def test_a_closed_solid_has_no_border():
    points, faces = shapes.box(2)
    assert not len(weld.boundary_edges(Mesh(points * (1, 1, 1e-4), faces, faces[:0, :2])))
