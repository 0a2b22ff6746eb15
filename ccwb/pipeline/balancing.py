"""Remove a scene's light from the full-size picture."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.difference import from_white
from ccwb.corrections.correction import Correction
from ccwb.corrections.diagonal import automatic_exposure, diagonal
from ccwb.corrections.local import local_light
from ccwb.images.developed import Developed
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recolor
from ccwb.pipeline.lighting import STATED, Finding, planned_light, positive
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.scene import Scene
from ccwb.sample import apply_matrix

if TYPE_CHECKING:
    from ccwb.images.raw import Raw

_VISIBLE = 1.0  # ΔE2000 on white, where a cast shows most


@dataclass(frozen=True, eq=False)
class Lighting:
    """The light to remove. `varying` is a small map of it in the scene's RGB, if it varies."""

    finding: Finding
    varying: np.ndarray | None = None
    keeps_luminance: bool = False

    def stored_map(self, scene: Scene) -> np.ndarray:
        """The light as a map, turned the way that the file's pixels are stored."""
        if self.varying is None:
            return (self.finding.light / self.finding.light[1])[None, None]
        return as_stored(self.varying, scene.orientation)

    def is_invisible(self, scene: Scene) -> bool:
        """Whether no one would see a picture's change. A stated light is applied however faint."""
        light, to_xyz = self.finding.light, scene.space.to_xyz
        if scene.source == "raw" or self.varying is not None:
            return False
        if to_xyz is None or scene.in_camera_rgb:
            return bool(np.ptp(light / light[1]) < 1e-9)
        return from_white(to_xyz @ light) < (1e-6 if self.finding.method == STATED else _VISIBLE)


def find_lighting(scene: Scene, plan: Plan) -> Lighting:
    if plan.options.mode == "diagonal":
        return Lighting(planned_light(scene, plan))
    scene.check_usable()
    to_local = _to_local_rgb(scene)
    varying = local_light(scene.sample.transformed(to_local), plan.mode_settings)
    varying = varying @ np.linalg.inv(to_local).T
    finding = Finding(positive(varying.mean(axis=(0, 1))), plan.options.mode)
    return Lighting(finding, varying, plan.mode_settings.keeps_luminance)


def balance(photo: "Picture | Raw", scene: Scene, lighting: Lighting, plan: Plan) -> Picture:
    """Correct a picture in place, or develop a raw into a new one."""
    if isinstance(photo, Picture):
        picture, correction = photo, _picture_correction(scene, lighting)
    else:
        picture, correction = _developed(photo, scene, lighting, plan)
    for frame in picture.frames:
        _correct_frame(frame, correction)
    return picture


def _to_local_rgb(scene: Scene) -> np.ndarray:
    """Ebner averages a camera's channels, or sRGB's; other spaces are brought to sRGB."""
    if scene.in_camera_rgb or scene.space.to_xyz is None:
        return np.eye(3)
    return spaces.XYZ_TO_SRGB @ scene.space.to_xyz


def _picture_correction(scene: Scene, lighting: Lighting) -> Correction:
    if lighting.varying is None:
        space = spaces.ColorSpace(None) if scene.in_camera_rgb else scene.space
        correction = diagonal(lighting.finding.light, space)
        return replace(correction, under_tone_curve=lighting.finding.under_tone_curve)
    light = lighting.stored_map(scene) @ _to_local_rgb(scene).T
    xyz_to_rgb = None if scene.in_camera_rgb else spaces.XYZ_TO_SRGB
    return Correction(light, xyz_to_rgb, keeps_luminance=lighting.keeps_luminance)


def _developed(
    raw: "Raw", scene: Scene, lighting: Lighting, plan: Plan
) -> tuple[Picture, Correction]:
    """LibRaw applies the one light before it demosaics; what is left of it is returned."""
    options = plan.options
    frame, to_frame = raw.develop(lighting.finding.light, options.half_size)
    picture = Developed(frame, options.output_format, options.output_space, raw.metadata)
    gain = options.exposure_gain or 1.0
    if options.exposure_gain is None and (lighting.varying is None or lighting.keeps_luminance):
        gain = automatic_exposure(apply_matrix(to_frame, scene.sample.pixels))
    if lighting.varying is None:
        return picture, Correction(np.ones(3), exposure=gain)
    light = lighting.varying @ to_frame.T
    return picture, Correction(light, exposure=gain, keeps_luminance=lighting.keeps_luminance)


def _correct_frame(frame: Frame, correction: Correction) -> None:
    if correction.is_neutral and frame.output_space is None:
        return
    if frame.is_float:
        correction = replace(correction, holds_clipped=False)
    elif correction.under_tone_curve and frame.space.has_srgb_primaries:
        red, green, blue = map(tone.UnderCurve, frame.space.curves)
        frame = replace(frame, space=replace(frame.space, curves=(red, green, blue)))
        correction = replace(correction, under_tone_curve=False)
    recolor(frame, correction.recoloring(frame.space, frame.output_space, frame.size))
