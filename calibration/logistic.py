"""Fit a logistic regression."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def fitted(clues: np.ndarray, truth: np.ndarray, weights: np.ndarray, ridge: float) -> np.ndarray:
    """Return a slope for each column of `clues`, and then the bias, that give the truth's logit."""
    mean, scale = clues.mean(axis=0), clues.std(axis=0) + 0.05
    clues = (clues - mean) / scale

    def cost(values: np.ndarray) -> tuple[float, np.ndarray]:
        slopes, logits = values[:-1], clues @ values[:-1].astype(clues.dtype) + values[-1]
        surprise = weights @ (np.logaddexp(0, logits) - truth * logits)
        errors = weights * (expit(logits) - truth)
        gradient = np.append(errors.astype(clues.dtype) @ clues + ridge * slopes, errors.sum())
        return surprise + ridge / 2 * slopes @ slopes, gradient

    values = minimize(cost, np.zeros(len(mean) + 1), jac=True, method="L-BFGS-B").x
    slopes = values[:-1] / scale
    return np.append(slopes, values[-1] - slopes @ mean).astype(np.float32)
