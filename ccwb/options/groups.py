"""Every option, in the group that one step of the work is given.

A group's docstring is the title of its section in --help.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ccwb.errors import UsageError
from ccwb.modes.registry import DEFAULT_MODE, MODES
from ccwb.options.declaration import Scale, Shapes, Verb, option

_BALANCING = Verb.ESTIMATE | Verb.CORRECT
_RECORDING = _BALANCING | Verb.CLASSIFY
_WITH_METHOD = _RECORDING | Verb.BUILD | Verb.EVALUATE
_READING = _WITH_METHOD | Verb.CALIBRATE | Verb.PIN
_WALKING = _RECORDING | Verb.CALIBRATE | Verb.PIN
_FROM_SPECTRA = Verb.BUILD | Verb.EVALUATE

_method = partial(option, shapes=Shapes.LIGHT, verbs=_WITH_METHOD)
_light = partial(option, shapes=Shapes.LIGHT, verbs=_BALANCING | Verb.PIN)
_decision = partial(option, shapes=Shapes.OUTPUTS, verbs=_BALANCING | Verb.PIN)
_output = partial(option, shapes=Shapes.OUTPUTS, verbs=Verb.CORRECT, scale=Scale.FILE)
_extra = partial(option, shapes=Shapes.NOTHING, verbs=Verb.ESTIMATE, scale=Scale.FILE)
_raw = partial(option, shapes=Shapes.RAW_OUTPUTS, verbs=Verb.CORRECT, scale=Scale.FILE)
_archive = partial(option, shapes=Shapes.NOTHING, verbs=Verb.CORRECT, scale=Scale.MANY)
_once = partial(option, shapes=Shapes.NOTHING, once=True)
_spectra = partial(option, shapes=Shapes.LIGHT, verbs=_FROM_SPECTRA)
_synthetic = partial(option, shapes=Shapes.NOTHING, verbs=Verb.EVALUATE)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """What is written"""

    mode: str = _decision(
        DEFAULT_MODE,
        f"Remove {', or '.join(', '.join(MODES.values()).rsplit(', ', 1))}.",
        choices=tuple(MODES),
        everyday=True,
    )
    max_radius: float | None = _decision(
        None,
        "Skip photographs whose light is less sure than this many degrees.",
        verbs=_BALANCING,
        within=(0, 90),
        metavar="DEG",
        everyday=True,
    )
    convert: Literal["jpeg", "png", "tiff", "webp", "avif", "heic", "jxl"] | None = _output(
        None, "Write every picture in this format, raws too.", verbs=_BALANCING, everyday=True
    )
    max_size: int | None = _decision(
        None,
        "Reduce each picture to this many pixels on its longer side.",
        verbs=_BALANCING,
        within=(1, 1e6),
        everyday=True,
    )
    quality: int | None = _output(
        None, "Of JPEG and other lossy outputs.  [default: the input's, or high]", within=(1, 100)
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
        everyday=True,
    )
    pins: str | None = _extra(
        None,
        "Apply the decisions that `ccwb review` or `ccwb pin` saved in this folder.",
        scale=Scale.MANY,
        metavar="DIR",
        everyday=True,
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
        verbs=_BALANCING | Verb.BUILD | Verb.CALIBRATE,
        scale=Scale.FILE,
        everyday=True,
    )
    dry_run: bool = _once(
        False,
        "Show what would be done, and write nothing.",
        verbs=_BALANCING | Verb.BUILD,
        short="-n",
        everyday=True,
    )


@dataclass(frozen=True, kw_only=True)
class RawOptions:
    """Raws"""

    output_format: Literal["tiff", "jpeg", "png"] = _raw(
        "tiff", "What a raw becomes. Other files keep their format.", verbs=_BALANCING
    )
    look: Literal["camera", "standard", "plain"] | None = _raw(
        None,
        "A raw's tones and colors: as in its camera's own picture, a fixed rendering, or none. "
        "By default a JPEG gets camera, and a 16-bit file plain.",
        verbs=_BALANCING,
    )
    output_space: Literal["srgb", "display-p3", "adobe-rgb", "prophoto", "linear"] = _raw(
        "srgb", "The color space that a raw comes out in; linear has sRGB's primaries."
    )
    exposure: str = _raw("auto", "Stops by which a raw is brightened, or auto.", metavar="auto|EV")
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
    )
    reference: str | None = _light(
        None,
        "Use this photograph's light for all.",
        verbs=_BALANCING,
        metavar="FILE",
        names_file=True,
    )
    patch: str | None = _light(
        None,
        "Read the light from a gray card here, in fractions.",
        shapes=Shapes.OUTPUTS,
        metavar="X,Y,W,H",
    )
    lights: str | None = _light(
        None,
        "Use the lights in the CSV of an earlier estimate.",
        scale=Scale.FILE,
        metavar="FILE.csv",
        names_file=True,
    )
    series: Literal["same", "smooth", "scenes"] | None = _light(
        None,
        "Give each folder's frames one light, smooth a time-lapse's, or match each scene's.",
        verbs=_BALANCING,
        scale=Scale.MANY,
    )


@dataclass(frozen=True, kw_only=True)
class MoodOptions:
    """Mood and brightness"""

    strength: float = _decision(1.0, "How much of the light to remove, from 0 to 1.", within=(0, 1))
    warmth: float = _decision(
        0.0, "Make the result warmer, or cooler if negative.", within=(-140, 400), metavar="MIRED"
    )
    keep_warmth: float = _decision(
        0.0, "The share of a warm light's warmth to keep.", within=(0, 1)
    )
    to: str | None = _decision(
        None, "The white to aim at: 5000K, D50 and so on.  [default: D65]", metavar="WHITE"
    )
    brighten: str = _light(
        "off", "Lift the shadows by so many stops, or where a picture is dim.", metavar="auto|EV"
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
        None, "Take only files that match; may be repeated.", verbs=_WALKING, metavar="GLOB"
    )
    exclude: tuple[str, ...] | None = _archive(
        None, "Pass over files and folders that match.", verbs=_WALKING, metavar="GLOB"
    )
    pairs: Literal["both", "raw", "jpeg"] = _archive(
        "both", "Which to take of each RAW+JPEG pair.", verbs=_RECORDING
    )
    relative_to: str | None = _archive(
        None, "Mirror each input's path from this folder on.", metavar="DIR"
    )


@dataclass(frozen=True, kw_only=True)
class ArchiveOptions:
    """Keeping a folder up to date"""

    mirror: bool = _archive(False, "Also copy videos, sidecars and all other files.")
    only_changed: bool = _archive(False, "Write only the pictures that change.")
    prune: bool = _archive(False, "Move outputs that are no longer needed into DIR/.ccwb/bin.")
    remember: bool = _archive(False, "Make this run the job of DIR, whatever its paths.", once=True)
    checksum: bool = _archive(
        False,
        "Read every input, to find edits that kept size and time.",
        verbs=Verb.CORRECT | Verb.STATUS,
        once=True,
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
        verbs=_RECORDING | Verb.EVALUATE | Verb.STATUS | Verb.PIN,
        scale=Scale.TERMINAL,
        everyday=True,
    )
    quiet: bool = _once(
        False,
        "Print only problems, and the records if --format is given.",
        verbs=_READING,
        short="-q",
        everyday=True,
    )
    report: str | None = _once(
        None,
        "Write a contact sheet.",
        verbs=_RECORDING,
        scale=Scale.MANY,
        metavar="FILE.html",
        everyday=True,
    )
    log: str | None = _once(
        None,
        "Also append the records here, as JSON Lines or FILE.csv.",
        verbs=_RECORDING,
        scale=Scale.FILE,
        metavar="FILE",
    )
    details: bool = _once(
        False,
        "Add what only one method knows, in JSON; from evaluate, give each photograph's error.",
        verbs=_RECORDING | Verb.EVALUATE,
    )


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Running"""

    jobs: int | None = _archive(
        None,
        "Files to work on at once.  [default: all cores]",
        verbs=_READING,
        within=(1, 1024),
        short="-j",
        once=True,
        everyday=True,
    )
    max_pixels: str = _archive(
        "400M",
        "Refuse a file with more pixels; M stands for million.",
        verbs=_READING,
        scale=Scale.FILE,
        metavar="N",
    )
    timeout: float | None = _archive(
        None,
        "Give up on a file after this long; 0 never does.  [default: 600]",
        verbs=_RECORDING,
        within=(0, 1e6),
        metavar="SECONDS",
    )
    scheduler: str | None = _archive(
        None,
        "Run on the Dask cluster at this address.",
        verbs=_RECORDING,
        metavar="ADDRESS",
        once=True,
    )
    debug: bool = _once(
        False, "Log each step, and give tracebacks.", verbs=~Verb(0), scale=Scale.TERMINAL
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


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """Methods, and the papers' parameters"""

    method: str | None = _method(
        None, "How to find the light; see `ccwb list methods`.", metavar="METHOD", everyday=True
    )
    input_space: Literal["auto", "srgb", "linear", "camera"] = _method(
        "auto",
        "Read files that are not raws as this, whatever they say.",
        shapes=Shapes.OUTPUTS,
        verbs=_READING,
    )
    matrix: str | None = _method(
        None,
        "A matrix from build-matrix; it implies its method.",
        verbs=_RECORDING | Verb.EVALUATE,
        metavar="FILE.npz",
        names_file=True,
    )
    solution: Literal["map", "mmse", "mlm"] | None = _method(
        None, "The likeliest light (map), the posterior's mean (mmse), or its local mean (mlm)."
    )
    prior: str | None = _method(
        None,
        "How likely each light is: uniform, daylight, indoor, a CSV.",
        metavar="NAME|FILE",
        names_file=True,
    )


@dataclass(frozen=True, kw_only=True)
class WorldOptions:
    """Spectra, known lights and synthetic scenes"""

    camera: str | None = _spectra(
        None,
        "Spectral sensitivities; see `ccwb list cameras`.",
        shapes=Shapes.NOTHING,
        metavar="NAME|FILE",
        names_file=True,
        everyday=True,
    )
    illuminants: str | None = _spectra(
        None,
        "The candidate lights; see `ccwb list illuminants`.",
        metavar="SET|FILE",
        names_file=True,
        everyday=True,
    )
    reflectances: str | None = _spectra(
        None,
        "The surfaces; see `ccwb list reflectances`.",
        metavar="SET|FILE",
        names_file=True,
        everyday=True,
    )
    wavelengths: str | None = _spectra(
        None, "The grid of files that are bare numbers: 380:780:4.", metavar="START:END:STEP"
    )
    specular: bool | None = _spectra(None, "Give the surfaces highlights.")
    fluorescent: tuple[str, ...] | None = _spectra(
        None, "Donaldson matrices of surfaces to add.", metavar="FILE...", names_file=True
    )
    from_images: tuple[str, ...] | None = _spectra(
        None,
        "Learn kl or auto from these photographs.",
        shapes=Shapes.NOTHING,
        verbs=Verb.BUILD,
        metavar="PATH...",
    )
    truth: str | None = _spectra(
        None,
        "The measured lights: a CSV of path,r,g,b.",
        shapes=Shapes.NOTHING,
        verbs=_FROM_SPECTRA | Verb.CALIBRATE,
        metavar="FILE.csv",
        names_file=True,
        everyday=True,
    )
    synthetic: bool = _synthetic(False, "Draw Mondrian scenes from spectra, instead of --truth.")
    scenes: int = _synthetic(500, "How many scenes to draw.", within=(1, 1e6))
    surfaces: int = _synthetic(8, "Surfaces in each scene.", within=(1, 4096))
    seed: int = _synthetic(0, "Seeds the scenes.", within=(0, 2**32))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
