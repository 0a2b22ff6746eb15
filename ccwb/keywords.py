"""The keywords of the Python API. `make keywords` writes this file."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

from ccwb.matrices.matrix import Matrix
from ccwb.record import Record

Path = str | os.PathLike[str]


class _Shared(TypedDict, total=False):
    preset: Path | Sequence[Path] | None
    settings: Mapping[str, object] | None
    mode: str | None
    max_radius: float | None
    convert: Literal["jpeg", "png", "tiff", "webp", "avif", "heic", "jxl", "jpg", "tif"] | None
    max_size: int | None
    quality: int | None
    copy_skipped: bool | None
    save_map: bool | None
    sidecar: Literal["xmp", "pp3", "darktable"] | None
    pins: Path | None
    plot: Path | None
    force: bool | None
    dry_run: bool | None
    output_format: Literal["tiff", "jpeg", "png", "jpg", "tif"] | None
    look: Literal["camera", "standard", "plain"] | None
    output_space: Literal["srgb", "display-p3", "adobe-rgb", "prophoto", "linear"] | None
    exposure: str | float | None
    demosaic: Literal["best", "fast"] | None
    half_size: bool | None
    light: str | float | Sequence[float] | np.ndarray | Record | None
    reference: Path | None
    patch: str | Sequence[float] | np.ndarray | None
    lights: Path | None
    series: Literal["same", "smooth", "scenes"] | None
    strength: float | None
    warmth: float | None
    keep_warmth: float | None
    to: str | float | None
    brighten: str | None
    include: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    pairs: Literal["both", "raw", "jpeg", "jpg"] | None
    relative_to: Path | None
    mirror: bool | None
    only_changed: bool | None
    prune: bool | None
    remember: bool | None
    checksum: bool | None
    refresh: bool | None
    retry_failed: bool | None
    min_age: float | None
    format: Literal["table", "csv", "json", "jsonl"] | None
    quiet: bool | None
    report: Path | None
    log: Path | None
    details: bool | None
    jobs: int | None
    max_pixels: str | float | None
    timeout: float | None
    scheduler: str | None
    debug: bool | None
    method: str | None
    input_space: Literal["auto", "srgb", "linear", "camera"] | None
    matrix: Path | Matrix | None
    solution: Literal["map", "mmse", "mlm"] | None
    prior: Path | None
    illuminants: Path | None
    reflectances: Path | None
    wavelengths: str | None
    specular: bool | None
    fluorescent: Path | Sequence[Path] | None
    from_images: Path | Sequence[Path] | None


class Keywords(_Shared, total=False):
    truth: Path | None


class EvaluateKeywords(_Shared, total=False):
    camera: Path | None
    synthetic: bool | None
    scenes: int | None
    surfaces: int | None
    seed: int | None
