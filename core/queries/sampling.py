"""Many queries on one set-up: even points, and the regions round sources."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..geometry.sources import Sources
from ..util import memory
from ..util.arrays import Floats, Ints
from ..util.progress import Steps, within

# Distance from some sources. It need be right only up to the limit.
Measure = Callable[[Sources, float], Steps[Floats]]
_BYTES_PER_WEIGHT = 110


def farthest_points(
    measure: Measure, candidates: Ints, count: int | None, spacing: float, seed: int
) -> Steps[Ints]:
    """Each new vertex is the farthest from all before it. Parts with none yet come first."""
    candidates = np.random.default_rng(seed).permutation(candidates)
    nearest = np.full(len(candidates), np.inf)
    chosen: list[int] = []
    while len(chosen) < (count or len(candidates)):
        farthest = nearest.argmax()
        gap = nearest[farthest]
        if gap == 0 or gap < spacing:
            break
        chosen.append(candidates[farthest])
        share = max(len(chosen) / (count or len(candidates)), (spacing / gap) ** 2)
        found = yield from within(measure(Sources.at(candidates[[farthest]]), gap), share, share)
        np.minimum(nearest, found[candidates], out=nearest)
    return np.array(chosen, dtype=np.intp)


def regions(
    measure: Measure, sources: list[Sources], blend: float
) -> Steps[tuple[Ints, sparse.csr_matrix]]:
    """Each vertex's nearest source, or -1, and (sources, vertices) weights that sum to 1."""
    everything = Sources(
        *(
            np.concatenate([getattr(s, key) for s in sources])
            for key in ("vertices", "edges", "points")
        )
    )
    shares = np.linspace(0, 1, len(sources) + 2).tolist()
    estimate = yield from within(measure(everything, np.inf), *shares[:2])
    # No vertex is much farther from its own source than this.
    limit = 1.5 * estimate[np.isfinite(estimate)].max() + blend
    nearest, labels = np.full(len(estimate), np.inf), np.full(len(estimate), -1)
    reach, held, fewest = [], 0, len(estimate)
    for index, source in enumerate(sources):
        distance = yield from within(measure(source, limit), *shares[index + 1 : index + 3])
        labels[distance < nearest] = index
        np.minimum(nearest, distance, out=nearest)
        near = np.flatnonzero((distance <= nearest + blend) & np.isfinite(distance))
        # Those still to come will hardly have fewer weights each than the fewest so far.
        fewest = min(fewest, int(np.count_nonzero(distance < estimate + blend)))
        held += len(near)
        expected = held + bool(blend) * fewest * (len(sources) - index - 1)
        memory.require_bytes(
            _BYTES_PER_WEIGHT * expected, f"{len(sources):,} regions", "Use fewer, or less blend"
        )
        reach.append((np.full(len(near), index), near, distance[near]))
    rows, columns, distance = map(np.concatenate, zip(*reach, strict=True))
    if blend:
        x = np.maximum(1 - (distance - nearest[columns]) / blend, 0)
        # Between two sources this is exactly a smooth step, once divided by the sum.
        step = (x / 2) ** 2 * (3 - x)
        weights = step / (1 - step)
    else:
        weights = (rows == labels[columns]).astype(float)
    weights /= np.bincount(columns, weights)[columns]
    matrix = sparse.csr_matrix((weights, (rows, columns)), (len(sources), len(labels)))
    matrix.eliminate_zeros()
    return labels, matrix
