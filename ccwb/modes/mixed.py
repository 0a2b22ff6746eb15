"""A smooth map of the light's color, for a room lit by a window and a lamp.

Gray surfaces show the light where they are. Their color is spread over their surroundings, but
not across steps in brightness, where one light tends to give way to another. Where there are
none, or they all agree, the one light stays. That needs linear light, so a rendered picture's
whites are evened as a retoucher would do it instead (`corrections.whites`).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ccwb.color.chroma import chroma_of, light_of
from ccwb.color.spaces import LINEAR_SRGB, XYZ_TO_SRGB, XYZ_TO_WORKING
from ccwb.corrections import averages, whites
from ccwb.corrections.retouching import in_cells
from ccwb.modes.base import Answer, Mode, Request, removing, with_green_at_1
from ccwb.sample import Sample, block_reduce, channel_sum
from ccwb.settings import setting

_DARK = np.float32(1e-4)
_CHANGE_PER_LEAST = 0.04  # between the channels' cube roots; by default, about 0.8 in a*b*
_INDOORS = 0.25, 0.5  # the chances from which a balanced picture is evened at all, and in full
_SIDE = 100
_ROUNDS = 3
_LEVELS = np.arange(-5.0, 3.5)  # stops from the mean brightness
_NEAR_GRAY = 0.4, 0.15  # in warmth and in tint: lights differ mostly in warmth
_FURTHEST = 0.6, 0.25
_TINT_SHARE = 0.8
_EDGE_SHARE = 0.5  # edges see past flare and a wrong black level; pixels are less noisy
_ANCHOR = 0.1  # the weight of the one light, against the mean weight of a gray


@dataclass(frozen=True)
class Settings:
    sigma: float = setting(
        0.22, "how far a gray surface of a raw speaks, in half long sides", within=(0.02, 10)
    )
    stops: float = setting(2.0, "the step in brightness that halts it", within=(0.3, 100))
    share: float = setting(0.08, "the share of the pixels that counts as gray", within=(1e-4, 1))
    least: float = setting(
        0.1, "a variation of log(R/B)/√2 up to this is taken for one light", within=(0, 5)
    )
    room: bool = setting(False, "take every photograph for a room, and a raw too")


def find(request: Request[Settings]) -> Answer:
    """Return the answer for a light that varies, or for the one light where it does not."""
    sampled, found = request.sampled, request.found
    if sampled.source != "rendered" and sampled.sample.usable.any():
        to_gains = sampled.to_rgb(sampled.gain_space(XYZ_TO_WORKING))
        sample = sampled.sample.transformed(to_gains)
        middle = with_green_at_1(to_gains @ found.light)
        varying = mixed_light(sample, middle, request.settings, trusted=not found.fell_back)
        if found.fell_back or np.abs(varying - middle).max() > 1e-6:
            found = replace(found, method="mixed", notes=(), fell_back=False)
            found = found.with_map(varying, to_gains)
    correction = removing(request, found, XYZ_TO_WORKING).correction
    answer = Answer(found, replace(correction, keeps_luminance=correction.varies))
    is_for_show = sampled.source == "rendered" or (
        sampled.source == "raw" and request.settings.room
    )
    may_change = found.verdict in (None, "cast", "balanced")
    return _with_even_whites(request, answer) if is_for_show and may_change else answer


def _with_even_whites(request: Request[Settings], answer: Answer) -> Answer:
    """Return an answer that also evens the whites, unless that would hardly show."""
    (found, correction), by = answer, whites.Whites()
    white = np.maximum(correction.white_in(LINEAR_SRGB), 0.05).astype(np.float32)
    before = in_cells(request.shown(correction)) / white[:, None, None] + _DARK
    likeness = request.settings.room or whites.likeness_to_room(before, by)
    # With no cast to speak for lamps, the subject must: dry grass and snow look like tinted whites.
    if found.verdict == "balanced" and not request.settings.room:
        likeness *= float(np.interp(found.details.get("indoors", 1), _INDOORS, (0, 1)))
    share = request.mood.strength * likeness
    by = by.weakened(share)
    after = whites.evened(before, whites.map_of_whites(before, by), by)
    if (
        np.ptp(np.cbrt(after) - np.cbrt(before), axis=0).mean()
        < _CHANGE_PER_LEAST * request.settings.least
    ):
        return answer
    if request.sampled.source == "rendered":
        to_srgb = request.sampled.to_rgb(XYZ_TO_SRGB)
        found = found.with_map(
            np.moveaxis(before / after, 0, -1) * (to_srgb @ found.light), to_srgb
        )
    return Answer(replace(found, method="mixed"), replace(correction, evening=float(share)))


MODE = Mode(Settings, find, takes_light=True, has_radius=True)


def mixed_light(
    sample: Sample, light: np.ndarray, settings: Settings, *, trusted: bool
) -> np.ndarray:
    """Return a small map of the light's color.

    A `trusted` light becomes the map's middle. Otherwise the gray surfaces decide that too.
    """
    side = math.ceil(max(sample.usable.shape) / _SIDE)
    pixels = np.maximum(sample.pixels, 0) / light.astype(np.float32)
    pixels /= max(pixels.mean(), 1e-30)
    gray = _grayness(pixels, sample.usable, settings.share)
    edges = np.zeros_like(pixels)
    edges[1:] += np.abs(np.diff(pixels, axis=0))
    edges[:, 1:] += np.abs(np.diff(pixels, axis=1))
    colors, edges, gray = (block_reduce(np.add, values, side) for values in (pixels, edges, gray))
    of_pixels = chroma_of(colors + 1e-4)
    # Where there is no edge, the pixel's own color stands in.
    chroma = of_pixels + _EDGE_SHARE * (chroma_of(edges + 1e-3 * colors + 1e-7) - of_pixels)
    brightness = channel_sum(colors) / (3 * side**2)
    strength = gray * np.minimum(brightness, 8) ** 0.2
    strength /= max(strength.mean(), 1e-30)
    if trusted:  # wood and skin are warm too, but further off than another light would be
        strength *= np.exp(-(((chroma / _FURTHEST) ** 2).sum(axis=-1) ** 2))
    stops = np.log2(brightness + 1e-3)

    offsets = np.zeros_like(chroma)
    for number in range(_ROUNDS):
        weights = strength
        if trusted or number:
            weights = strength * np.exp(
                -0.5 * (((chroma - offsets) / _NEAR_GRAY) ** 2).sum(axis=-1)
            )
        spread = _edge_aware(np.dstack([chroma * weights[..., None], weights]), stops, settings)
        rest = 0 if trusted else np.average(chroma, axis=(0, 1), weights=weights + 1e-30)
        offsets = (spread[..., :2] + _ANCHOR * rest) / (spread[..., 2:] + _ANCHOR)

    middle = offsets.mean(axis=(0, 1))
    deviations = (offsets - middle) * (1, _TINT_SHARE)
    variation = np.sqrt((deviations**2).sum(axis=-1).mean())
    # Without a light to trust there is no one light to fall back on, so less is asked.
    least = settings.least if trusted else settings.least / 6
    deviations *= np.clip(2 * (variation / (least + 1e-9) - 1), 0, 1)
    varying = light * light_of(deviations if trusted else middle + deviations)
    return varying / varying[..., 1:2]


def _grayness(pixels: np.ndarray, usable: np.ndarray, share: float) -> np.ndarray:
    """Return a weight for each pixel, which is high where it has texture but no color.

    Y. Qian, J.-K. Kämäräinen, J. Nikkanen and J. Matas, "On finding gray pixels", CVPR 2019.
    """
    logs = np.log(pixels + np.float32(1e-3))
    around = np.pad(logs, ((1, 1), (1, 1), (0, 0)), mode="edge")
    contrast = (
        logs - (around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]) / 4
    )
    texture = channel_sum(contrast) / 3
    color = np.sqrt(channel_sum((contrast - texture[..., None]) ** 2))
    smooth = np.dstack([color, np.abs(texture)])
    for _ in range(4):  # two passes of [1 2 1] along each axis
        around = np.concatenate([smooth[:1], smooth, smooth[-1:]])
        smooth = ((around[:-2] + around[2:] + 2 * smooth) / 4).swapaxes(0, 1)
    index = (smooth[..., 0] + np.float32(1e-4)) / (smooth[..., 1] + np.float32(1e-3))
    return usable * np.exp(-2 * (index / np.quantile(index[usable], share)) ** 2)


def _edge_aware(values: np.ndarray, stops: np.ndarray, settings: Settings) -> np.ndarray:
    """Return the values smoothed, but not across steps in brightness.

    This is a joint bilateral filter: a Gaussian average for each level of brightness, blended.
    """
    ones = np.ones((*stops.shape, 1))
    smooth_stops = averages.gaussian(stops[..., None], 1) / averages.gaussian(ones, 1)
    distances = np.clip(smooth_stops, _LEVELS[0], _LEVELS[-1]) - _LEVELS
    alike = np.exp(-0.5 * (distances / settings.stops) ** 2)
    layers = alike[..., None] * np.dstack([values, ones])[:, :, None]
    sigma = settings.sigma * max(stops.shape) / 2
    smooth = averages.gaussian(layers.reshape(*stops.shape, -1), sigma).reshape(layers.shape)
    blended = np.einsum("yxlc,yxl->yxc", smooth, np.maximum(1 - np.abs(distances), 0))
    return blended[..., :-1] / blended[..., -1:]
