"""The dense step agrees with NumPy at every size at which it changes its way."""

import numpy as np
import pytest

from heat_geodesics.core.linalg.dense import eliminated


@pytest.mark.parametrize("unit", [0, 1j])
@pytest.mark.parametrize("own", [5, 60, 100, 233, 510])
def test_elimination(own, unit):
    rng = np.random.default_rng(own)
    shape = 9 if own < 10 else 2, own + 7, own + 7
    half = rng.normal(size=shape) + unit * rng.normal(size=shape)
    matrices = half @ half.conj().swapaxes(1, 2) + own * np.eye(own + 7)
    blocks, changes = eliminated(matrices[:, :own])
    inverses = np.linalg.inv(matrices[:, :own, :own])
    couplings = -matrices[:, own:, :own] @ inverses
    assert np.allclose(blocks, np.hstack([inverses, couplings]), rtol=0, atol=1e-12)
    assert np.allclose(changes, couplings @ matrices[:, :own, own:])
