"""Draw sheets of paper as a camera sees them under a white light, at random."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from scipy.interpolate import CubicSpline

from calibration.rendered import graphics
from calibration.rendered.casts import Random, smooth_noise, stored
from ccwb.estimators.auto.rendered.features import SIDE

_PAGE = 448
_INKS = (20, 20, 22), (45, 45, 48), (25, 35, 110), (90, 90, 92)


def photographed(random: Random, photographs: np.ndarray) -> np.ndarray:
    """Return a view of a page that is unevenly lit, and may lie askew on something else."""
    page = _page(random, photographs).convert("RGBA")
    reach = random.uniform(-0.25, 0.02) if random.uniform() < 0.6 else random.uniform(0, 0.18)
    corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * (0.5 + reach) + 0.5
    quad = (_PAGE * (corners + random.normal(0, 0.025, (4, 2)))).ravel().tolist()
    page = page.transform(page.size, Image.Transform.QUAD, quad, Image.Resampling.BILINEAR)
    table = Image.fromarray(photographs[random.integers(len(photographs))])
    left, top = random.uniform(0, 90, 2)
    image = table.resize(page.size, box=(left, top, left + 36, top + 36))
    image.paste(page, mask=page)
    image = image.filter(ImageFilter.BoxBlur(random.uniform(0, 1.5))).resize((SIDE, SIDE))

    slope = np.linspace(0, 1, SIDE)[:: random.choice([-1, 1])] ** random.uniform(1, 5)
    blotches = random.uniform(0.02, 0.1) * smooth_noise(random)
    shading = np.exp(blotches - random.uniform(0, 0.7) * slope)
    shading *= random.uniform(0.65, 1) / shading.max()
    grain = random.normal(0, random.uniform(0.002, 0.012), (SIDE, SIDE, 1))
    return stored(np.asarray(image) / 255 * shading[..., None] + grain)


def _page(random: Random, photographs: np.ndarray) -> Image.Image:
    pen = ImageDraw.Draw(page := Image.new("RGB", (_PAGE, _PAGE), "white"))
    ink, size = _INKS[random.integers(len(_INKS))], int(random.integers(7, 30))
    margin, spacing = random.uniform(5, 70), size * random.uniform(1.15, 2.2)
    is_ruled, is_ragged, by_hand = random.uniform(size=3) < (0.25, 0.5, 0.4)
    if by_hand:
        size, spacing = 2 * size, 2 * spacing
    for top in np.arange(random.uniform(5, 60), _PAGE * random.uniform(0.6, 1), spacing).tolist():
        width = (_PAGE - 2 * margin) * random.uniform(0.3 if is_ragged else 0.95, 1)
        if random.uniform() < 0.85:
            (_scrawl if by_hand else graphics.write)(pen, random, (margin, top), width, size, ink)
        if is_ruled:
            pen.line((0, top, _PAGE, top), (140, 150, 175))
    if random.uniform() < 0.2:
        figure = Image.fromarray(photographs[random.integers(len(photographs))])
        page.paste(figure, tuple(random.integers(0, _PAGE - 128, 2).tolist()))
    return page


def _scrawl(
    pen: ImageDraw.ImageDraw,
    random: Random,
    start: tuple[float, float],
    width: float,
    size: int,
    ink: graphics.Color,
) -> None:
    """Draw a line of what passes for handwriting: each word is a curve through random points."""
    left, top = start
    while left < start[0] + width:
        count = int(random.integers(4, 16))
        steps = np.arange(count)[:, None] * (0.17, 0) + random.normal(0, (0.12, 0.22), (count, 2))
        curve = CubicSpline(range(count), steps)(np.linspace(0, count - 1, 6 * count))
        pen.line((size * curve + (left, top)).ravel().tolist(), ink, 1 + size // 16)
        left += size * (0.17 * count + random.uniform(0.4, 1))
