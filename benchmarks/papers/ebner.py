"""Ebner's figure 10 and his object recognition, on MIMO's laboratory scenes under two lights."""

import itertools
from collections.abc import Callable
from typing import Any

import imagecodecs
import numpy as np

import ccwb
from benchmarks.tables import print_table
from calibration.thumbnails import DATA
from ccwb.modes import local
from ccwb.sample import Sample

_KERNELS = ("exponential", "gaussian", "resistive-grid")
_TRIALS = 100
_BINS = 16


def _averages_agree(images: list[np.ndarray]) -> list[list[str]]:
    averages = {}
    for kernel in _KERNELS:
        settings = local.Settings(kernel=kernel, factor=1)  # type: ignore[arg-type]
        averages[kernel] = np.array([local.local_light(Sample.of(i), settings) for i in images])
    return [
        [f"{first}, {second}", f"{np.sqrt(np.mean((averages[first] - averages[second]) ** 2)):.4f}"]
        for first, second in itertools.combinations(_KERNELS, 2)
    ]


def _recognition_rate(histograms: np.ndarray) -> float:
    """Return the share of scenes that their histograms identify under another light.

    `histograms` has shape (scenes, lights, bins). Each trial draws a model and a test of each
    scene.
    """
    random, (scenes, lights, _), hits = np.random.default_rng(0), histograms.shape, 0
    for _ in range(_TRIALS):
        pairs = np.array([scene[random.choice(lights, 2, replace=False)] for scene in histograms])
        tests, models = pairs[:, None, 0], pairs[None, :, 1]
        divergence = ((tests - models) ** 2 / np.maximum(tests + models, 1e-12)).sum(axis=-1)
        hits += (divergence.argmin(axis=1) == np.arange(scenes)).sum()
    return hits / (_TRIALS * scenes)


def _histogram(pixels: np.ndarray) -> np.ndarray:
    counts, _ = np.histogramdd(np.clip(pixels, 0, 1).reshape(-1, 3), _BINS, [(0, 1)] * 3)
    return counts.ravel() / counts.sum()


def _exposed(pixels: np.ndarray) -> np.ndarray:
    """Return pixels scaled so that 2% of them clip, as Ebner does for the global methods."""
    return pixels / np.quantile(pixels.max(axis=-1), 0.98)


def _corrected(**options: Any) -> Callable[[np.ndarray], np.ndarray]:
    return lambda image: ccwb.correct(image, preset="ebner-2009", input_space="camera", **options)


def run() -> None:
    paths = sorted((DATA / "mixed" / "lab" / "img").glob("*.png"))
    images = [imagecodecs.png_decode(path.read_bytes()).astype(np.float32) for path in paths]
    images = [image / image.max() for image in images]
    print_table(
        "Ebner's three averages: RMS difference, with white at 1 (he reports 0.009)",
        ["kernels", "RMS"],
        _averages_agree(images),
    )
    methods: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "no correction": lambda image: image,
        "white patch": _corrected(method="white-patch"),
        "gray world": _corrected(method="gray-world"),
        "gray edge": _corrected(method="gray-edge"),
        "comprehensive": _corrected(settings={"normalization": "comprehensive"}),
        "comprehensive, local": _corrected(settings={"normalization": "comprehensive-local"}),
    }
    outputs = {name: [_exposed(correct(i)) for i in images] for name, correct in methods.items()}
    outputs["local average"] = list(map(_corrected(), images))
    for name in ("horn", "blake", "moore", "rahman"):
        retinex = _corrected(mode="retinex", settings={"algorithm": name})
        outputs[f"retinex, {name.title()}"] = list(map(retinex, images))
    scenes = len({path.name.split("_")[0] for path in paths})
    rows = []
    for name, corrected in outputs.items():
        histograms = np.reshape(list(map(_histogram, corrected)), (scenes, -1, _BINS**3))
        rows.append([name, f"{_recognition_rate(histograms):.2f}"])
    title = f"Ebner's histogram matching: {scenes} scenes under {len(paths) // scenes} mixed lights"
    print_table(title, ["correction", "recognized"], rows)
