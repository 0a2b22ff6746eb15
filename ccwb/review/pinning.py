"""Turn what a person does to a photograph into a pin. Nothing here saves one."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.archive.pins import Pin
from ccwb.batch.discovery import Input
from ccwb.color import spaces, temperature
from ccwb.corrections.brightness import MOST_STOPS
from ccwb.errors import UsageError
from ccwb.images.picture import Frame
from ccwb.images.sampled import Sampled
from ccwb.images.sampling import sample_frame
from ccwb.modes.registry import DEFAULT_MODE, get_mode
from ccwb.operations.pin import note_on
from ccwb.options.declaration import Verb
from ccwb.pipeline.deciding import assess, decision_to_remove, with_stops_settled
from ccwb.pipeline.decision import AS_IS, Decision, unpacked
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.lights import ChartPatch, Light, Patch, checked_temperature, light_of_gray
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup, make_setup
from ccwb.review.catalog import Photo
from ccwb.review.pictures import Pictures
from ccwb.review.survey import Survey
from ccwb.sample import Sample

_ACROSS_RING = 8  # pixels, from which a ring is round enough
_RAW_CLIPS = 0.98


class Ring(NamedTuple):
    """The center and the size of the gray picker's ring, in fractions of the upright picture."""

    x: float
    y: float
    width: float
    height: float

    def sample_in(self, frame: Frame) -> Sample:
        """Return the pixels of a frame that lie inside the ring, as one row."""
        spans = []
        for center, size, count in zip(
            (self.y, self.x), (self.height, self.width), frame.size, strict=True
        ):
            first = min(max(round((center - size / 2) * count), 0), count - 1)
            spans.append(slice(first, max(round((center + size / 2) * count), first + 1)))
        box = sample_frame(replace(frame, pixels=frame.pixels[tuple(spans)].copy()))
        down, across = ((np.arange(count) + 0.5) / count - 0.5 for count in box.usable.shape)
        inside = np.hypot(down[:, None], across) <= 0.5
        return Sample(*(each[inside][None] for each in (box.pixels, box.usable, box.visible)))


class Sliders(NamedTuple):
    """The values of the page's sliders. None stands for a slider that was not moved."""

    kelvin: float | None = None
    tint: float | None = None
    strength: float | None = None
    brightness: float | None = None


