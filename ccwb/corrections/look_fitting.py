"""Learn a camera's look from a raw and the preview that the camera made of it."""

import functools
import itertools

import numpy as np
from PIL import Image

from ccwb.color.curves import SRGB
from ccwb.corrections.camera_look import STOPS, Look
from ccwb.sample import apply_matrix, block_reduce, channel_max, channel_sum

_SIDE, _SIDE_TO_ALIGN = 160, 40  # pixels along the longer side
_CELL = 4  # errors are averaged over so many pixels a side, as the two are a little out of line
_LEAST_SIDE = 48
_ZOOMS = 1.0, 1.03, 1.07, 1.12, 1.4, 1.5, 2.0  # for a corrected lens, a crop mode or a digital zoom
_BLACK, _BLOWN, _OUTLIER = 0.03, 0.98, 0.03  # in the preview's values
_LEAST_LIKENESS, _MOST_ERROR = 0.8, 0.06
# How strongly the curve keeps the standard one's bends and values, and the matrix its colors and
# its gray. The pull on its colors is in proportion to the error that remains.
_STIFFNESS, _HOLD, _PULL, _PULL_ON_GRAY = 0.05, 1e-4, 0.3, 0.1
_LEAST_SLOPE = 0.15  # of the standard curve's, so that no tones merge
_ROUNDS = 3


class UnfitPreview(Exception):
    """No look can be learned from a preview. The message says why."""


def fit_look(developed: np.ndarray, preview: np.ndarray) -> Look:
    """Return the look that leads from a small development to the preview, or raise `UnfitPreview`.

    `developed` is linear sRGB under the camera's own white, with 1 where the sensor clips. The
    `preview` has sRGB's curve, and may be turned, cropped, or have black bars.
    """
    if min(*preview.shape[:2], *developed.shape[:2]) < _LEAST_SIDE:
        raise UnfitPreview("the preview is too small")
    if np.count_nonzero(preview > 2 * _BLACK) < 0.01 * preview.size:
        raise UnfitPreview("the preview is black")
    light, shown = _paired(developed, _without_bars(preview))
    if _colorfulness(shown) < 0.25 * _colorfulness(SRGB.encode(light.clip(0, 1))):
        raise UnfitPreview("the preview is black and white")
    guess = _standard_like(light, shown)
    look = Look(guess.matrix, _curve_between(apply_matrix(guess.matrix, light), shown, guess.curve))
    for _ in range(_ROUNDS):
        matrix = _matrix_between(light, shown, look, guess.matrix)
        look = Look(matrix, _curve_between(apply_matrix(matrix, light), shown, guess.curve))
    missed = _cells(shown - _encoded(apply_matrix(look.matrix, light), look.curve))
    error = np.median(np.abs(missed).mean(axis=1))
    # What the matrix does to gray is a white balance of the camera's, and is taken out again.
    gray = np.linalg.solve(look.matrix, np.ones(3))
    if error > _MOST_ERROR or gray.min() < 0.8 * gray.max() or np.linalg.det(look.matrix) < 0.2:
        raise UnfitPreview("the preview's colors are too far from the raw's")
    return Look(look.matrix * gray, look.curve)


def _without_bars(preview: np.ndarray) -> np.ndarray:
    """Return a preview without black bars of equal width at opposite sides, and their soft rims."""
    for _ in range(2):
        lit = np.flatnonzero(preview.max(axis=(1, 2)) > _BLACK)
        first, last = lit[0], len(preview) - 1 - lit[-1]
        if first and abs(first - last) <= 2 and first + last < 0.7 * len(preview):
            preview = preview[first + 1 : -last - 1]
        preview = preview.swapaxes(0, 1)
    return preview


