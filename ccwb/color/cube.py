"""Any smooth change of color as one table, so that a costly one is as quick as a simple one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_CELLS = 40


@dataclass(frozen=True, eq=False)
class Cube:
    """Linear colors at the nodes of a grid from 0 to `top`, whose steps are even in square roots.

    A color is blended from four nodes, by its place in linear light. So a matrix is reproduced
    exactly, and a gray comes from gray nodes alone. kernel/chain.h has the twin.
    """

    nodes: np.ndarray  # (side, side, side, 4), of which the kernel needs the fourth as padding
    top: float

    @classmethod
    def of(cls, change: Callable[[np.ndarray], np.ndarray], top: float) -> "Cube":
        """Return the table of a function from planes to planes."""
        levels = (top * np.linspace(0, 1, _CELLS + 1) ** 2).astype(np.float32)
        nodes = np.zeros((*[_CELLS + 1] * 3, 4), np.float32)
        changed = change(np.array(np.meshgrid(levels, levels, levels, indexing="ij")))
        nodes[..., :3] = np.moveaxis(changed, 0, -1)
        return cls(nodes, top)

    @property
    def cells(self) -> int:
        return len(self.nodes) - 1

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        squared = (planes * np.float32(1 / self.top)).clip(0, 1) * np.float32(self.cells**2)
        cell = np.floor(np.minimum(np.sqrt(squared), self.cells - 1))
        r, g, b = shares = (squared - cell * cell) / (2 * cell + 1)
        red, green, blue = (self.cells + 1) ** 2, self.cells + 1, 1
        corner = (cell[0] * red + cell[1] * green + cell[2]).astype(np.intp)
        high, low = shares.max(axis=0), shares.min(axis=0)
        middle = np.maximum(np.minimum(r, g), np.minimum(np.maximum(r, g), b))
        last = corner + (red + green + blue)
        second = corner + np.where(r == high, red, np.where(g == high, green, blue))
        third = last - np.where(b == low, blue, np.where(g == low, green, red))
        flat = self.nodes.reshape(-1, 4)
        one, two, three, four = (
            np.moveaxis(flat.take(at, axis=0)[..., :3], -1, 0).copy()
            for at in (corner, second, third, last)
        )
        return one + (two - one) * high + (three - two) * middle + (four - three) * low
