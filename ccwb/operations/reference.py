"""Find the light of the reference photo that `--reference` names."""

from ccwb.errors import CcwbError, UsageError
from ccwb.pipeline.estimating import single_light
from ccwb.pipeline.photograph import open_sampled
from ccwb.pipeline.setup import Setup
from ccwb.pipeline.stated import StatedLight


def reference_light(path: str, setup: Setup) -> StatedLight:
    """Return the light of the photograph at `path`. A bad file raises `UsageError`."""
    try:
        with open_sampled(path, setup) as (_, sampled):
            light = single_light(sampled, setup)
    except CcwbError as error:
        raise UsageError(f"the reference {path}: {error}") from error
    xy = light.chromaticity(sampled)
    return StatedLight(
        rgb=None if xy else tuple((light.rgb / light.rgb[1]).tolist()),
        xy=xy,
        method=light.method,
        under_tone_curve=light.under_tone_curve,
        of_rendering=sampled.sample.rendered,
        gray_luminance=None if light.gray is None else sampled.luminance_of(light.gray),
    )
