"""Draw a photograph's colors against the candidate lights and their scores."""

from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure

from ccwb.color import curves
from ccwb.color.spaces import xyz_to_xy
from ccwb.color.temperature import temperature_and_tint
from ccwb.estimators.base import Candidates
from ccwb.estimators.histograms import coordinates
from ccwb.report.escaping import for_terminal
from ccwb.sample import Sample

_MOST_POINTS = 4000


def draw_plot(
    file: BinaryIO,
    title: str,
    sample: Sample,
    light: np.ndarray,
    candidates: Candidates | None,
    to_xyz: np.ndarray | None,
) -> None:
    """Write to `file` a PNG of the sample's colors, the estimated light and any candidates.

    All colors are in the same RGB, which `to_xyz` describes if it is known.
    """
    figure = Figure(figsize=(12, 5.5) if candidates else (6.5, 5.5), layout="constrained")
    figure.suptitle(for_terminal(title), parse_math=False)
    plane = figure.add_subplot(1, 2 if candidates else 1, 1, xlabel="log(R/G)", ylabel="log(B/G)")
    colors = sample.colors[:: max(1, len(sample.colors) // _MOST_POINTS)]
    shown = colors / light
    shown = curves.SRGB.encode(0.8 * shown / shown.max(axis=1, keepdims=True))
    x, y = coordinates(colors, "log")
    plane.scatter(x, y, c=shown, s=6, linewidths=0, label="pixels")
    center = coordinates(light[None], "log")[:, 0]
    plane.set(xlim=center[0] + [-2, 2], ylim=center[1] + [-2, 2], facecolor="0.3", aspect="equal")

    if candidates:
        order = np.argsort(candidates.scores)
        lights, scores = np.maximum(candidates.lights[order], 1e-6), candidates.scores[order]
        size = 30 if len(lights) < 200 else 5
        x, y = coordinates(lights, "log")
        points = plane.scatter(
            x, y, c=scores, s=size, edgecolors="k", linewidths=0.3, label="candidate lights"
        )
        figure.colorbar(points, label="score")
        curve = figure.add_subplot(1, 2, 2, ylabel="score")
        curve.set_xlabel("log(R/B)" if to_xyz is None else "mired")
        curve.scatter([_warmth(each, to_xyz) for each in lights], scores, c=scores, s=size)
        curve.axvline(_warmth(light, to_xyz), color="red")
    plane.plot(*center, "+", color="red", markersize=18, markeredgewidth=2, label="estimate")
    plane.legend(loc="lower left")
    figure.savefig(file, format="png", metadata={"Software": "ccwb"})


def _warmth(light: np.ndarray, to_xyz: np.ndarray | None) -> float:
    if to_xyz is None:
        return float(np.log(light[0] / light[2]))
    return 1e6 / temperature_and_tint(xyz_to_xy(to_xyz @ light))[0]
