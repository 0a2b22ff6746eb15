"""Find the scenes among one camera's photos, and a light for each photo that makes them match.

Lights are log chroma. Photos that show the same things are joined first, as their histograms
tell exactly whether the camera's balance has jumped between them. Unlike neighbors are then
joined too, unless their lights differ by more than the estimates' errors explain.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccwb.corrections import likeness
from ccwb.corrections.series import pooled

# These were chosen on events generated from the validation photographs (benchmarks/events.py).
LONGEST_PAUSE = 120.0  # seconds
_REACH = 6  # how many earlier photos a photo is compared with
_MOST_STOPS = 2.5  # a greater change of exposure means another light
_ALIKE, _ALIKE_IF_SHIFTED = 0.72, 0.78
_LEAST_GAIN, _LEAST_JUMP = 0.35, 0.04  # the share of the unlikeness that a shift explains; its size
_STEADY_FIRST = 0.05  # such a link goes before one with a jump that is so much more alike
_DISAGREEMENT = 0.17  # between a shift and the difference of the estimates
_BIAS = 0.6  # the share of one photo's error that no number of similar photos averages away
_PAUSES, _MOST_ERRORS = (10.0, 35.0), (3.4, 0.6)  # by which joined neighbors may differ


class Photo(NamedTuple):
    seconds: float  # when it was taken
    stops: float | None  # how bright the scene was, going by the exposure
    light: np.ndarray
    error: float  # the usual distance of such an estimate from the true light
    histogram: np.ndarray


@dataclass(eq=False)
class Scene:
    """Photos that share a light.

    `jumps` says, by photo number, how far each photo's cast lies from that `light`.
    """

    jumps: dict[int, np.ndarray]
    light: np.ndarray
    error: float


def find_scenes(photos: Sequence[Photo]) -> list[Scene]:
    """Return the scenes of photos that are in order of time. Each photo is in one."""
    joiner = _Joiner(photos)
    for _, first, second, jump in sorted(_links(photos), key=lambda link: link[:3]):
        joiner.join(first, second, jump)
    joiner.join_neighbors()
    return [_centered(scene, photos) for scene in dict.fromkeys(joiner.scene_of)]


def _may_share_a_light(first: Photo, second: Photo) -> bool:
    is_soon = second.seconds - first.seconds <= LONGEST_PAUSE
    return is_soon and _stops_between(first, second) <= _MOST_STOPS


def _stops_between(first: Photo, second: Photo) -> float:
    return 0 if first.stops is None or second.stops is None else abs(first.stops - second.stops)


def _links(photos: Sequence[Photo]) -> Iterator[tuple[float, int, int, np.ndarray]]:
    """Yield the pairs that show the same things: a rank, the surest first; both; and the jump."""
    recent: deque[tuple[int, np.ndarray]] = deque(maxlen=_REACH)
    for second, photo in enumerate(photos):
        spectrum = likeness.spectrum_of(photo.histogram)
        for first, earlier in recent:
            if not _may_share_a_light(photos[first], photo):
                continue
            in_place, shifted, shift = likeness.match(earlier, spectrum)
            is_steady = (
                shifted - in_place < _LEAST_GAIN * (1 - in_place)
                or math.hypot(*shift) < _LEAST_JUMP
            )
            jump = np.zeros(2) if is_steady else shift
            is_alike = in_place > _ALIKE if is_steady else shifted > _ALIKE_IF_SHIFTED
            if is_alike and math.hypot(*(photo.light - photos[first].light - jump)) < _DISAGREEMENT:
                yield -(in_place + _STEADY_FIRST if is_steady else shifted), first, second, jump
        recent.append((second, spectrum))


class _Joiner:
    def __init__(self, photos: Sequence[Photo]) -> None:
        self._photos = photos
        self.scene_of = [Scene({n: np.zeros(2)}, f.light, f.error) for n, f in enumerate(photos)]

    def join(self, first: int, second: int, jump: np.ndarray) -> None:
        """Make one scene of those of two photos, whose casts differ by `jump`."""
        kept, other = self.scene_of[first], self.scene_of[second]
        if kept is other:
            return
        shift = kept.jumps[first] + jump - other.jumps[second]
        if len(other.jumps) > len(kept.jumps):
            kept, other, shift = other, kept, -shift
        for number, own in other.jumps.items():
            kept.jumps[number], self.scene_of[number] = own + shift, kept
        share = kept.error**2 / (kept.error**2 + other.error**2)
        kept.light = kept.light + share * (other.light - shift - kept.light)
        kept.error *= math.sqrt(1 - share)

    def join_neighbors(self) -> None:
        """Join the closest first, so that a doubtful pair is judged with all that is known."""
        waiting = [
            (0.0, first, second)
            for second, photo in enumerate(self._photos)
            for first in range(max(second - 2, 0), second)  # one stray photo is passed over
            if _may_share_a_light(self._photos[first], photo)
        ]
        heapq.heapify(waiting)
        while waiting:
            was, first, second = heapq.heappop(waiting)
            if self.scene_of[first] is self.scene_of[second]:
                continue
            if (apart := self._apart(first, second)) > was + 0.02:
                heapq.heappush(waiting, (apart, first, second))
            elif apart < 1:
                self.join(first, second, np.zeros(2))

    def _apart(self, *pair: int) -> float:
        """Return the distance between two photos' pooled lights, where 1 is too far to join."""
        (one, other), variance = (self._photos[number] for number in pair), 0.0
        lights = [self.scene_of[n].light + self.scene_of[n].jumps[n] for n in pair]
        for number in pair:
            variance += max(self.scene_of[number].error, _BIAS * self._photos[number].error) ** 2
        most = np.interp(other.seconds - one.seconds, _PAUSES, _MOST_ERRORS)
        distance = math.hypot(*(lights[0] - lights[1])) / (most * math.sqrt(variance))
        return math.hypot(distance, _stops_between(one, other) / _MOST_STOPS)


def _centered(scene: Scene, photos: Sequence[Photo]) -> Scene:
    """Return the scene with a robust light, counted from the balance that most photos have."""
    numbers = sorted(scene.jumps)
    jumps = np.array([scene.jumps[number] for number in numbers])
    levels, counts = np.unique(jumps.round(6), axis=0, return_counts=True)
    jumps = (jumps - levels[counts.argmax()]).round(5)
    lights = np.array([photos[number].light for number in numbers]) - jumps
    weights = np.array([photos[number].error ** -2 for number in numbers])
    return Scene(dict(zip(numbers, jumps, strict=True)), pooled(lights, weights), scene.error)
