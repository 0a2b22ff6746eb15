"""A small before-and-after picture of a scene, for the contact sheet."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from ccwb.color import spaces
from ccwb.color.spaces import ColorSpace
from ccwb.corrections.correction import Correction
from ccwb.images.picture import Frame
from ccwb.images.pixels import recolor
from ccwb.options.groups import RawOptions
from ccwb.pipeline.correcting import after_development, correct_frame
from ccwb.pipeline.deciding import Decision
from ccwb.pipeline.sampling import Scene
from ccwb.sample import block_reduce

_WIDTH, _HEIGHT = 180, 135


def before_and_after(scene: Scene, decision: Decision, options: RawOptions) -> bytes:
    """One JPEG. A raw's "before" is as its camera was set, or else in daylight."""
    if scene.source == "raw":
        to_xyz = scene.space.to_xyz
        daylight = np.ones(3) if to_xyz is None else np.linalg.solve(to_xyz, spaces.D65)
        as_shot = daylight if scene.as_shot is None else scene.as_shot
        frames = [
            _developed(scene, as_shot, Correction(as_shot), options),
            _developed(scene, decision.removed_light(scene), decision.correction, options),
        ]
    else:
        space = ColorSpace(None if scene.in_camera_rgb else scene.space.to_xyz)
        frames = [Frame(_small(scene), space), Frame(_small(scene), space)]
        correct_frame(frames[1], decision.correction)
    sheet = Image.new("RGB", (2 * _WIDTH, _HEIGHT), "#303030")
    for number, frame in enumerate(frames):
        image = _shown(frame)
        sheet.paste(
            image, (number * _WIDTH + (_WIDTH - image.width) // 2, (_HEIGHT - image.height) // 2)
        )
    sheet.save(buffer := io.BytesIO(), "JPEG", quality=60, optimize=True)
    return buffer.getvalue()


def _small(scene: Scene) -> np.ndarray:
    side = max(1, min(max(scene.sample.usable.shape) // _WIDTH, *scene.sample.usable.shape))
    return block_reduce(np.add, scene.sample.pixels, side) / side**2


def _developed(
    scene: Scene, light: np.ndarray, correction: Correction, options: RawOptions
) -> Frame:
    gains = light.max() / light
    frame = Frame(np.minimum(_small(scene) * gains, 1), spaces.balanced_space(scene.space))
    correct_frame(
        frame, after_development(scene, correction, np.diag(gains), options.exposure_gain)
    )
    return frame


def _shown(frame: Frame) -> Image.Image:
    frame = replace(frame, output_space=spaces.SRGB)
    recolor(frame, Correction(np.ones(3)).recoloring(frame.space, spaces.SRGB, frame.size))
    image = Image.fromarray(np.rint(np.nan_to_num(frame.pixels).clip(0, 1) * 255).astype(np.uint8))
    scale = min((_WIDTH - 2) / image.width, _HEIGHT / image.height)
    return image.resize((max(1, round(image.width * scale)), max(1, round(image.height * scale))))
