"""The options that choose a method, and the world that it is built from or measured in."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from ccwb.options.declaration import (
    ALL_VERBS,
    READING,
    RECORDING,
    WITH_METHOD,
    Shapes,
    Verb,
    option,
)

_FROM_SPECTRA = Verb.BUILD | Verb.EVALUATE

_method = partial(option, shapes=Shapes.LIGHT, verbs=WITH_METHOD)
_spectra = partial(option, shapes=Shapes.LIGHT, verbs=_FROM_SPECTRA)
_synthetic = partial(option, shapes=Shapes.NOTHING, verbs=Verb.EVALUATE)


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """Methods, and the papers' parameters"""

    method: str | None = _method(
        None,
        "How to find the light; see `ccwb list methods`.",
        metavar="METHOD",
        everyday=~Verb.CORRECT,
    )
    input_space: Literal["auto", "srgb", "linear", "camera"] = _method(
        "auto",
        "Read files that are not raws as this, whatever they say.",
        shapes=Shapes.OUTPUTS,
        verbs=READING,
    )
    matrix: str | None = _method(
        None,
        "A matrix from build-matrix; it implies its method.",
        verbs=RECORDING | Verb.EVALUATE,
        metavar="FILE.npz",
        names_file=True,
        everyday=Verb.EVALUATE,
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
        everyday=ALL_VERBS,
    )
    illuminants: str | None = _spectra(
        None,
        "The candidate lights; see `ccwb list illuminants`.",
        metavar="SET|FILE",
        names_file=True,
        everyday=ALL_VERBS,
    )
    reflectances: str | None = _spectra(
        None,
        "The surfaces; see `ccwb list reflectances`.",
        metavar="SET|FILE",
        names_file=True,
        everyday=ALL_VERBS,
    )
    wavelengths: str | None = _spectra(
        None,
        "The grid of files that are bare numbers: 380:780:4.",
        metavar="START:END:STEP",
        everyday=ALL_VERBS,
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
        everyday=ALL_VERBS,
    )
    truth: str | None = _spectra(
        None,
        "The measured lights: a CSV of path,r,g,b.",
        shapes=Shapes.NOTHING,
        verbs=_FROM_SPECTRA | Verb.CALIBRATE,
        metavar="FILE.csv",
        names_file=True,
        everyday=ALL_VERBS,
    )
    synthetic: bool = _synthetic(
        False, "Draw Mondrian scenes from spectra, instead of --truth.", everyday=ALL_VERBS
    )
    scenes: int = _synthetic(500, "How many scenes to draw.", within=(1, 1e6), everyday=ALL_VERBS)
    surfaces: int = _synthetic(8, "Surfaces in each scene.", within=(1, 4096), everyday=ALL_VERBS)
    seed: int = _synthetic(0, "Seeds the scenes.", within=(0, 2**32))
