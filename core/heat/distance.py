"""Runs the heat method's steps from some sources, and levels the result to 0 at each of them."""

import numpy as np

from ..util.arrays import Bools, Floats, Ints, mask_of
from ..util.progress import Steps
from .domain import HeatSources
from .method import COLD, SOURCE_HEAT, HeatMethod

_BATCH_VALUES = 1 << 19  # nodes × sources that are solved together


class HeatDistance(HeatMethod):
    def distance(self, sources: HeatSources) -> Floats:
        """From the nearest source; inf on components that have none."""
        components = self.domain.extent.components
        counts = np.bincount(components[sources.nodes[:, 0]], minlength=components.max() + 1)
        reached, at_nodes = (counts > 0).take(components), sources.offsets == 0
        if counts.max() == 1:
            result = self._from_one_per_component(sources, reached)
        elif self.options.smooths and at_nodes.all():
            result = self._from_pinned(mask_of(sources.nodes[:, 0], len(components)), reached)
        else:
            result = self._from_several(sources, reached)
        result = np.where(reached, np.maximum(result[:, 0], 0), np.inf)
        result[sources.nodes[at_nodes, 0]] = 0
        return result

    def distance_from_each(self, nodes: Ints, count: int) -> Steps[Floats]:
        """One row for each of `nodes`, of the distances to the first `count`."""
        rows = np.empty((len(nodes), count))
        width = max(_BATCH_VALUES // len(self.domain.mass), 8)
        for start in range(0, len(nodes), width):
            yield "Measuring", start / len(nodes)
            rows[start : start + width] = self._from_each(nodes[start : start + width])[:, :count]
        return rows

    def _from_each(self, nodes: Ints) -> Floats:
        components, columns = self.domain.extent.components, np.arange(len(nodes))
        reached = components[:, None] == components[nodes]
        impulse = np.zeros(reached.shape)
        impulse[nodes, columns] = SOURCE_HEAT
        result = self.integrate(impulse, self.diffuse(impulse), reached)
        return np.where(reached, np.maximum(result - result[nodes, columns], 0), np.inf).T

    def _from_one_per_component(self, sources: HeatSources, reached: Bools) -> Floats:
        components = self.domain.extent.components
        impulse = sources.spread(np.full(len(sources.nodes), SOURCE_HEAT), len(components))
        result = self.integrate(impulse, self.diffuse(impulse), reached[:, None])
        heights = np.zeros(len(self.domain.extent.spacing))
        heights[components[sources.nodes[:, 0]]] = sources.sample(result) - sources.offsets
        return result - heights.take(components)[:, None]

    def _from_several(self, sources: HeatSources, reached: Bools) -> Floats:
        count = len(reached)
        # Sources warm each other. Turning the crowded ones down brings all to one temperature.
        crowding = sources.sample(self.diffuse(sources.spread(np.ones(len(sources.nodes)), count)))
        strengths = SOURCE_HEAT / np.where(crowding > 0, np.maximum(crowding, COLD), 1)
        impulse = sources.spread(strengths, count)
        heat = self.diffuse(impulse)
        result = self.integrate(impulse, heat, reached[:, None])
        # The sources come out at different heights. Heat carries each one's height over the area
        # that it warms most, which levels them all with no new factorisation.
        heights = sources.sample(result) - sources.offsets
        carried = self.diffuse(sources.spread(strengths * heights, count))
        return result - carried / np.maximum(heat, COLD)

    def _from_pinned(self, sources: Bools, reached: Bools) -> Floats:
        """With smoothing, sources overlap too much to level, so both systems hold them fixed."""
        pinned, held = sources | ~reached, SOURCE_HEAT * sources[:, None]
        inflow = -(self.domain.heat_laplacian @ held)
        heat, dirichlet = self.factor_heat(pinned).solve(inflow) + held, None
        if self.boundary != "neumann":
            dirichlet = self.factor_heat(pinned | self.domain.on_boundary).solve(inflow) + held
        return self.factor_poisson(pinned).solve(self.divergence(heat, dirichlet, reached[:, None]))
