"""How likely each scene is to be lit by lamps, going by its subject alone.

Real warm casts are found in kitchens and on plates; the same warmth on a meadow is the sun. So the
casts that are added in training must depend on the scene as real ones do.
"""

import numpy as np
import torch

from calibration.rendered.model import Model
from calibration.rendered.photographs import Photographs
from ccwb.estimators.auto.rendered import network

_RIDGE = 2000
_SCORES = -0.005, 0.05  # below the first nearly all are outdoors, above the second indoors


@torch.no_grad()
def lamplight_of(photographs: Photographs) -> np.ndarray:
    """Return how likely each photograph's scene is to be lit by lamps, from 0 to 1.

    The answer is a linear fit from the pretrained features of gray copies to the warm casts.
    """
    model, rows = Model().eval(), []
    for batch in np.array_split(photographs.pixels, len(photographs.pixels) // 64):
        gray = torch.from_numpy((batch.mean(axis=3, dtype=np.float32) - 127) / 128)
        stages = network.backbone(model, gray[..., None].repeat(1, 1, 1, 3))
        rows.append(torch.cat([stage.float().mean((1, 2)) for stage in stages], 1))
    features = torch.cat(rows).numpy().astype(float)
    features = (features - features.mean(axis=0)) / features.std(axis=0)

    is_lamplit = photographs.are_lamplit
    known = is_lamplit | np.isin(photographs.labels, ("likely-fine", "fine"))
    inputs, targets = features[known], is_lamplit[known] - is_lamplit[known].mean()
    weights = np.linalg.solve(
        inputs.T @ inputs + _RIDGE * np.eye(inputs.shape[1]), inputs.T @ targets
    )
    return np.interp(features @ weights, _SCORES, (0, 1))