class PinBuilder:
    """Builds the decision for each thing that a person can do to a photograph."""

    def __init__(self, survey: Survey, pictures: Pictures) -> None:
        self._survey, self._pictures = survey, pictures

    def setup_for(self, photo: Photo, sliders: Sliders) -> Setup:
        """Return the setup for a photograph's "after" picture, with any moved sliders applied."""
        decision = self.adjusted(photo, sliders) if sliders != Sliders() else self._standing(photo)
        if decision:
            return self._survey.setups.of(Input(photo.path, photo.name), True).with_pin(decision)
        return self._survey.task_for(photo).setup

    def sliders_of(self, photo: Photo) -> Sliders:
        """Return the slider values that show a photograph's present decision."""
        decision = self.to_keep(photo)
        has_light = not get_mode(decision.mode).instead_of_light
        xy = self._chromaticity(photo, decision.light) if has_light else None
        kelvin, tint = temperature.temperature_and_tint(xy) if xy else (None, None)
        return Sliders(kelvin, tint, decision.mood.strength, float(decision.brighten))

    def of_gray(self, photo: Photo, ring: Ring) -> Decision:
        """Return the decision that makes the inside of a ring gray."""
        long_side = round(_ACROSS_RING / max(min(ring.width, ring.height), 1e-4))
        sampled = self._pictures.sampled(photo.path)
        spot = ring.sample_in(self._pictures.frame(photo.path, long_side))
        if sampled.source == "raw":
            spot = replace(spot, usable=spot.usable & (spot.pixels.max(axis=-1) < _RAW_CLIPS))
        gray = Patch(0, 0, 1, 1).light_in(replace(sampled, framed=spot))
        return self._making_gray(photo, sampled, gray)

    def of_chart(self, photo: Photo) -> Decision:
        """Return the decision that makes the grays of a photograph's ColorChecker gray."""
        with open_sampled(photo.path, replace(self._survey.setups.usual, patch=ChartPatch())) as (
            _,
            sampled,
        ):
            return self._making_gray(photo, sampled, ChartPatch().light_in(sampled))

    def _making_gray(self, photo: Photo, sampled: Sampled, gray: np.ndarray) -> Decision:
        decision = decision_to_remove(sampled, light_of_gray(sampled, gray), make_setup({}))
        return replace(decision, brighten=(self._standing(photo) or decision).brighten)

    def of_preset(self, photo: Photo, name: str) -> Decision:
        """Return the decision that a built-in preset comes to for a photograph."""
        own = make_setup({"preset": name}, Verb.CORRECT)
        setup = replace(self._survey.setups.usual, choices=own.choices, decision=own.decision)
        return assess(self._pictures.sampled(photo.path), replace(setup, patch=None)).decision

    def pinned(self, photo: Photo, decision: Decision) -> Pin:
        """Return the pin that stores a decision whole, with what identifies its photograph."""
        entry, record = photo.entry, photo.record
        light: tuple[float, float] | None
        if record and record.cct and decision.light and decision.light.rgb == record.rgb:
            light = record.cct, record.tint or 0
        else:
            xy = None if decision.as_is else self._chromaticity(photo, decision.light)
            light = temperature.temperature_and_tint(xy) if xy else None
        return Pin(
            name=photo.file_name,
            path=os.path.realpath(photo.path),
            stamp=entry.stamp,
            inode=entry.inode,
            digest=entry.digest,
            identity=entry.identity,
            decision=self._survey.setups.usual.with_pin(decision).decision,
            note=note_on(decision, light),
            id=os.urandom(6).hex(),
        )

    def to_keep(self, photo: Photo) -> Decision:
        """Return the decision that gives the picture which the page shows."""
        return self._standing(photo) or self._afresh(photo, is_large=True)

    def for_others(self, model: Photo) -> Decision:
        """Return the decision on `model` in a form that suits other photographs.

        The light is given as a chromaticity where possible, since another camera has other
        channels.
        """
        decision = self.to_keep(model)
        xy = decision.light and self._chromaticity(model, decision.light)
        return decision.with_light(rgb=None, xy=xy, both_matrices=True) if xy else decision

    def adjusted(self, photo: Photo, sliders: Sliders) -> Decision:
        """Return a photograph's decision with the values of the sliders that were moved."""
        decision, now = self.to_keep(photo), self.sliders_of(photo)
        kelvin, tint, strength, brightness = (
            old if new is None else new for old, new in zip(now, sliders, strict=True)
        )
        if not 0 <= (strength or 0) <= 1:
            raise UsageError("strength must be from 0 to 1")
        if not abs(brightness or 0) <= MOST_STOPS:
            raise UsageError(f"brightness must be at most {MOST_STOPS:g} stops")
        decision = replace(decision, brighten=brightness or 0)
        if sliders == Sliders(brightness=brightness):
            return decision
        if decision.as_is or sliders.kelvin is not None or sliders.tint is not None:
            old = self._chromaticity(photo, decision.light)
            if kelvin is None or tint is None or old is None:
                raise UsageError("it has no color matrix, so its light has no temperature")
            x, y = temperature.chromaticity(*checked_temperature(kelvin, tint))
            if sliders.kelvin is None:  # a light may be bluer than any temperature, and stays so
                x, y = np.add(
                    (x, y), np.subtract(old, temperature.chromaticity(kelvin, now.tint or 0))
                ).tolist()
            decision = decision.with_light(rgb=None, xy=(x, y), both_matrices=True)
            if not get_mode(decision.mode).takes_light:
                decision = replace(decision, mode=DEFAULT_MODE, settings=None)
        return replace(decision, mood=replace(decision.mood, strength=float(strength or 0)))

    def _standing(self, photo: Photo) -> Decision | None:
        """Return the decision in a photograph's pin, or else in its entry, or else None.

        An entry's decision may be an earlier model's.
        """
        if photo.pinned:
            return photo.pinned.decision
        if (record := photo.record) is None or record.rgb is None:
            return AS_IS if photo.lacks_light else None
        if decision := unpacked(photo.entry.decision):
            return decision
        # Before version 3 the ledger kept only the light. The rest follows from the same options.
        if record.action == "unchanged":
            return AS_IS
        decision, setup = self._afresh(photo, is_large=False), self._survey.task_for(photo).setup
        was_estimated = decision.mode == DEFAULT_MODE and not (setup.decision.light or setup.patch)
        return decision.with_light(rgb=record.rgb) if was_estimated else decision

    def _afresh(self, photo: Photo, *, is_large: bool) -> Decision:
        """Return the decision that the setup gives a photograph when it is estimated again."""
        setup = self._survey.task_for(photo).setup
        sampled = self._pictures.sampled(photo.path, is_large=is_large)
        decision = decision_to_remove(sampled, single_light(sampled, setup), setup)
        return with_stops_settled(decision, sampled, setup)

    def _chromaticity(self, photo: Photo, light: Light | None) -> spaces.Chromaticity | None:
        """Return the x and y of a decision's light, or of the light that changes nothing."""
        if light and light.xy and (light.both_matrices or not photo.is_raw):
            return light.xy
        sampled = self._pictures.sampled(photo.path)
        if light and light.xy and not sampled.adobe_profile:
            return light.xy
        return sampled.chromaticity_of(
            light.in_rgb_of(sampled) if light else sampled.light_as_it_is
        )
