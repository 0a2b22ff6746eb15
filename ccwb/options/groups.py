"""The options, each in the group that one step of the work is given.

A group's docstring is the title of its section in --help-all.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ccwb.errors import UsageError
from ccwb.modes.registry import DEFAULT_MODE, MODES
from ccwb.options.declaration import (
    ALL_VERBS,
    BALANCING,
    READING,
    RECORDING,
    WALKING,
    Scale,
    Shapes,
    Verb,
    option,
)

_light = partial(option, shapes=Shapes.LIGHT, verbs=BALANCING | Verb.PIN)
_decision = partial(option, shapes=Shapes.OUTPUTS, verbs=BALANCING | Verb.PIN)
_output = partial(option, shapes=Shapes.OUTPUTS, verbs=Verb.CORRECT, scale=Scale.FILE)
_extra = partial(option, shapes=Shapes.NOTHING, verbs=Verb.ESTIMATE, scale=Scale.FILE)
_raw = partial(option, shapes=Shapes.RAW_OUTPUTS, verbs=Verb.CORRECT, scale=Scale.FILE)
_archive = partial(option, shapes=Shapes.NOTHING, verbs=Verb.CORRECT, scale=Scale.MANY)
_once = partial(option, shapes=Shapes.NOTHING, once=True)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """What is written"""

    mode: str = _decision(
        DEFAULT_MODE,
        f"Remove {', or '.join(', '.join(MODES.values()).rsplit(', ', 1))}.",
        choices=tuple(MODES),
        everyday=Verb.PIN,
    )
    max_radius: float | None = _decision(
        None,
        "Skip photographs whose light is less sure than this many degrees.",
        verbs=BALANCING,
        within=(0, 90),
        metavar="DEG",
    )
    convert: Literal["jpeg", "png", "tiff", "webp", "avif", "heic", "jxl"] | None = _output(
        None,
        "Write every picture in this format, raws too.",
        verbs=BALANCING,
        everyday=Verb.CORRECT,
    )
    max_size: int | None = _decision(
        None,
        "Reduce each picture to this many pixels on its longer side.",
        verbs=BALANCING,
        within=(1, 1e6),
        everyday=Verb.CORRECT,
    )
    quality: int | None = _output(
        None,
        "The quality of lossy outputs, from 1 to 100.  [default: the input's, or high]",
        within=(1, 100),
    )
    copy_skipped: bool = _extra(
        False,
        "Copy the pictures that are skipped, such as black and white ones.",
        verbs=Verb.CORRECT,
    )
    save_map: bool = _output(False, "Also write the light at each pixel, as NAME.light.tif.")
    sidecar: Literal["xmp", "pp3", "darktable"] | None = _extra(
        None,
        "Write the light beside each raw, for Lightroom (xmp), RawTherapee (pp3) or darktable.",
        everyday=ALL_VERBS,
    )
    pins: str | None = _extra(
        None,
        "Apply the decisions that `ccwb review` or `ccwb pin` saved in this folder.",
        scale=Scale.MANY,
        metavar="DIR",
        everyday=ALL_VERBS,
    )
    plot: str | None = _extra(
        None,
        "Draw each photograph's colors and the lights' scores here.",
        verbs=Verb.ESTIMATE | Verb.CLASSIFY,
        metavar="DIR",
    )
    force: bool = _once(
        False,
        "Do every file again, and overwrite whatever is in the way.",
        verbs=BALANCING | Verb.BUILD | Verb.CALIBRATE,
        scale=Scale.FILE,
        everyday=ALL_VERBS,
    )
    dry_run: bool = _once(
        False,
        "Show what would be done, and write nothing.",
        verbs=BALANCING | Verb.BUILD,
        short="-n",
        everyday=ALL_VERBS,
    )


@dataclass(frozen=True, kw_only=True)
class RawOptions:
    """Raws"""

    output_format: Literal["tiff", "jpeg", "png"] = _raw(
        "tiff",
        "What a raw becomes. Other files keep their format.",
        verbs=BALANCING,
        everyday=Verb.CORRECT,
    )
    look: Literal["camera", "standard", "plain"] | None = _raw(
        None,
        "A raw's tones and colors: as in its camera's own picture, a fixed rendering, or none. "
        "By default a JPEG gets camera, and a 16-bit file plain.",
        verbs=BALANCING,
        everyday=Verb.CORRECT,
    )
    output_space: Literal["srgb", "display-p3", "adobe-rgb", "prophoto", "linear"] = _raw(
        "srgb", "The color space that a raw comes out in; linear has sRGB's primaries."
    )
    exposure: str = _raw("auto", "Brighten a raw by this many stops.", metavar="auto|EV")
    demosaic: Literal["best", "fast"] = _raw(
        "best", "AHD or PPG, where LibRaw demosaics; ccwb's own way is better and faster than both."
    )
    half_size: bool = _raw(False, "Develop raws at half their width and height.")

    def __post_init__(self) -> None:
        _ = self.exposure_gain  # a wrong value must stop the run before any work

    @property
    def exposure_gain(self) -> float | None:
        """The factor by which `--exposure` brightens a raw, or None for automatic."""
        if (text := self.exposure.strip().lower()) == "auto":
            return None
        if not -10 <= (stops := _number(text.removesuffix("ev"))) <= 10:
            raise UsageError(f"exposure must be auto, or stops from -10 to 10, not '{text}'")
        return 2**stops


@dataclass(frozen=True, kw_only=True)
class LightOptions:
    """A known light"""

    light: str | None = _light(
        None,
        "Use this light: 3200K, 3200K,+10, tungsten, fluorescent, daylight, flash, cloudy, "
        "shade, D50, as-shot, R,G,B, or chart, which finds a ColorChecker.",
        metavar="LIGHT",
        everyday=ALL_VERBS,
    )
    reference: str | None = _light(
        None,
        "Use this photograph's light for all.",
        verbs=BALANCING,
        metavar="FILE",
        names_file=True,
    )
    patch: str | None = _light(
        None,
        "Read the light from a gray card here, in fractions of the upright picture.",
        shapes=Shapes.OUTPUTS,
        metavar="X,Y,W,H",
        everyday=Verb.ESTIMATE | Verb.PIN,
    )
    lights: str | None = _light(
        None,
        "Use the lights in the CSV of an earlier estimate.",
        scale=Scale.FILE,
        metavar="FILE.csv",
        names_file=True,
        everyday=Verb.PIN,
    )
    series: Literal["same", "smooth", "scenes"] | None = _light(
        None,
        "Give each folder's frames one light, smooth a time-lapse's, or match each scene's.",
        verbs=BALANCING,
        scale=Scale.MANY,
    )


@dataclass(frozen=True, kw_only=True)
class MoodOptions:
    """Mood and brightness"""

    strength: float = _decision(
        1.0,
        "How much of the light to remove, from 0 to 1.",
        within=(0, 1),
        everyday=Verb.CORRECT | Verb.PIN,
    )
    warmth: float = _decision(
        0.0,
        "Make the result warmer, or cooler if negative; 15 is slight.",
        within=(-140, 400),
        metavar="MIRED",
        everyday=Verb.CORRECT | Verb.PIN,
    )
    keep_warmth: float = _decision(
        0.0, "The share of a warm light's warmth to keep.", within=(0, 1)
    )
    to: str | None = _decision(
        None, "The white to aim at: 5000K, D50 and so on.  [default: D65]", metavar="WHITE"
    )
    brighten: str = _light(
        "off",
        "Lift the shadows by 0 to 4 stops; auto lifts only dim pictures.",
        metavar="auto|EV",
        everyday=Verb.CORRECT | Verb.PIN,
    )

    def __post_init__(self) -> None:
        _ = self.stops

    @property
    def stops(self) -> float | Literal["auto"] | None:
        """What `--brighten` asks for, or None if it is off."""
        if (text := self.brighten.strip().lower()) in ("auto", "off"):
            return "auto" if text == "auto" else None
        if not 0 <= (stops := _number(text.removesuffix("ev"))) <= 4:
            raise UsageError(f"brighten must be auto, off, or stops from 0 to 4, not '{text}'")
        return stops


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Which files"""

    include: tuple[str, ...] | None = _archive(
        None, "Take only files that match; may be repeated.", verbs=WALKING, metavar="GLOB"
    )
    exclude: tuple[str, ...] | None = _archive(
        None,
        "Pass over files and folders that match.",
        verbs=WALKING,
        metavar="GLOB",
        everyday=ALL_VERBS,
    )
    pairs: Literal["both", "raw", "jpeg"] = _archive(
        "both", "Which to take of each RAW+JPEG pair.", verbs=RECORDING
    )
    relative_to: str | None = _archive(
        None, "Give each output its input's path from this folder on.", metavar="DIR"
    )


