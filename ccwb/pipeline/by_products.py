"""Write what `estimate` can make besides its record: a converter's sidecar, and a plot."""

import os

from ccwb.errors import Skipped
from ccwb.formats.reading import Opened
from ccwb.images.picture import Picture
from ccwb.options.groups import OutputOptions
from ccwb.pipeline.deciding import Decision
from ccwb.pipeline.outputs import Outputs, writing
from ccwb.pipeline.sampling import Sampled
from ccwb.pipeline.scene_light import SceneLight


def write_sidecar(
    path: str, opened: Opened, sampled: Sampled, decision: Decision, options: OutputOptions
) -> str:
    """Put the decided light into a raw's sidecar, and return the sidecar's path."""
    from ccwb.sidecars.writing import merge_into_sidecar

    light, to_xyz = decision.removed_light(sampled), sampled.space.to_xyz
    if isinstance(opened.photo, Picture) or to_xyz is None:
        raise Skipped("a sidecar is only for a raw that has a color matrix")
    if decision.refusal:
        raise decision.refusal
    return merge_into_sidecar(path, opened.photo, light, options)


def write_plot(
    path: str, target: str, sampled: Sampled, light: SceneLight, options: OutputOptions
) -> None:
    """Draw the photograph's colors and the candidate lights at `target`, replacing only a plot."""
    from ccwb.report.plots import draw_plot

    with writing(target):
        if os.path.lexists(target):
            with open(target, "rb") as existing:
                if b"Software\0ccwb" not in existing.read(256):
                    raise Skipped(f"{target} exists, and is not a plot of ccwb's", "in-the-way")
    if not options.dry_run:
        with Outputs(path).open(target) as file:
            title = f"{os.path.basename(path)}: {light.method}"
            draw_plot(
                file, title, sampled.sample, light.rgb, light.candidates, sampled.space.to_xyz
            )
