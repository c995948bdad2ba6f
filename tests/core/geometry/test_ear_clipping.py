import numpy as np
import pytest
import shapes
from shapes import max_error, straight, turned

import heat_geodesics as hg
from heat_geodesics.core.geometry.ear_clipping import triangulate


def star(count, seed):
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return turns * np.random.default_rng(seed).uniform(0.1, 1, count)


def spiral(count):
    turns = np.linspace(0, 20, count)
    return np.append((turns + 4) * np.exp(1j * turns), ((turns + 1) * np.exp(1j * turns))[::-1])


OUTLINES = {
    "dart": [0, 2 + 1j, 2j, 1 + 1j],
    "circle": np.exp(2j * np.pi * np.arange(500) / 500),
    "star": star(300, 0),
    "spiral": spiral(100),
    "comb": [9 - 1j, *(x + d for x in range(8, -1, -2) for d in (1, 1 + 5j, 5j, 0)), -1j],
    "straight runs": [*range(5), *(5 + 1j * np.arange(5)), *(5 + 5j - (1 + 1j) * np.arange(5))],
    "cut to a hole": [0, 3, 3 + 3j, 3j, 0, 1 + 1j, 1 + 2j, 2 + 2j, 2 + 1j, 1 + 1j],
    "repeated corners": [0, 0, 2, 2 + 1j, 1 + 1j, 1 + 1j, 1 + 2j, 2j, 2j, 2j],
}


def in_space(outline):
    return np.column_stack([np.real(outline), np.imag(outline), np.zeros(len(outline))])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", OUTLINES)
def test_triangles_cover_the_polygon_once(name, seed):
    outline = np.roll(OUTLINES[name], seed)
    count, points = len(outline), turned(in_space(outline), seed).astype(np.float32).astype(float)
    a, b, c = outline[triangulate(points, np.arange(count), np.array([count])).T]
    areas = ((b - a).conj() * (c - a)).imag
    assert len(areas) == count - 2
    assert np.abs(areas).sum() == pytest.approx((outline.conj() * np.roll(outline, -1)).imag.sum())


def test_any_loop_gets_its_triangles():
    rng = np.random.default_rng(0)
    sizes = rng.integers(3, 12, 300)
    corners = rng.integers(27, size=sizes.sum())
    lattice = np.array(list(np.ndindex(3, 3, 3)), float)
    assert len(triangulate(lattice, corners, sizes)) == (sizes - 2).sum()


def test_distance_goes_round_the_teeth_of_a_comb():
    points = in_space(OUTLINES["comb"])
    start, end = (shapes.vertex_at(points, (x, 5, 0)) for x in (1, 8))
    found = hg.PolygonSolver(points, [range(len(points))]).distance([start])
    assert found[end] == pytest.approx(5 + 7 + 5)


def test_a_floor_of_darts_and_kites_is_flat():
    points, quads = shapes.quad_grid(range(13), range(13))
    points[(points[:, :2] % 2 == 1).all(axis=1), :2] += 0.7
    assert max_error(hg.PolygonSolver(points, quads).distance([0]), straight(points, 0)) < 0.003
