"""Pixels out of Pillow."""

import numpy as np
from PIL import Image

from ccwb.images.picture import strips


def to_array(image: Image.Image) -> np.ndarray:
    """A writable copy, made in strips: `np.array(image)` would hold the pixels three times."""
    width, height = image.size
    pixels = np.empty((height, width, len(image.getbands())), np.uint8)
    for rows in strips(height, width):
        pixels[rows] = np.asarray(image.crop((0, rows.start, width, rows.stop)))
    return pixels
