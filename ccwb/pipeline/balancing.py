"""Remove a scene's light from the full-size picture."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ccwb.color import spaces, tone
from ccwb.color.difference import from_white
from ccwb.corrections.correction import Correction
from ccwb.corrections.exposure import automatic_exposure
from ccwb.corrections.local import local_light
from ccwb.corrections.mixed import mixed_light
from ccwb.images.orientation import as_stored
from ccwb.images.picture import Frame, Picture
from ccwb.images.pixels import recolor
from ccwb.options import Options
from ccwb.pipeline.lighting import Finding, planned_light, positive
from ccwb.pipeline.plan import Plan
from ccwb.pipeline.scene import Scene
from ccwb.sample import apply_matrix

if TYPE_CHECKING:
    from ccwb.images.raw import Raw

_VISIBLE = 1.0  # ΔE2000 on white, where a cast shows most


@dataclass(frozen=True, eq=False)
class Lighting:
    """`found` is an upright map of the light, in the scene's RGB; one cell if it does not vary.

    `correction` removes as much of it as the plan asks, and is upright too.
    """

    finding: Finding
    found: np.ndarray
    correction: Correction


def find_lighting(scene: Scene, plan: Plan) -> Lighting:
    mode = plan.options.mode
    xyz_to_rgb = _gain_space(scene, mode)
    to_gains = scene.to_rgb(xyz_to_rgb)
    finding, light = _light_in_gain_space(scene, plan, to_gains)
    found = light.reshape(*light.shape[:-1] or (1, 1), 3) @ np.linalg.inv(to_gains).T
    if light.ndim == 3:
        finding = replace(finding, light=positive(found.mean(axis=(0, 1))), kelvin=None)
    else:
        found = (finding.light / finding.light[1])[None, None]

    to_xyz = scene.space.to_xyz
    colorimetry = None if to_xyz is None else to_gains @ np.linalg.inv(to_xyz)
    unchanged = np.ones(3)
    if scene.source == "raw" and colorimetry is not None:
        unchanged = colorimetry @ spaces.D65
    correction = Correction(
        plan.mood.removed(light, colorimetry, unchanged / unchanged[1]),
        xyz_to_rgb,
        holds_clipped=mode != "local",
        keeps_luminance=light.ndim == 3 and (mode == "mixed" or plan.mode_settings.keeps_luminance),
        under_tone_curve=finding.under_tone_curve,
    )
    return Lighting(finding, found, correction)


def removed_light(scene: Scene, lighting: Lighting) -> np.ndarray:
    """The one light that comes nearest to the correction, in the scene's RGB."""
    correction = lighting.correction
    light = correction.light.reshape(-1, 3).mean(axis=0)
    return np.linalg.solve(scene.to_rgb(correction.xyz_to_rgb), light)


def is_invisible(scene: Scene, lighting: Lighting, plan: Plan) -> bool:
    """Whether no one would see a picture's change. A known light is applied however faint."""
    correction = lighting.correction
    if scene.source == "raw" or correction.varies:
        return False
    if correction.xyz_to_rgb is None or plan.light or plan.patch:
        return correction.is_neutral
    return from_white(np.linalg.solve(correction.xyz_to_rgb, correction.light)) < _VISIBLE


def balance(photo: "Picture | Raw", scene: Scene, lighting: Lighting, plan: Plan) -> Picture:
    """Correct a picture in place, or develop a raw into a new one."""
    correction = lighting.correction
    if isinstance(photo, Picture):
        picture = photo
        if correction.varies:
            correction = replace(correction, light=as_stored(correction.light, photo.orientation))
    else:
        picture, correction = _developed(photo, scene, lighting, plan.options)
    for frame in picture.frames:
        correct_frame(frame, correction)
    return picture


def _developed(
    raw: "Raw", scene: Scene, lighting: Lighting, options: Options
) -> tuple[Picture, Correction]:
    from ccwb.images.developed import Developed

    light = removed_light(scene, lighting)
    correction = after_development(
        scene, lighting.correction, raw.scaling(light), options.exposure_gain
    )
    if correction.varies or options.output_space != "srgb" or not raw.can_finish:
        frame = raw.develop(light, options)
        frame.output_space = spaces.OUTPUT_SPACES[options.output_space][1]
    else:  # LibRaw passes over every pixel anyway, and can finish the job as it does
        frame, correction = raw.develop(light, options, correction.exposure), Correction(np.ones(3))
    return Developed(frame, options.output_format, options.output_space, raw.metadata), correction


def after_development(
    scene: Scene, correction: Correction, to_frame: np.ndarray, exposure: float | None
) -> Correction:
    """What is left to do once a raw's channels have been scaled by `to_frame`."""
    varies = correction.varies
    if exposure is None and (correction.keeps_luminance or not varies):
        exposure = automatic_exposure(apply_matrix(to_frame, scene.sample.pixels))
    return replace(
        correction,
        light=correction.light @ to_frame.T if varies else np.ones(3),
        exposure=exposure or 1.0,
        holds_clipped=correction.holds_clipped and varies,
    )


def correct_frame(frame: Frame, correction: Correction) -> None:
    if correction.is_neutral and frame.output_space is None:
        return
    if frame.is_float:
        correction = replace(correction, holds_clipped=False)
    elif correction.under_tone_curve and frame.space.has_srgb_primaries:
        red, green, blue = map(tone.UnderCurve, frame.space.curves)
        frame = replace(frame, space=replace(frame.space, curves=(red, green, blue)))
        correction = replace(correction, under_tone_curve=False)
    recoloring = correction.recoloring(frame.space, frame.output_space, frame.size)
    recolor(frame, recoloring, is_uniform=not correction.varies)


def _gain_space(scene: Scene, mode: str) -> np.ndarray | None:
    """From XYZ to the RGB in which channels are scaled; None is the camera's own."""
    if scene.in_camera_rgb or scene.space.to_xyz is None:
        return None
    return spaces.XYZ_TO_SRGB if mode == "local" else spaces.XYZ_TO_WORKING


def _light_in_gain_space(
    scene: Scene, plan: Plan, to_gains: np.ndarray
) -> tuple[Finding, np.ndarray]:
    """One color with green at 1, as in a camera, or a map."""
    mode = plan.options.mode
    if mode == "local":
        scene.check_usable()
        return Finding(np.ones(3), mode), local_light(
            scene.sample.transformed(to_gains), plan.mode_settings
        )
    finding = planned_light(scene, plan)
    light = positive(to_gains @ finding.light)
    light = light / light[1]
    if mode == "mixed" and scene.sample.usable.any():
        sample = scene.sample.transformed(to_gains)
        varying = mixed_light(sample, light, plan.mode_settings, trusted=not finding.fell_back)
        if finding.fell_back or np.abs(varying - light).max() > 1e-6:
            return replace(finding, method=mode, notes=[]), varying
    return finding, light
