"""A frame that is all foliage, sky or skin shows nothing but that, and must not be made gray."""

import numpy as np

from ccwb.color.chroma import chroma_of
from ccwb.color.spaces import SRGB_TO_XYZ, XYZ_TO_WORKING
from ccwb.estimators.auto.ensemble import Posterior
from ccwb.estimators.auto.views import Views

# Each runs from a pale to a deep form, in linear sRGB under a white light.
_FAMILIAR = {
    "foliage": ((0.2, 0.28, 0.1), (0.06, 0.25, 0.02)),
    "dry foliage": ((0.2, 0.28, 0.1), (0.22, 0.3, 0.02)),
    "sky": ((0.42, 0.56, 0.8), (0.06, 0.22, 0.8)),
    "skin": ((0.7, 0.47, 0.38), (0.33, 0.14, 0.07)),
}
_PALE, _DEEP = chroma_of(
    np.array(list(_FAMILIAR.values())) @ (XYZ_TO_WORKING @ SRGB_TO_XYZ).T
).swapaxes(0, 1)
_DAYLIGHT = np.array([0.1, 0.0])  # about 5700 K, the median of the training lights
_ANY_LIGHT = np.diag([0.2, 0.03]) ** 2
_SURE = 8.0  # as a logit


def tempered(belief: Posterior, views: Views, *, rendered: bool) -> Posterior:
    """Give way to daylight, or to the camera's own balance, where the frame is one such color."""
    usable = views.usable[0]
    blocks = (views.pixels[0] * usable).reshape(3, 16, 4, 16, 4).sum(axis=(2, 4)).reshape(3, -1).T
    blocks = np.maximum(blocks, 1e-9)
    chroma, weights = chroma_of(blocks), blocks.sum(axis=1)
    center = np.average(chroma, axis=0, weights=weights)
    variety = np.sqrt(np.average(((chroma - center) ** 2).sum(axis=1), weights=weights))

    assumed = np.zeros(2) if rendered else _DAYLIGHT
    offsets, spans = center - assumed - _PALE, _DEEP - _PALE
    along = np.clip((offsets * spans).sum(axis=1) / (spans**2).sum(axis=1), 0, 1)
    distance = np.linalg.norm(offsets - along[:, None] * spans, axis=1).min()
    share = float(
        np.interp(variety, (0.03, 0.06), (1, 0)) * np.interp(distance, (0.08, 0.16), (1, 0))
    )
    return belief._replace(
        mean=belief.mean + share * (assumed - belief.mean),
        covariance=belief.covariance + share * _ANY_LIGHT,
        flag=belief.flag if rendered else belief.flag - share * (belief.flag + _SURE),
    )
