"""Every option that a flag, a variable, a preset or the Python API can set."""

from dataclasses import dataclass
from typing import Literal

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
    prior: str | None = setting(None, "How likely each light is: uniform, daylight, indoor, a CSV.")
    plot: str | None = setting(None, "Draw each photograph's colors and the lights' scores here.")

    camera: str | None = setting(None, "Spectral sensitivities; see `ccwb list cameras`.")
    illuminants: str | None = setting(None, "The candidate lights; see `ccwb list illuminants`.")
    reflectances: str | None = setting(None, "The surfaces; see `ccwb list reflectances`.")
    specular: bool | None = setting(None, "Give the surfaces highlights.")
    fluorescent: tuple[str, ...] | None = setting(None, "Donaldson matrices of surfaces to add.")
    from_images: tuple[str, ...] | None = setting(None, "Learn from these photographs (kl).")
    truth: str | None = setting(None, "The measured lights: a CSV of path,r,g,b.")

    synthetic: bool = setting(False, "Draw Mondrian scenes from spectra, instead of --truth.")
    scenes: int = setting(500, "How many scenes to draw.", within=(1, 1e6))
    surfaces: int = setting(8, "Surfaces in each scene.", within=(1, 4096))
    seed: int = setting(0, "Seeds the scenes.", within=(0, 2**32))

    mode: Literal["diagonal", "local"] = setting(
        "diagonal", "Remove one light, or divide by the local average color."
    )
    output_format: Literal["tiff", "jpeg", "png"] = setting(
        "tiff", "What a raw becomes. Other files keep their format."
    )
    save_map: bool = setting(False, "Also write the light at each pixel, as NAME.light.tif.")
    force: bool = setting(False, "Overwrite existing outputs.")

    format: Literal["table", "csv", "jsonl"] | None = setting(
        None, "How records are printed.  [default: table]"
    )
    details: bool = setting(False, "Add what only one method knows, in JSON Lines.")
    quiet: bool = setting(False, "Print only failures, and the records if --format is given.")
    jobs: int | None = setting(
        None, "Files to work on at once.  [default: all cores]", within=(1, 1024)
    )
