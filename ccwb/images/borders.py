"""What surrounds a picture says nothing of its light: a frame, a letterbox, a scanner's lid."""

from dataclasses import replace

import numpy as np

from ccwb.sample import Sample, channel_max, channel_min, lightness

_FLAT = 0.015  # a difference of lightness
_RINGING = 8
# Differences of the square root of linear light. A lid is less even than a drawn frame.
_BLANK, _NEUTRAL, _PAPER = 0.05, 0.06, 0.8
_ANGLES = np.radians(np.arange(-45, 45, 0.5))
_SMALLEST = 0.03  # of the glass


def without_border(sample: Sample) -> Sample:
    """Return the sample with the picture's outline, and with nothing usable outside it."""
    height, width = sample.usable.shape
    top, bottom = _between_bands(sample.pixels)
    left, right = _between_bands(sample.pixels.swapaxes(0, 1))
    usable = np.zeros_like(sample.usable)
    usable[top:bottom, left:right] = sample.usable[top:bottom, left:right]
    outline = find_print(sample.pixels) if sample.visible.all() else None
    if outline is not None:
        usable &= replace(sample, outline=outline).inside_outline()
    elif (bottom - top, right - left) != (height, width):
        outline = np.array([(left, top), (left, bottom), (right, bottom), (right, top)], float)
    return replace(sample, usable=usable, outline=outline) if usable.any() else sample


def _between_bands(pixels: np.ndarray) -> tuple[int, int]:
    """Return the first row and the end of the picture between two flat bands.

    If the top and the bottom have no such bands, that is all the rows.
    """
    height = len(pixels)
    if height >= 16 and (white := max(pixels[0].max(), pixels[height // 2].max())) > 0:
        color = _middle(pixels[0])
        first, last = (_flat_lines(side, color, max(white, 0.2)) for side in (pixels, pixels[::-1]))
        if first and last and first + last < 0.9 * height:
            return first + 1, height - last - 1  # the line after a band is part border too
    return 0, height


def _flat_lines(pixels: np.ndarray, color: np.ndarray, white: float) -> int:
    """Return how many of the first lines have `color`, counting those that JPEG disturbed."""
    flat = 0
    for count, line in enumerate(pixels):
        differences = channel_max(np.abs(lightness(line / white) - lightness(color / white)))
        if flat == count and np.mean(differences > _FLAT) <= 0.02:
            flat += 1
        elif not flat or count >= flat + _RINGING or _middle(differences) > 2 * _FLAT:
            return count
    return len(pixels)


def _middle(values: np.ndarray) -> np.ndarray:
    """Return the median without `np.median`, whose import takes as long as a small picture."""
    return np.sort(values, axis=0)[len(values) // 2]


def find_print(pixels: np.ndarray) -> np.ndarray | None:
    """Return a print's corners as (x, y), counterclockwise from the top left, or None."""
    if min(pixels.shape[:2]) < 32 or (lid := _lid_color(pixels)) is None:
        return None
    roots = lightness(pixels)
    blank = channel_max(np.abs(roots - lid)) < _BLANK
    darkest = channel_min(roots)
    blank |= (darkest > _PAPER) & (channel_max(roots) - darkest < _NEUTRAL)  # a white border
    content = _without_dust(~blank)
    if content.mean() < _SMALLEST:
        return None

    content = _spanned(content) | _spanned(content.T).T  # parts of it may look like the lid
    axes = _axes_of(content)
    points = axes @ (np.nonzero(content)[::-1] + np.array(0.5))
    spans = np.array([_span(along) for along in points])
    inside = points[:, ((points >= spans[:, :1]) & (points <= spans[:, 1:])).all(axis=0)]
    sizes = spans[:, 1] - spans[:, 0]
    # How much of a narrow band inside each edge is picture. A sky may be blank along one.
    edges = [
        np.count_nonzero(np.abs(along - end) < 4) / (4 * length)
        for along, span, length in zip(inside, spans, sizes[::-1], strict=True)
        for end in span
    ]
    is_rectangle = sorted(edges)[1] > 0.6 and inside.shape[1] > 0.6 * sizes.prod()
    if not is_rectangle or inside.shape[1] < 0.93 * points.shape[1]:
        return None
    (left, right), (top, bottom) = spans
    return np.array([(left, top), (left, bottom), (right, bottom), (right, top)]) @ axes


def _lid_color(pixels: np.ndarray) -> np.ndarray | None:
    """Return the neutral color that fills two sides of the picture or more, or None."""
    colors = []
    for side in map(lightness, (pixels[1], pixels[-2], pixels[:, 1], pixels[:, -2])):
        color = np.sort(side, axis=0)[len(side) // 2]
        if np.ptp(color) < _NEUTRAL and np.mean(channel_max(np.abs(side - color)) < _BLANK) > 0.8:
            colors.append(color)
    for color in colors:
        if len(alike := [c for c in colors if np.abs(c - color).max() < _BLANK]) > 1:
            return np.mean(alike, axis=0)
    return None


def _without_dust(mask: np.ndarray) -> np.ndarray:
    """Take a pixel off every edge, and with it specks and the shadow of the paper."""
    for _ in range(2):
        padded = np.pad(mask, ((1, 1), (0, 0)), mode="edge")
        mask = (padded[:-2] & padded[1:-1] & padded[2:]).T
    return mask


def _spanned(mask: np.ndarray) -> np.ndarray:
    """Return the mask with each column filled from its first mark to its last."""
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def _axes_of(content: np.ndarray) -> np.ndarray:
    """Return the axes of the smallest rectangle around a mask, as rows."""
    rows = np.flatnonzero(content.any(axis=1))
    ends = content[rows].argmax(axis=1), content.shape[1] - 1 - content[rows, ::-1].argmax(axis=1)
    rim = np.stack([np.concatenate(ends), np.tile(rows, 2)])
    cosines, sines = np.cos(_ANGLES), np.sin(_ANGLES)
    axes = np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)
    return axes[np.ptp(axes @ rim, axis=2).prod(axis=1).argmin()]


def _span(positions: np.ndarray) -> tuple[float, float]:
    """Return the range in which positions lie thick, which leaves out a caption."""
    start = positions.min()
    counts = np.bincount(((positions - start) / 2).astype(int))
    thick = np.flatnonzero(counts > 0.3 * counts.max())
    return start + 2 * thick[0], min(start + 2 * thick[-1] + 2, positions.max())
