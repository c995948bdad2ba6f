"""From one numbering of vertices to another, and values back again."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Ints


@dataclass(frozen=True)
class VertexMap:
    """Several vertices may share a new number. With no `numbers`, each keeps its own."""

    numbers: Ints | None = None
    is_partial: bool = False  # some are left out, and have the number -1

    @classmethod
    def keeping(cls, kept: Ints, count: int) -> "VertexMap":
        numbers = np.full(count, -1, dtype=np.intp)
        numbers[kept] = np.arange(len(kept))
        return cls(numbers, is_partial=True)

    def forward(self, vertices: Ints) -> Ints:
        return vertices if self.numbers is None else self.numbers.take(vertices)

    def back(self, values: np.ndarray, missing: float = np.inf) -> np.ndarray:
        """Along the last axis. A vertex that was left out gets `missing`."""
        if self.numbers is None:
            return values
        values = values.take(self.numbers, axis=-1)
        return np.where(self.numbers < 0, missing, values) if self.is_partial else values
