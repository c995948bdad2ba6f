"""The heat method's operators on cells of a regular grid, by finite differences."""

import numpy as np
from scipy import sparse

from ..util.arrays import Floats, Ints
from .domain import Domain, Extent, graph_laplacian


def grid_domain(centres: Floats, links: list[tuple[Ints, Ints]], spacing: Floats) -> Domain:
    """`links` holds, for each axis, the pairs of open cells that are neighbours along it.

    Vectors live on the links, as the mean of the central differences at their ends.
    """
    count = len(centres)
    first, second = map(np.concatenate, zip(*links, strict=True))
    axes = np.repeat(np.arange(len(links)), [len(ends[0]) for ends in links])
    rows = np.tile(np.arange(len(axes)), 2)
    entries = (
        np.concatenate([-1 / spacing[axes], 1 / spacing[axes]]),
        (rows, np.concatenate([first, second])),
    )
    difference = sparse.csr_matrix(entries, (len(axes), count))
    ends = difference.astype(bool).astype(float)

    components, divergences = [], []
    for axis in range(len(links)):
        own = sparse.diags((axes == axis).astype(float)) @ difference
        sides = np.maximum(ends.T @ (axes == axis), 1)
        components.append(ends @ sparse.diags(0.5 / sides) @ (ends.T @ own))
        divergences.append(own.T)
    neighbours = np.bincount(np.concatenate([first, second]), minlength=count)
    laplacian = graph_laplacian(first, second, spacing[axes] ** -2.0, count)
    return Domain(
        points=centres,
        mass=(neighbours > 0).astype(float),
        laplacian=laplacian,
        heat_laplacian=laplacian,
        gradient=sparse.vstack(components, format="csr"),
        divergence=sparse.hstack(divergences, format="csr"),
        blocks=[(len(links), len(axes))],
        on_boundary=neighbours < 2 * len(np.unique(axes)),
        extent=Extent.of(centres, first, second),
    )
