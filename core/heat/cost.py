"""The heat method where lengths have a cost.

A cost changes no angle, so the triangles stay as they are. Heat fades faster where the cost is
high, and distance is fitted to the unit field times the cost.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..geometry.repair import RepairedMesh
from ..util.arrays import Bools, Floats, mask_of, means_per_group, sums_per_group
from ..util.errors import AccuracyWarning
from ..util.progress import Steps, within
from .distance import HeatDistance
from .domain import Domain, Extent, diameters
from .evening import EvenMesh
from .links import Links
from .method import MOST_DECAY_LENGTHS, HeatMethod, HeatOptions

# In decay lengths: the longest link that diffusion resolves, and the most that one counts for.
_RESOLVED = 1.5
_LONGEST_REACHES = (128, 32, 8, _RESOLVED)
_ONE_TIME = 4.0  # the widest ratio of costs that one time step serves
_WALL = 100.0  # the most by which a face's pull is weakened. More would only add rounding error
_HIGHEST = 1e10  # beyond this ratio of costs, a wall's faces would be lost in rounding
_THIN = 2  # rings of faces round the cheap ones, which still take the short time


class CostlyHeat(HeatDistance):
    """No time step suits both cheap and costly faces, so each kind takes its own heat's direction.

    The least cost must be 1.
    """

    def __init__(
        self, plain: Domain, surface: RepairedMesh, even: EvenMesh, options: HeatOptions
    ) -> None:
        assert even.cost is not None
        if even.cost.max() > _HIGHEST:
            message = f"The heat method counts no cost as over {_HIGHEST:.0e} times the least"
            warnings.warn(f"{message}; make walls infinite, or refine", AccuracyWarning, 2)
        cost, links = np.minimum(even.cost, _HIGHEST), Links(surface, even.mesh)
        corners = np.concatenate([even.mesh.tails.reshape(-1, 3), surface.wires[:, [0, 1, 1]]])
        slopes, highest = cost[corners].mean(axis=1), cost[corners].max(axis=1)
        slopes[len(slopes) - len(surface.wires) :] = cost[surface.wires].mean(axis=1)
        # A slight error of direction inside a wall must not move the distance beside it.
        trust = 1 / (highest * np.minimum(highest**2, _WALL))
        fitted = replace(plain, laplacian=links.laplacian(links.scaled_weights(trust)))
        owners = even.components[corners[:, 0]]

        def domain_for(timed_by: Bools, serving: Bools) -> Domain:
            logs = means_per_group(
                owners[timed_by], np.log(slopes[timed_by]), len(plain.extent.spacing)
            )
            spacing = plain.extent.spacing * np.exp(logs)
            pulls = sparse.diags(np.tile(trust * slopes * serving, 2))
            flowing = _with_flow(fitted, links, cost, spacing, options.time_factor)
            return replace(flowing, divergence=plain.divergence @ pulls)

        is_cheap = slopes <= max(np.sqrt(cost.max()), _ONE_TIME, slopes.min(initial=np.inf))
        is_near = is_cheap | options.smooths
        for _ in range(_THIN):
            is_near = mask_of(corners[is_near], len(cost))[corners].any(axis=1)
        super().__init__(domain_for(is_cheap, is_near), options)
        self._slower = (
            None if is_near.all() else HeatMethod(domain_for(~is_near, ~is_near), options)
        )

    def prepare(self) -> Steps[None]:
        yield from within(super().prepare(), 0, 0.5 if self._slower else 1)
        if self._slower:
            yield from within(self._slower.prepare(), 0.5, 1)

    def integrate(self, impulse: Floats, heat: Floats, reached: Bools) -> Floats:
        result = super().integrate(impulse, heat, reached)
        if self._slower:
            result += self._slower.integrate(impulse, self._slower.diffuse(impulse), reached)
        return result


def _with_flow(
    domain: Domain, links: Links, cost: Floats, spacing: Floats, time_factor: float
) -> Domain:
    """Over a long link, heat would fall only as a power of its length, and leak through walls.

    So such a link passes on only a share of it, as small as underflow allows.
    """
    components, decay = domain.extent.components, np.sqrt(time_factor) * spacing
    lengths = links.lengths * (cost[links.first] + cost[links.second]) / 2
    units = decay[components[links.first]]
    for most in _LONGEST_REACHES:
        reaches = np.minimum(lengths, most * units)
        diameter = diameters(domain.points, components, (links.first, links.second), reaches)
        if (diameter <= MOST_DECAY_LENGTHS * decay).all():
            break
    weights = np.maximum(links.heat_weights, 0)
    laplacian = links.laplacian(weights * np.exp(np.minimum(_RESOLVED - reaches / units, 0)))
    # The rest is lost at its costly end. At the cheap end a wall reflects, as a border does.
    ends = np.stack([links.first, links.second])
    own = links.lengths * cost[ends] / units
    drawn = weights * np.exp(np.minimum(np.maximum(own, _RESOLVED) - reaches / units, 0))
    laplacian.setdiag(
        sums_per_group(ends.ravel(), (drawn * (ends != ends[::-1])).ravel(), len(cost))
    )
    mass = links.mass(weights, np.minimum(own, _RESOLVED) * units)
    extent = Extent(components, spacing, diameter)
    return replace(domain, mass=mass, heat_laplacian=laplacian, extent=extent)
