"""Turn what a person does to a photograph into a pin. Nothing here saves one."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccwb.archive.decisions import unpacked
from ccwb.archive.pin_file import SavedPin
from ccwb.color import spaces, temperature
from ccwb.errors import UsageError
from ccwb.operations.pin import note_on
from ccwb.pipeline.estimating import light_of_gray, single_light
from ccwb.pipeline.patch import Patch
from ccwb.pipeline.pin import AS_IS, Pin
from ccwb.pipeline.recording import pin_of_light, pin_of_mode
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import StatedLight, checked_temperature
from ccwb.review.catalog import Photo
from ccwb.review.pictures import Pictures
from ccwb.review.survey import Survey

_SPOT = 0.015  # of the picture's sides, around a click


class Sliders(NamedTuple):
    """The values of the page's sliders. None stands for a slider that was not moved."""

    kelvin: float | None = None
    tint: float | None = None
    strength: float | None = None


class PinBuilder:
    """Builds the pin for each thing that a person can do to a photograph."""

    def __init__(self, survey: Survey, pictures: Pictures) -> None:
        self._survey, self._pictures = survey, pictures

    def setup_for(self, photo: Photo, sliders: Sliders) -> Setup:
        """Return the setup for a photograph's "after" picture, with any moved sliders applied."""
        pin = self.adjusted(photo, sliders) if sliders != Sliders() else self._standing_pin(photo)
        return (
            self._survey.setups.usual.with_pin(pin) if pin else self._survey.task_for(photo).setup
        )

    def sliders_of(self, photo: Photo) -> Sliders:
        """Return the slider values that show a photograph's present decision."""
        pin = self.to_keep(photo)
        xy = None if pin.mode == "restore" else self._chromaticity(photo, pin)
        kelvin, tint = temperature.temperature_and_tint(xy) if xy else (None, None)
        return Sliders(kelvin, tint, pin.mood.strength)

    def of_gray(self, photo: Photo, x: float, y: float) -> Pin:
        """Return the pin that makes a spot gray. `x` and `y` are fractions of the picture."""
        left, top = (min(max(at - _SPOT / 2, 0), 1 - _SPOT) for at in (x, y))
        sampled = self._pictures.sampled(photo.path)
        light = light_of_gray(sampled, Patch(left, top, _SPOT, _SPOT).light_in(sampled))
        rgb = tuple((light.rgb / light.rgb[1]).tolist())
        return Pin(rgb=rgb, under_tone_curve=light.under_tone_curve)

    def pinned(self, photo: Photo, pin: Pin) -> SavedPin:
        """Return a pin as it is stored, with what identifies its photograph."""
        entry, record = photo.entry, photo.record
        light: tuple[float, float] | None
        if record and record.cct and pin.rgb == record.rgb:
            light = record.cct, record.tint or 0
        else:
            xy = None if pin.as_is else self._chromaticity(photo, pin)
            light = temperature.temperature_and_tint(xy) if xy else None
        return SavedPin(
            name=photo.file_name,
            path=os.path.realpath(photo.path),
            stamp=entry.stamp,
            inode=entry.inode,
            digest=entry.digest,
            identity=entry.identity,
            pin=pin,
            note=note_on(pin, light),
        )

    def _standing_pin(self, photo: Photo) -> Pin | None:
        """Return a photograph's own pin, or else a pin that repeats the decision in its entry.

        That decision may be an earlier model's. Without either, return None.
        """
        if photo.pinned:
            return photo.pinned.pin
        if (record := photo.record) is None or record.rgb is None:
            return None
        if decision := unpacked(photo.entry.decision):
            return decision
        # Before version 3 the ledger kept only the light. The rest follows from the same options.
        if record.action == "unchanged":
            return AS_IS
        pin, setup = self._new_pin(photo, is_large=False), self._survey.task_for(photo).setup
        was_estimated = pin.mode == "diagonal" and not (setup.light or setup.patch)
        return replace(pin, rgb=record.rgb) if was_estimated else pin

    def to_keep(self, photo: Photo) -> Pin:
        """Return the pin that gives the picture which the page shows."""
        return self._standing_pin(photo) or self._new_pin(photo, is_large=True)

    def for_others(self, model: Photo) -> Pin:
        """Return the pin of `model` in a form that suits other photographs.

        The light is given as a chromaticity where possible, since another camera has other
        channels.
        """
        pin = self.to_keep(model)
        xy = self._chromaticity(model, pin) if pin.rgb or pin.xy else None
        return replace(pin, rgb=None, xy=xy, both_matrices=True) if xy else pin

    def _new_pin(self, photo: Photo, *, is_large: bool) -> Pin:
        """Return the pin that the setup gives a photograph when it is estimated afresh."""
        setup = self._survey.task_for(photo).setup
        if pin := pin_of_mode(setup):
            return pin
        sampled = self._pictures.sampled(photo.path, is_large=is_large)
        return pin_of_light(single_light(sampled, setup), setup)

    def adjusted(self, photo: Photo, sliders: Sliders) -> Pin:
        """Return a photograph's pin with the values of the sliders that were moved."""
        pin, now = self.to_keep(photo), self.sliders_of(photo)
        kelvin, tint, strength = (
            old if new is None else new for old, new in zip(now, sliders, strict=True)
        )
        if not 0 <= (strength or 0) <= 1:
            raise UsageError("strength must be from 0 to 1")
        if pin.as_is or sliders.kelvin is not None or sliders.tint is not None:
            if kelvin is None or tint is None or (old := self._chromaticity(photo, pin)) is None:
                raise UsageError("it has no color matrix, so its light has no temperature")
            x, y = temperature.chromaticity(*checked_temperature(kelvin, tint))
            if sliders.kelvin is None:  # a light may be bluer than any temperature, and stays so
                x, y = np.add(
                    (x, y), np.subtract(old, temperature.chromaticity(kelvin, now.tint or 0))
                ).tolist()
            pin = replace(
                pin, as_is=False, rgb=None, xy=(x, y), both_matrices=True, mode="diagonal"
            )
        return replace(pin, mood=replace(pin.mood, strength=float(strength or 0)))

    def _chromaticity(self, photo: Photo, pin: Pin) -> spaces.Chromaticity | None:
        if pin.xy and (pin.both_matrices or not (photo.record and photo.record.source == "raw")):
            return pin.xy
        sampled = self._pictures.sampled(photo.path)
        if pin.xy:
            stated = StatedLight(xy=pin.xy, both_matrices=False)
            return (
                sampled.chromaticity_of(stated.in_rgb_of(sampled))
                if sampled.adobe_profile
                else pin.xy
            )
        return sampled.chromaticity_of(np.array(pin.rgb) if pin.rgb else sampled.light_as_it_is)