def _paired(developed: np.ndarray, preview: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the part that both pictures show, turned alike and at one small size."""
    # The preview was reduced after its curve, so the raw is reduced under one too.
    bent = developed / np.sqrt(channel_sum(np.abs(developed)) + 1e-9)[..., None]
    turns, zoom = _alignment(bent[..., 1], preview[..., 1])
    preview = np.rot90(preview, turns)
    size = _size_within(preview, min(_SIDE, max(developed.shape)))
    bent, shown = (
        np.stack([_middle(_image(whole[..., channel]), size, by) for channel in range(3)], axis=-1)
        for whole, by in ((bent, zoom), (preview, 1))
    )
    return bent * channel_sum(np.abs(bent))[..., None], shown


def _alignment(ours: np.ndarray, theirs: np.ndarray) -> tuple[int, float]:
    """Return the quarter turns of `theirs` and the zoom of `ours` that make them most alike."""
    image, trials = _image(ours), []
    image = image.reduce(max(max(ours.shape) // (4 * _SIDE_TO_ALIGN), 1))
    small = _middle(_image(theirs), _size_within(theirs, _SIDE_TO_ALIGN), 1)
    for turns, zoom in itertools.product(range(4), _ZOOMS):
        turned = np.rot90(small, turns)
        pair = _middle(image, np.add(turned.shape[::-1], 2), zoom), turned
        one, other = (each.ravel() - each.mean() for each in pair)
        likeness = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9)
        trials.append((likeness, turns, zoom))
    if max(trials)[0] < _LEAST_LIKENESS:
        raise UnfitPreview("the preview does not match the raw")
    return max(trials)[1:]


def _size_within(pixels: np.ndarray, side: int) -> np.ndarray:
    whole = np.array(pixels.shape[1::-1])
    return np.maximum(np.rint(whole * min(side / whole.max(), 1)), 4)


def _image(plane: np.ndarray) -> Image.Image:
    return Image.fromarray(plane.astype(np.float32))


def _middle(plane: Image.Image, size: np.ndarray, zoom: float) -> np.ndarray:
    """Return the values of a plane's middle, cut and reduced to `size`, without its rim."""
    whole = np.array(plane.size)
    left, top = np.maximum(whole - size * (whole / size).min() / zoom, 0) / 2
    box = left, top, whole[0] - left, whole[1] - top
    small = plane.resize((int(size[0]), int(size[1])), Image.Resampling.BOX, box)
    return np.asarray(small)[1:-1, 1:-1]


def _colorfulness(encoded: np.ndarray) -> float:
    """Return how far colors stray from any one tint, so that a toned picture has next to none."""
    return float(np.sqrt(np.linalg.eigvalsh(np.cov(_cells(encoded).T))[:2].sum().clip(0)))


def _cells(pixels: np.ndarray) -> np.ndarray:
    return block_reduce(np.add, pixels, _CELL).reshape(-1, pixels.shape[-1]) / _CELL**2


def _stops(light: np.ndarray) -> np.ndarray:
    return np.log2(light.clip(2 ** STOPS[0], 1))


def _encoded(light: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Return the curve's values, as `np.interp` would in several times the time."""
    places = (_stops(light) - np.float32(STOPS[0])) / np.float32(STOPS[1] - STOPS[0])
    before, values = places.astype(np.intp), curve.astype(np.float32)
    return values.take(before) + np.diff(values, append=values[-1:]).take(before) * (places % 1)


def _standard_like(light: np.ndarray, shown: np.ndarray) -> Look:
    """Return the standard look at the exposure that is nearest to the preview's."""
    ours, theirs = (
        np.quantile(each[..., 1], np.linspace(0.1, 0.99, 12)) for each in (light, shown)
    )
    return min(_standards(), key=lambda look: np.abs(_encoded(ours, look.curve) - theirs).sum())


@functools.cache
def _standards() -> list[Look]:
    return [Look.standard(2**stops) for stops in np.arange(0, 12, 0.25)]


def _curve_between(light: np.ndarray, shown: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Return the smooth curve that gives the values of `light` the histogram of those `shown`.

    Histograms need no exact alignment. Where the picture has no tones, the curve bends as `guess`.
    """
    ranks = np.linspace(0, light.size - 1, 400)[1:-1].astype(int)
    ours, theirs = (np.sort(each, axis=None)[ranks] for each in (light, shown))
    places = np.maximum(1 - np.abs(_stops(ours)[:, None] - STOPS) / (STOPS[1] - STOPS[0]), 0)
    bends = np.diff(np.eye(len(STOPS)), 2, axis=0)
    held = np.diag(np.where((guess < 0.002) | (STOPS == 0), 1, _HOLD))  # black and white stay so
    system = places.T @ places / len(ranks) + _STIFFNESS * bends.T @ bends + held
    missed = places.T @ (theirs - places @ guess) / len(ranks)
    curve = (guess + np.linalg.solve(system, missed)).clip(0, 1)
    rises = np.maximum(np.diff(curve, prepend=0), _LEAST_SLOPE * np.diff(guess, prepend=0))
    return np.cumsum(rises) / rises.sum()


def _matrix_between(
    light: np.ndarray, shown: np.ndarray, look: Look, guess: np.ndarray
) -> np.ndarray:
    """Return a better matrix than the look's. Colors that the picture lacks stay as in `guess`."""
    mixed = apply_matrix(look.matrix, light)
    wanted, missed = _cells(shown), _cells(shown - _encoded(mixed, look.curve))
    # Next to black the curve is so steep that a few noisy pixels would decide everything.
    level = np.maximum(mixed, 0.15 * channel_max(mixed)[..., None]).clip(1e-6)
    slopes = _encoded(level, np.gradient(look.curve, STOPS * np.log(2))) / level
    # What a change of each entry does, and of the curve, which would else be blamed on them.
    effects = np.zeros((*wanted.shape, 12))
    for row in range(3):
        effects[:, row, 3 * row : 3 * row + 3] = _cells(light * slopes[..., row, None])
        effects[..., 9 + row] = wanted ** (row + 1) * (1 - wanted)
    is_whole = (wanted.max(axis=1) < _BLOWN) & (wanted.max(axis=1) > _BLACK)
    trust = is_whole / (1 + (missed**2).sum(axis=1) / _OUTLIER**2) / len(wanted)
    weighed = (effects * trust[:, None, None]).reshape(-1, 12).T
    pull = _PULL * (np.median(missed**2) + 1e-7) * np.eye(12)
    pull[:9, :9] += np.kron(np.eye(3), np.full((3, 3), _PULL_ON_GRAY))
    toward = pull[:, :9] @ (guess - look.matrix).ravel()
    step = np.linalg.solve(
        weighed @ effects.reshape(-1, 12) + pull, weighed @ missed.ravel() + toward
    )
    matrix = look.matrix + step[:9].reshape(3, 3)
    return matrix / matrix.sum(axis=1).mean()  # the curve has the exposure
