"""The heat method (Crane, Weischedel and Wardetzky), for any domain that supplies its operators."""

from dataclasses import dataclass

import numpy as np

from ..linalg.factor import Elimination, Factor
from ..util import memory
from ..util.arrays import Bools, Floats, Ints, mask_of
from ..util.errors import warn_underflow
from ..util.progress import Steps
from .domain import Domain, HeatSources

BOUNDARIES = ("neumann", "dirichlet", "averaged")

# Heat falls by e over each √t, and float64 spans e^±708. Sources start hot to use both halves of
# that range, and t is raised on a component that is too long for it.
_SOURCE_HEAT = 1e200
_MOST_DECAY_LENGTHS = 650
# Beyond this many diameters, more time changes nothing but the rounding error.
_LONGEST_DIFFUSION = 100
_COLD = 1e-305
_SHORTEST = 1e-3  # once its components sum to 1, only a vector of nothing is shorter
_BATCH_VALUES = 1 << 19  # nodes × sources that are solved together


@dataclass(frozen=True)
class HeatOptions:
    time_factor: float  # heat flows for this many squared edge lengths
    boundary: str  # one of BOUNDARIES

    @property
    def smooths(self) -> bool:
        return self.time_factor > 1


class HeatMethod:
    """Factors a domain's systems once, and answers for any sources."""

    def __init__(self, domain: Domain, options: HeatOptions) -> None:
        self._domain = domain
        self._smoothing = options.smooths
        self._boundary = options.boundary if domain.on_boundary.any() else "neumann"
        diffusion_length = np.clip(
            np.sqrt(options.time_factor) * domain.extent.spacing,
            domain.extent.diameter / _MOST_DECAY_LENGTHS,
            domain.extent.diameter * _LONGEST_DIFFUSION,
        )
        self._loose = domain.mass == 0
        self._cooling = domain.mass / np.where(
            self._loose, 1, diffusion_length[domain.extent.components] ** 2
        )

    def prepare(self) -> Steps[None]:
        domain = self._domain
        yield "Ordering", 0.0
        self._plan = Elimination(domain.laplacian, domain.points)
        memory.require_bytes(self.nbytes, f"{len(self._loose):,} nodes")
        yield "Factoring heat flow", 0.4
        self._neumann = self._factor_heat(self._loose)
        if self._boundary != "neumann":
            yield "Factoring heat flow at borders", 0.6
            self._dirichlet = self._factor_heat(self._loose | domain.on_boundary)
        yield "Factoring distance", 0.7
        grounds = np.empty(len(domain.extent.spacing), dtype=np.intp)
        grounds[domain.extent.components] = np.arange(len(domain.extent.components))
        self._poisson = self._factor_poisson(mask_of(grounds, len(domain.extent.components)))

    @property
    def nbytes(self) -> int:
        """An estimate of the memory held."""
        domain = self._domain
        entries = domain.gradient.nnz + domain.divergence.nnz + 3 * domain.laplacian.nnz
        return 12 * entries + self._plan.factor_bytes * (3 + (self._boundary != "neumann"))

    def distance(self, sources: HeatSources) -> Floats:
        """Distance from the nearest seed; inf on parts that have none."""
        components = self._domain.extent.components
        source_components = components[sources.nodes[:, 0]]
        sources_in_component = np.bincount(
            source_components, minlength=len(self._domain.extent.spacing)
        )
        reached = (sources_in_component > 0).take(components)
        at_nodes = sources.offsets == 0
        if sources_in_component.max() == 1:
            result = self._from_one_per_component(sources, reached)
        elif self._smoothing and at_nodes.all():
            result = self._from_pinned(mask_of(sources.nodes[:, 0], len(components)), reached)
        else:
            result = self._from_several(sources, reached)
        result = np.where(reached, np.maximum(result[:, 0], 0), np.inf)
        result[sources.nodes[at_nodes, 0]] = 0
        return result

    def distance_from_each(self, nodes: Ints) -> Steps[Floats]:
        """One row of distances for each node."""
        rows = np.empty((len(nodes), len(self._loose)))
        width = max(_BATCH_VALUES // len(self._loose), 8)
        for start in range(0, len(nodes), width):
            yield "Measuring", start / len(nodes)
            rows[start : start + width] = self._from_each(nodes[start : start + width])
        return rows

    def _from_each(self, nodes: Ints) -> Floats:
        components, columns = self._domain.extent.components, np.arange(len(nodes))
        reached = components[:, None] == components[nodes]
        impulse = np.zeros(reached.shape)
        impulse[nodes, columns] = _SOURCE_HEAT
        result = self._integrate(impulse, self._neumann.solve(impulse), reached)
        return np.where(reached, np.maximum(result - result[nodes, columns], 0), np.inf).T

    def _from_one_per_component(self, sources: HeatSources, reached: Bools) -> Floats:
        components = self._domain.extent.components
        impulse = sources.spread(np.full(len(sources.nodes), _SOURCE_HEAT), len(components))
        result = self._integrate(impulse, self._neumann.solve(impulse), reached[:, None])
        heights = np.zeros(len(self._domain.extent.spacing))
        heights[components[sources.nodes[:, 0]]] = sources.sample(result) - sources.offsets
        return result - heights.take(components)[:, None]

    def _from_several(self, sources: HeatSources, reached: Bools) -> Floats:
        count = len(reached)
        # Sources warm each other. Turning the crowded ones down brings all to one temperature.
        crowding = sources.sample(
            self._neumann.solve(sources.spread(np.ones(len(sources.nodes)), count))
        )
        strengths = _SOURCE_HEAT / np.maximum(
            crowding, _COLD, where=crowding > 0, out=np.ones(len(crowding))
        )
        impulse = sources.spread(strengths, count)
        heat = self._neumann.solve(impulse)
        result = self._integrate(impulse, heat, reached[:, None])
        # The sources come out at different heights. Heat carries each one's height over the area
        # that it warms most, which levels them all with no new factorisation.
        heights = sources.sample(result) - sources.offsets
        carried = self._neumann.solve(sources.spread(strengths * heights, count))
        return result - carried / np.maximum(heat, _COLD)

    def _from_pinned(self, pinned_nodes: Bools, reached: Bools) -> Floats:
        """With smoothing, sources overlap too much to level, so both systems hold them fixed."""
        pinned = pinned_nodes | ~reached
        held = _SOURCE_HEAT * pinned_nodes[:, None]
        inflow = -(self._domain.heat_laplacian @ held)
        heat = self._factor_heat(pinned).solve(inflow) + held
        absorbed = None
        if self._boundary != "neumann":
            absorbed = self._factor_heat(pinned | self._domain.on_boundary).solve(inflow) + held
        return self._factor_poisson(pinned).solve(
            self._divergence(heat, absorbed, reached[:, None])
        )

    def _integrate(self, impulse: Floats, heat: Floats, reached: Bools) -> Floats:
        """Steps II and III, from the heat that `impulse` gives with Neumann boundaries."""
        absorbed = None
        if self._boundary != "neumann":
            # A source on the boundary stays hot.
            held = np.where((impulse > 0) & self._domain.on_boundary[:, None], heat, 0)
            absorbed = self._dirichlet.solve(impulse - self._domain.heat_laplacian @ held) + held
        return self._poisson.solve(self._divergence(heat, absorbed, reached))

    def _divergence(self, heat: Floats, absorbed: Floats | None, reached: Bools) -> Floats:
        """Step II: the divergence of the unit field that points away from the heat."""
        domain = self._domain
        if ((np.abs(heat) < _COLD) & reached & ~self._loose[:, None]).any():
            warn_underflow()
        if absorbed is not None and self._boundary == "averaged":
            heat = heat + absorbed
        field = self._unit_gradient(heat)
        if absorbed is not None and self._boundary == "dirichlet":
            # Where boundaries absorb everything, Neumann heat still knows the way.
            field = self._unit_gradient(absorbed, field)
        return -(domain.divergence @ field)

    def _unit_gradient(self, heat: Floats, otherwise: Floats | None = None) -> Floats:
        """Where the heat is level, the result is `otherwise`, or 0."""
        field, end = self._domain.gradient @ heat, 0
        for components, elements in self._domain.blocks:
            start, end = end, end + components * elements
            vectors = field[start:end].reshape(components, -1)
            # Squares of these would overflow near the sources and underflow far from them.
            vectors /= np.abs(vectors).sum(axis=0) + _COLD
            lengths = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
            vectors /= np.maximum(lengths, _SHORTEST)
            if otherwise is not None:
                np.copyto(
                    vectors, otherwise[start:end].reshape(components, -1), where=lengths < _SHORTEST
                )
        return field

    def _factor_heat(self, pinned: Bools) -> Factor:
        return self._plan.factor(self._domain.heat_laplacian.data, self._cooling, pinned)

    def _factor_poisson(self, pinned: Bools) -> Factor:
        return self._plan.factor(self._domain.laplacian.data, np.zeros(len(pinned)), pinned)
