"""Look at one photo of a series, and keep the little that pooling needs."""

import json
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.chroma import chroma_of
from ccwb.corrections import likeness, series
from ccwb.corrections.brightness import levels_of
from ccwb.estimators.base import HANDS_OFF, Verdict
from ccwb.images.sampled import Sampled
from ccwb.images.shots import Shot
from ccwb.modes.base import positive
from ccwb.pipeline.deciding import assess
from ccwb.pipeline.decision import as_it_is
from ccwb.pipeline.estimating import light_under_look
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.previews import shown
from ccwb.pipeline.setup import Setup
from ccwb.sample import Sample

_ERROR_PER_DEGREE, _LEAST_ERROR, _UNKNOWN_ERROR = 0.012, 0.05, 0.15  # in log chroma


class Study(NamedTuple):
    """What pooling needs to know of one photo.

    Lights are log chroma in the working space, or in the channels of an `unknown_camera`.
    """

    rendered: bool
    unknown_camera: str | None
    taken: str
    shot: Shot
    light: list[float]  # what the photo would be corrected for, if it stood alone
    whole_light: list[float]  # its cast, also where that is left
    should_go: bool
    error: float
    radius: float | None
    verdict: Verdict | None
    fell_back: bool
    under_tone_curve: bool
    gray_luminance: float | None
    look: tuple[str, list[list[float]], list[float]] | None  # a raw's kind, and its camera's look
    brightness: tuple[float, list[float], list[list[float]]] | None  # stops, levels and signature
    pattern: np.ndarray  # a histogram for scenes, a signature for a time-lapse, and else empty


def study_photo(path: str, setup: Setup) -> Study | None:
    """Return None for a picture that is never pooled, such as a graphic."""
    with open_sampled(path, setup) as (_, sampled):
        found = light_under_look(sampled, setup)
    if found.verdict in HANDS_OFF:
        return None
    sample = _in_working_space(sampled, found.under_tone_curve and found.gray is None)
    patterns = {"scenes": likeness.histogram_of, "smooth": series.signature}
    pattern_of = patterns.get(setup.options.known.series or "")
    error = _ERROR_PER_DEGREE * found.radius if found.radius else _UNKNOWN_ERROR
    cast = found.cast if sampled.sample.rendered else None
    whole, should_go, error = cast or (found.reported, True, error)
    look, kind = setup.look_for(sampled), f"{sampled.camera} {sampled.baseline_gain:.3f}"
    matrix, curve = (look.matrix.tolist(), look.curve.tolist()) if look else ([], [])
    return Study(
        sampled.sample.rendered,
        sampled.camera if sampled.space.to_xyz is None else None,
        sampled.taken,
        sampled.shot,
        _chroma_of(sampled, found.reported),
        _chroma_of(sampled, whole),
        should_go,
        max(error, _LEAST_ERROR),
        found.radius,
        found.verdict,
        found.fell_back,
        found.under_tone_curve,
        None if found.gray is None else sampled.luminance_of(found.gray),
        (kind, matrix, curve) if sampled.source == "raw" else None,
        None if setup.options.mood.stops is None else _brightness(sampled, sample, setup),
        pattern_of(sample) if pattern_of else np.empty(0, np.uint8),
    )


def _brightness(
    sampled: Sampled, sample: Sample, setup: Setup
) -> tuple[float, list[float], list[list[float]]]:
    """Return the stops that a photo would get alone, its levels as it is, and its signature."""
    stops = assess(sampled, setup).correction.stops
    levels = levels_of(shown(as_it_is(sampled), setup))
    return stops, levels, series.signature(sample).round(3).tolist()


def packed(study: Study | None) -> bytes:
    if study is None:
        return b""
    *fields, pattern = study
    head = json.dumps([fields, pattern.dtype.str, pattern.shape]).encode()
    return zlib.compress(head + b"\n" + pattern.tobytes())


def unpacked(data: bytes) -> Study | None:
    """Return what `packed` was given. Raises `ValueError` if the bytes are damaged."""
    if not data:
        return None
    try:
        head, _, values = zlib.decompress(data).partition(b"\n")
        fields, kind, shape = json.loads(head)
        study = Study._make([*fields, np.frombuffer(values, kind).reshape(shape)])
        return study._replace(shot=Shot(*study.shot))
    except (zlib.error, TypeError) as error:
        raise ValueError("a damaged study") from error


def _chroma_of(sampled: Sampled, light: np.ndarray) -> list[float]:
    xy = sampled.with_one_matrix.chromaticity_of(light)  # as in the studies that folders have kept
    return chroma_of(
        positive(spaces.XYZ_TO_WORKING @ spaces.xy_to_xyz(xy) if xy else light)
    ).tolist()


def _in_working_space(sampled: Sampled, under_tone_curve: bool) -> Sample:
    if not under_tone_curve:
        return sampled.sample.transformed(sampled.to_working)
    sample = sampled.sample.transformed(sampled.to_rgb(spaces.XYZ_TO_SRGB))
    sample = replace(sample, pixels=tone.by_table(tone.to_sensed, sample.pixels))
    return sample.transformed(spaces.XYZ_TO_WORKING @ spaces.SRGB_TO_XYZ)
