"""Pick one light from the probabilities of many.

D. H. Brainard and W. T. Freeman, "Bayesian color constancy", JOSA A 14(7), 1997.
"""

from typing import Literal

import numpy as np

Solution = Literal["map", "mmse"]


def normalized(log_scores: np.ndarray) -> np.ndarray:
    weights = np.exp(log_scores - log_scores.max())
    return weights / weights.sum()


def solve(lights: np.ndarray, posterior: np.ndarray, solution: Solution) -> np.ndarray:
    """`lights` has rows that sum to 1."""
    return lights[posterior.argmax()] if solution == "map" else posterior @ lights
