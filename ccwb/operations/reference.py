"""Find the light of the reference frame that `--reference` names."""

from ccwb.errors import CcwbError, UsageError
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.photograph import open_scene
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import StatedLight


def reference_light(path: str, setup: Setup) -> StatedLight:
    """Return the light of the photograph at `path`. A bad file raises `UsageError`."""
    try:
        with open_scene(path, setup) as (_, scene):
            light = single_light(scene, setup)
    except CcwbError as error:
        raise UsageError(f"the reference {path}: {error}") from error
    xy = light.chromaticity(scene)
    return StatedLight(
        rgb=None if xy else tuple((light.rgb / light.rgb[1]).tolist()),
        xy=xy,
        method=light.method,
        under_tone_curve=light.under_tone_curve,
        of_rendering=scene.sample.rendered,
        gray_luminance=None if light.gray is None else scene.luminance_of(light.gray),
    )