@dataclass(frozen=True, kw_only=True)
class ArchiveOptions:
    """Keeping a folder up to date"""

    mirror: bool = _archive(
        False, "Also copy videos, sidecars and all other files.", everyday=ALL_VERBS
    )
    only_changed: bool = _archive(False, "Write only the pictures that change.", everyday=ALL_VERBS)
    prune: bool = _archive(
        False, "Move outputs that are no longer needed into DIR/.ccwb/bin.", everyday=ALL_VERBS
    )
    remember: bool = _archive(False, "Make this run the job of DIR, whatever its paths.", once=True)
    checksum: bool = _archive(
        False,
        "Read every input, to find edits that kept size and time.",
        verbs=Verb.CORRECT | Verb.STATUS,
        once=True,
        everyday=Verb.STATUS,
    )
    refresh: bool = _archive(False, "Do again what an earlier version of ccwb did.", once=True)
    retry_failed: bool = _archive(False, "Try again the files that failed before.", once=True)
    min_age: float = _archive(
        0.0, "Leave files that changed less than this long ago.", within=(0, 1e9), metavar="SECONDS"
    )


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """Records"""

    format: Literal["table", "csv", "json", "jsonl"] | None = _once(
        None,
        "How records are printed.  [default: table]",
        verbs=RECORDING | Verb.EVALUATE | Verb.STATUS | Verb.PIN,
        scale=Scale.TERMINAL,
        everyday=~Verb.CORRECT,
    )
    quiet: bool = _once(
        False,
        "Print only problems, and the records if --format is given.",
        verbs=READING,
        short="-q",
        everyday=ALL_VERBS,
    )
    report: str | None = _once(
        None,
        "Write a contact sheet of before and after.",
        verbs=RECORDING,
        scale=Scale.MANY,
        metavar="FILE.html",
        everyday=~Verb.CORRECT,
    )
    log: str | None = _once(
        None,
        "Also append the records here, as JSON Lines or FILE.csv.",
        verbs=RECORDING,
        scale=Scale.FILE,
        metavar="FILE",
    )
    details: bool = _once(
        False,
        "Add the method's own findings, in JSON; from evaluate, give each photograph's error.",
        verbs=RECORDING | Verb.EVALUATE,
        everyday=~Verb.CORRECT,
    )


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Running"""

    jobs: int | None = _archive(
        None,
        "Files to work on at once.  [default: all cores]",
        verbs=READING,
        within=(1, 1024),
        short="-j",
        once=True,
        everyday=~Verb.PIN,
    )
    max_pixels: str = _archive(
        "400M",
        "Refuse a file with more pixels; M stands for million.",
        verbs=READING,
        scale=Scale.FILE,
        metavar="N",
    )
    timeout: float | None = _archive(
        None,
        "Give up on a file after this long; 0 never does.  [default: 600]",
        verbs=RECORDING,
        within=(0, 1e6),
        metavar="SECONDS",
    )
    scheduler: str | None = _archive(
        None,
        "Run on the Dask cluster at this address.",
        verbs=RECORDING,
        metavar="ADDRESS",
        once=True,
    )
    debug: bool = _once(
        False, "Log each step, and give tracebacks.", verbs=ALL_VERBS, scale=Scale.TERMINAL
    )

    def __post_init__(self) -> None:
        _ = self.pixel_limit

    @property
    def pixel_limit(self) -> float:
        count, million, rest = self.max_pixels.strip().lower().partition("m")
        pixels = _number(count) * (1e6 if million else 1)
        if rest not in ("", "p") or not pixels >= 1:
            raise UsageError(f"max-pixels must be like 400M or 400000000, not '{self.max_pixels}'")
        return pixels


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
