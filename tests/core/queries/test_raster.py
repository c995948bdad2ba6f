import numpy as np
import pytest
import shapes

from heat_geodesics.core.queries import raster
from heat_geodesics.core.util import memory
from heat_geodesics.core.util.progress import finish


def uv_of(points, faces):
    return points[faces][..., :2]


def baked(uv, width, height, margin=0, values=None):
    def u(triangles, weights):
        return (uv[triangles, :, 0] * weights).sum(axis=1)

    return finish(raster.rasterise(uv, width, height, values or u, margin))


@pytest.mark.parametrize("mesh", [shapes.plane(2), shapes.plane(33), shapes.scattered_plane(3000)])
@pytest.mark.parametrize(("width", "height"), [(16, 16), (1, 7), (500, 300)])
def test_each_centre_is_covered_once_by_either_winding(mesh, width, height):
    uv = uv_of(*mesh)
    uv[::3] = uv[::3, ::-1]
    u, v = baked(uv, width, height), baked(uv[..., ::-1], height, width)
    assert u.covered.all() and not u.overlapped.any()
    assert np.allclose(u.least, (np.arange(width) + 0.5) / width)
    assert np.allclose(v.least, (np.arange(height) + 0.5) / height)


def test_overlaps_give_both_values():
    square = uv_of(*shapes.plane(2))
    uv = np.concatenate([square * 0.5, square * 3 + 0.25, square - 4])
    image = baked(uv, 8, 8, values=lambda triangles, _: np.array([1, np.inf, 0])[triangles // 2])
    assert np.argwhere(image.overlapped).tolist() == [[2, 2], [2, 3], [3, 2], [3, 3]]
    assert (image.least[image.overlapped] == 1).all()
    assert np.isinf(image.most[image.overlapped]).all()
    assert image.covered.sum() == 16 + 36 - 4


def test_the_margin_copies_the_nearest_pixel():
    image = baked(uv_of(*shapes.plane(2)) * 0.5 + 0.25, 16, 16, margin=2)
    assert image.covered.sum() == 64
    assert image.least[8, 2:14] == pytest.approx((np.arange(2, 14).clip(4, 11) + 0.5) / 16)
    assert np.isnan(image.least[8, [1, 14]]).all() and np.isnan(image.least[2, 2])


def test_islands_between_centres_do_not_vanish():
    speck, point = [[0.26, 0.26], [0.27, 0.26], [0.26, 0.27]], [[1, 1]] * 3
    hair = [[0, 0.51], [1, 0.51], [1, 0.52]]
    image = baked(np.array([speck, point, hair]), 8, 8)
    assert not image.covered.any()
    assert image.least[2, 2] == pytest.approx(0.79 / 3) and image.least[7, 7] == 1
    assert image.least[4] == pytest.approx((np.arange(8) + 0.5) / 8, abs=1 / 16)
    assert np.isnan(baked(np.empty((0, 3, 2)), 4, 4, margin=2).least).all()


def test_what_cannot_be_baked_is_refused(monkeypatch):
    square = uv_of(*shapes.plane(2))
    with pytest.raises(ValueError, match="1,000 deep"):
        baked(np.tile(square, (1000, 1, 1)), 1024, 1024)
    with pytest.raises(ValueError, match="triangle 0 are NaN"):
        baked(square * np.nan, 8, 8)
    monkeypatch.setattr(memory, "available", lambda: 4e9)
    with pytest.raises(MemoryError, match="100,000 × 100,000 pixels"):
        baked(square, 100_000, 100_000)


@pytest.mark.parametrize("reach", [3, 1e5])
def test_a_hair_from_far_outside_fills_each_pixel_that_it_crosses(reach):
    hair = np.array([[[-reach, 0.51], [reach, 0.51], [reach, 0.511]]])
    assert baked(hair, 64, 8).least[4] == pytest.approx((np.arange(64) + 0.5) / 64, abs=1 / 127)


def test_faces_beside_the_tile_take_no_work():
    uv = np.tile([[5, 0], [9, 1], [9, 1.00001]], (20_000, 1, 1))
    assert len(list(raster.rasterise(uv, 512, 512, None, 0))) < 5
