"""Finlayson, Hordley and Hubel's figure 3, with test surfaces that the matrices have not seen."""

import numpy as np

from benchmarks.papers.common import published, sfu_set
from benchmarks.tables import print_table
from ccwb.color.spaces import ColorSpace
from ccwb.estimators.base import WorldSettings
from ccwb.evaluation.known import Mondrian, draw_mondrians
from ccwb.images.sampled import Sampled
from ccwb.pipeline.choices import Choice
from ccwb.pipeline.estimating import run_method
from ccwb.sample import Sample
from ccwb.spectra.library import cie_illuminant, load_spectra

# His matrices had Munsell chips and Vrhel's surfaces, and his scenes natural surfaces that are not
# at hand. Barnard's collection has two natural sets; these are its rows.
_MUNSELL_AND_PAINTS = [*range(557, 1826, 3), *range(82, 202)]
_NATURAL = {"Vrhel's objects": range(1826, 1995), "Krinov's terrain": range(202, 557)}
_SCENES = 500
_SURFACES = (2, 4, 8, 16, 32, 64)


def run() -> None:
    camera = load_spectra("cameras", "nikon-5100")
    daylight = camera.values @ cie_illuminant("D65")
    known = sfu_set("reflect_db.reflect", _MUNSELL_AND_PAINTS)
    choices = {
        name: published("finlayson-2001", method, camera, reflectances=known, **settings)
        for name, method, settings in [
            ("correlation", "correlation", {}),
            ("2D gamut", "gamut-2d", {}),
            ("voting", "voting", {}),
            ("modified gray world", "gray-world", {}),
            ("gray world", "gray-world", {"distinct": False}),
        ]
    }

    def error(mondrian: Mondrian, choice: Choice) -> float:
        scene = Sampled(Sample.of(mondrian.pixels), ColorSpace(None), "linear", True)
        lights = np.array([run_method(scene, choice).light, mondrian.light])
        rerendered = mondrian.pixels[0] * (daylight / lights)[:, None]
        found, true = rerendered[..., :2] / rerendered.sum(axis=-1, keepdims=True)
        return float(np.sqrt(((found - true) ** 2).sum(axis=1).mean()))

    for title, rows in _NATURAL.items():
        world = WorldSettings("finlayson-37", sfu_set("reflect_db.reflect", rows))
        scenes = [
            list(draw_mondrians(camera, world, scenes=_SCENES, surfaces=n, seed=n, dominant=0.4))
            for n in _SURFACES
        ]
        print_table(
            f"Finlayson's figure 3 on {title}: mean RMS rg error after rerendering",
            ["surfaces", *_SURFACES],
            (
                [name, *(f"{np.mean([error(m, choice) for m in group]):.3f}" for group in scenes)]
                for name, choice in choices.items()
            ),
        )
