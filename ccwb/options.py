"""Every option that a flag, a variable, a preset or the Python API can set."""

import math
from dataclasses import dataclass
from typing import Literal

from ccwb.errors import UsageError
from ccwb.settings import setting


@dataclass(frozen=True, kw_only=True)
class Options:
    method: str | None = setting(None, "How to find the light; see `ccwb list methods`.")
    matrix: str | None = setting(None, "A matrix from build-matrix; it implies its method.")
    input_space: Literal["auto", "srgb", "linear", "camera"] = setting(
        "auto", "Read files that are not raws as this, whatever they say."
    )
    solution: Literal["map", "mmse", "mlm"] | None = setting(
        None, "The likeliest light (map), the posterior's mean (mmse), or its local mean (mlm)."
    )
    light: str | None = setting(None, "Use this light: 3200K, 3200K,+10, D50, as-shot, or R,G,B.")
    reference: str | None = setting(None, "Use this photograph's light for all.")
    patch: str | None = setting(None, "Read the light from a gray card here, in fractions.")
    lights: str | None = setting(None, "Use the lights in the CSV of an earlier estimate.")
    series: Literal["same", "smooth"] | None = setting(
        None, "Give each folder's frames one light, or smooth a time-lapse's."
    )
    strength: float = setting(1.0, "How much of the light to remove, from 0 to 1.", within=(0, 1))
    warmth: float = setting(
        0.0, "Make the result warmer, or cooler if negative.", within=(-140, 400)
    )
    keep_warmth: float = setting(0.0, "The share of a warm light's warmth to keep.", within=(0, 1))
    to: str | None = setting(None, "The white to aim at: 5000K, D50 and so on.  [default: D65]")
    sidecar: Literal["xmp", "pp3"] | None = setting(
        None, "Write the light beside each raw, for Lightroom (xmp) or RawTherapee (pp3)."
    )
    report: str | None = setting(None, "Write a contact sheet.")
    prior: str | None = setting(None, "How likely each light is: uniform, daylight, indoor, a CSV.")
    plot: str | None = setting(None, "Draw each photograph's colors and the lights' scores here.")

    camera: str | None = setting(None, "Spectral sensitivities; see `ccwb list cameras`.")
    illuminants: str | None = setting(None, "The candidate lights; see `ccwb list illuminants`.")
    reflectances: str | None = setting(None, "The surfaces; see `ccwb list reflectances`.")
    wavelengths: str | None = setting(None, "The grid of files that are bare numbers: 380:780:4.")
    specular: bool | None = setting(None, "Give the surfaces highlights.")
    fluorescent: tuple[str, ...] | None = setting(None, "Donaldson matrices of surfaces to add.")
    from_images: tuple[str, ...] | None = setting(None, "Learn kl or auto from these photographs.")
    truth: str | None = setting(None, "The measured lights: a CSV of path,r,g,b.")

    synthetic: bool = setting(False, "Draw Mondrian scenes from spectra, instead of --truth.")
    scenes: int = setting(500, "How many scenes to draw.", within=(1, 1e6))
    surfaces: int = setting(8, "Surfaces in each scene.", within=(1, 4096))
    seed: int = setting(0, "Seeds the scenes.", within=(0, 2**32))

    mode: Literal["diagonal", "local", "mixed"] = setting(
        "diagonal", "Remove one light, the local average color, or a light that varies."
    )
    output_format: Literal["tiff", "jpeg", "png"] = setting(
        "tiff", "What a raw becomes. Other files keep their format."
    )
    output_space: Literal["srgb", "display-p3", "adobe-rgb", "prophoto", "linear"] = setting(
        "srgb", "The color space that a raw comes out in; linear has sRGB's primaries."
    )
    exposure: str = setting("auto", "Stops by which a raw is brightened, or auto.")
    demosaic: Literal["best", "fast"] = setting("best", "How raws are demosaiced: AHD, or PPG.")
    half_size: bool = setting(False, "Develop raws at half their width, which is much faster.")
    quality: int | None = setting(
        None, "Of JPEG and other lossy outputs.  [default: the input's, or high]", within=(1, 100)
    )
    max_radius: float | None = setting(
        None, "Skip photographs whose light is less sure than this many degrees.", within=(0, 90)
    )
    copy_skipped: bool = setting(False, "Copy pictures that are skipped, to complete the tree.")
    save_map: bool = setting(False, "Also write the light at each pixel, as NAME.light.tif.")
    force: bool = setting(False, "Do every file again, and overwrite whatever is in the way.")
    refresh: bool = setting(False, "Do again what an earlier version of ccwb did.")
    retry_failed: bool = setting(False, "Try again the files that failed before.")
    dry_run: bool = setting(False, "Show what would be done, and write nothing.")
    min_age: float = setting(
        0.0, "Leave files that changed less than this long ago.", within=(0, 1e9)
    )

    include: tuple[str, ...] | None = setting(None, "Take only files that match; may be repeated.")
    exclude: tuple[str, ...] | None = setting(None, "Pass over files and folders that match.")
    relative_to: str | None = setting(None, "Mirror each input's path from this folder on.")
    max_pixels: str = setting("400M", "Refuse a file with more pixels; M stands for million.")
    timeout: float | None = setting(
        None, "Give up on a file after this long; 0 never does.  [default: 600]", within=(0, 1e6)
    )
    scheduler: str | None = setting(None, "Run on the Dask cluster at this address.")
    log: str | None = setting(None, "Also append the records here, as JSON Lines or FILE.csv.")

    format: Literal["table", "csv", "jsonl"] | None = setting(
        None, "How records are printed.  [default: table]"
    )
    details: bool = setting(False, "Add what only one method knows, in JSON Lines.")
    quiet: bool = setting(False, "Print only failures, and the records if --format is given.")
    jobs: int | None = setting(
        None, "Files to work on at once.  [default: all cores]", within=(1, 1024)
    )

    def __post_init__(self) -> None:
        _ = self.exposure_gain, self.pixel_limit  # a wrong value must stop the run before any work

    @property
    def shows_records(self) -> bool:
        return not self.quiet or bool(self.format or self.details or self.log or self.report)

    @property
    def exposure_gain(self) -> float | None:
        """None is automatic."""
        if (text := self.exposure.strip().lower()) == "auto":
            return None
        if not -10 <= (stops := _number(text.removesuffix("ev"))) <= 10:
            raise UsageError(f"exposure must be auto, or stops from -10 to 10, not '{text}'")
        return 2**stops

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
