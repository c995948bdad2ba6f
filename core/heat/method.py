"""The heat method (Crane, Weischedel and Wardetzky), for any domain that supplies its operators.

I. Let heat flow from the sources for a short time t: (M/t + L) u = δ.
II. Take the unit field that points away from the heat: X = −∇u / |∇u|.
III. Find the function whose gradient fits that field best: L φ = ∇·X.
"""

from dataclasses import dataclass

import numpy as np

from ..linalg.factor import Elimination, Factor
from ..util import memory
from ..util.arrays import Bools, Floats, mask_of
from ..util.errors import warn_underflow
from ..util.progress import Steps
from .domain import Domain

BOUNDARIES = ("neumann", "dirichlet", "averaged")

# Heat falls by e over each √t, and float64 spans e^±708. Sources start hot to use both halves of
# that range, and t is raised on a component that is too long for it.
SOURCE_HEAT, COLD = 1e200, 1e-305
MOST_DECAY_LENGTHS = 650
# Beyond this many diameters, more time changes nothing but the rounding error.
_LONGEST_DIFFUSION = 100
_SHORTEST = 1e-3  # once its components sum to 1, only a vector of nothing is shorter


@dataclass(frozen=True)
class HeatOptions:
    time_factor: float  # heat flows for this many squared edge lengths
    boundary: str  # one of BOUNDARIES

    @property
    def smooths(self) -> bool:
        return self.time_factor > 1


class HeatMethod:
    """Factors a domain's systems once. Each column of an array is one query."""

    def __init__(self, domain: Domain, options: HeatOptions) -> None:
        self.domain, self.options, extent = domain, options, domain.extent
        self.boundary = options.boundary if domain.on_boundary.any() else "neumann"
        diffusion_length = np.clip(
            np.sqrt(options.time_factor) * extent.spacing,
            extent.diameter / MOST_DECAY_LENGTHS,
            extent.diameter * _LONGEST_DIFFUSION,
        )
        self._loose = domain.mass == 0
        time = np.where(self._loose, 1, diffusion_length[extent.components] ** 2)
        self._cooling = domain.mass / time

    def prepare(self) -> Steps[None]:
        domain, components = self.domain, self.domain.extent.components
        yield "Ordering", 0.0
        self._plan = Elimination(domain.laplacian, domain.points)
        memory.require_bytes(self.nbytes, f"{len(components):,} nodes")
        yield "Factoring heat flow", 0.4
        self._neumann = self.factor_heat(self._loose)
        if self.boundary != "neumann":
            yield "Factoring heat flow at borders", 0.6
            self._dirichlet = self.factor_heat(self._loose | domain.on_boundary)
        yield "Factoring distance", 0.7
        grounds = np.empty(len(domain.extent.spacing), dtype=np.intp)
        grounds[components] = np.arange(len(components))
        self._poisson = self.factor_poisson(mask_of(grounds, len(components)))

    @property
    def nbytes(self) -> int:
        """An estimate of the memory held."""
        domain = self.domain
        entries = domain.gradient.nnz + domain.divergence.nnz + 3 * domain.laplacian.nnz
        return 12 * entries + self._plan.factor_bytes * (3 + (self.boundary != "neumann"))

    def diffuse(self, impulse: Floats) -> Floats:
        """Step I, with Neumann boundaries."""
        return self._neumann.solve(impulse)

    def divergence(self, heat: Floats, dirichlet: Floats | None, reached: Bools) -> Floats:
        """Step II, from the heat under Neumann boundaries and under Dirichlet ones."""
        if ((np.abs(heat) < COLD) & reached & ~self._loose[:, None]).any():
            warn_underflow()
        if dirichlet is not None and self.boundary == "averaged":
            heat = heat + dirichlet
        field = self._unit_gradient(heat)
        if dirichlet is not None and self.boundary == "dirichlet":
            # Where boundaries absorb everything, Neumann heat still knows the way.
            field = self._unit_gradient(dirichlet, field)
        return -(self.domain.divergence @ field)

    def integrate(self, impulse: Floats, heat: Floats, reached: Bools) -> Floats:
        """Step III, for the heat that `impulse` gave. The result is distance up to a constant."""
        dirichlet = None
        if self.boundary != "neumann":
            # A source on the boundary stays hot.
            held = np.where((impulse > 0) & self.domain.on_boundary[:, None], heat, 0)
            dirichlet = self._dirichlet.solve(impulse - self.domain.heat_laplacian @ held) + held
        return self._poisson.solve(self.divergence(heat, dirichlet, reached))

    def factor_heat(self, pinned: Bools) -> Factor:
        return self._plan.factor(self.domain.heat_laplacian.data, self._cooling, pinned)

    def factor_poisson(self, pinned: Bools) -> Factor:
        return self._plan.factor(self.domain.laplacian.data, np.zeros(len(pinned)), pinned)

    def _unit_gradient(self, heat: Floats, otherwise: Floats | None = None) -> Floats:
        """Where the heat is level, the result is `otherwise`, or 0."""
        field, end = self.domain.gradient @ heat, 0
        for components, elements in self.domain.blocks:
            start, end = end, end + components * elements
            vectors = field[start:end].reshape(components, -1)
            # Squares of these would overflow near the sources and underflow far from them.
            vectors /= np.abs(vectors).sum(axis=0) + COLD
            lengths = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
            vectors /= np.maximum(lengths, _SHORTEST)
            if otherwise is not None:
                fallback = otherwise[start:end].reshape(components, -1)
                np.copyto(vectors, fallback, where=lengths < _SHORTEST)
        return field
