"""Moves noisy points onto the surface or curve that they scatter round.

Noise would lengthen every path. As in moving least squares, quadrics are fitted to overlapping
patches and blended, which shrinks a curved shape far less than planes or means would.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree

from ..util.arrays import Floats, Ints, blocks, dots, norms, stretches
from .scales import ENTRIES_AT_ONCE, LocalScales, Patch

_SMALLEST = 32
_OVERLAP = 12  # patches that hold each point
_BLENDED = 4
# Another layer is so many thicknesses away, plus this share of the distance.
_LAYER, _TILT = 5.5, 0.1


def denoised(scales: LocalScales) -> Floats:
    result, order = scales.tree.data.copy(), scales.tree.indices
    for dimension, is_kind in (1, scales.is_curve), (2, scales.is_noisy & ~scales.is_curve):
        if len(rows := order[is_kind[order]]):
            result[rows] += _moves(scales, rows, dimension)
    return result


def _moves(scales: LocalScales, rows: Ints, dimension: int) -> Floats:
    """The rows come in the tree's order, so that every so many of them are evenly spread."""
    points, farthest = scales.tree.data[rows], _LAYER * scales.thickness[rows]
    sizes = np.minimum(np.maximum(2 * scales.sizes[rows], _SMALLEST), scales.tree.n - 1)
    fits = []
    for size in np.unique(sizes):
        chosen = rows[sizes == size][:: max(size // _OVERLAP, 1)]
        for batch in stretches(np.full(len(chosen), size), ENTRIES_AT_ONCE):
            fit = _fitted(_patches(scales, chosen[batch], size), dimension)
            fits.append((scales.tree.data[chosen[batch]], *fit))
    centres, middles, axes, radii, coefficients = map(np.concatenate, zip(*fits, strict=True))
    among, result = KDTree(centres), np.empty_like(points)
    for block in blocks(len(points)):
        gaps, near = among.query(points[block], _BLENDED + 1, workers=-1)
        # A patch fades out as the next takes its place, so that the result has no steps.
        weights = 1 - gaps[:, :-1].clip(0, 1e300) / gaps[:, -1:].clip(1e-300, 1e300) + 1e-9
        near = np.minimum(near[:, :-1], len(centres) - 1)
        local = ((points[block, None] - middles[near])[..., None, :] @ axes[near])[:, :, 0]
        moves = _towards(local, radii[near], coefficients[near])
        moves = (axes[near] @ moves[..., None])[..., 0]
        weights *= (gaps[:, :-1] <= radii[near]) & (norms(moves) <= farthest[block, None])
        weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
        result[block] = np.einsum("ij,ijk->ik", weights, moves)
    return result


def _patches(scales: LocalScales, rows: Ints, size: int) -> Patch:
    """Points count for less towards the rim, and for nothing on another layer."""
    points = scales.tree.data
    gaps, near = scales.tree.query(points[rows], size + 1, workers=-1)
    heights = np.abs(dots(points[near] - points[rows, None], scales.normals[rows, None]))
    is_own = heights <= _LAYER * scales.thickness[rows, None] + _TILT * gaps
    return Patch.of(points[near], gaps, is_own * (1 - (gaps / gaps[:, -1:]) ** 4))


def _towards(local: Floats, radii: Floats, coefficients: Floats) -> Floats:
    """The move onto each fit, along its own normal there rather than the patch's."""
    dimension = 3 - coefficients.shape[-1]
    steps = np.concatenate([np.zeros((1, dimension)), np.eye(dimension), -np.eye(dimension)])
    spots = (local[..., :dimension] / radii[..., None])[..., None, :] + steps
    fitted = _monomials(spots) @ coefficients
    slopes = (fitted[..., 1 : dimension + 1, :] - fitted[..., dimension + 1 :, :]) / 2
    slopes /= radii[..., None, None]
    misses = fitted[..., 0, :] - local[..., dimension:]
    across = misses / (1 + (slopes**2).sum(axis=(-2, -1)))[..., None]
    return np.concatenate([-dots(slopes, across[..., None, :]), across], axis=-1)


def _fitted(patch: Patch, dimension: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The frame and size of each patch, and the polynomial that gives its other coordinates."""
    radii = patch.gaps[:, -1]
    terms = _monomials(patch.local[..., :dimension] / radii[:, None, None])
    weighted = terms.swapaxes(1, 2) * patch.weights[:, None]
    normal = weighted @ terms + 1e-3 * np.eye(terms.shape[2])
    heights = weighted @ patch.local[..., dimension:]
    return patch.middles, patch.axes, radii, np.linalg.solve(normal, heights)


def _monomials(coordinates: Floats) -> Floats:
    """Up to the second degree, along the last axis."""
    factors = [np.ones(coordinates.shape[:-1]), *np.moveaxis(coordinates, -1, 0)]
    return np.stack([a * b for a, b in combinations_with_replacement(factors, 2)], axis=-1)
