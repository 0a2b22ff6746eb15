"""Barnard, Martin and Funt's Tables 2 and 3, on their camera, lights and surfaces."""

from dataclasses import replace
from typing import Any

from benchmarks.papers.common import published, sfu_camera, sfu_set
from benchmarks.tables import print_table
from calibration.thumbnails import DATA
from ccwb.estimators.base import WorldSettings
from ccwb.evaluation.known import draw_mondrians
from ccwb.operations.evaluate import compare_mondrians, summarize

_SCENES = 1000
_TABLE_3: list[tuple[str, str, dict[str, Any], float]] = [
    ("gray world", "gray-world", {"database": False}, 0.055),
    ("database gray world", "gray-world", {}, 0.047),
    ("maximum", "white-patch", {}, 0.061),
    ("2D, binary", "gamut-2d", {}, 0.076),
    ("2D MAP", "correlation", {"solution": "map"}, 0.043),
    ("2D MLM", "correlation", {"solution": "mlm"}, 0),
    ("2D MMSE", "correlation", {}, 0.035),
    ("3D MAP", "correlation-3d", {"solution": "map"}, 0.029),
    ("3D MLM", "correlation-3d", {"solution": "mlm"}, 0),
    ("3D MMSE", "correlation-3d", {}, 0.024),
    ("CRULE, greatest volume", "gamut-3d", {}, 0.048),
]
_TABLE_2 = {
    "matte": (0.025, 0.060, 0.037),
    "fluorescent": (0.026, 0.022, 0),
    "specular": (0.032, 0, 0.017),
}


def run() -> None:
    camera, surfaces = sfu_camera(), sfu_set("reflect_db.reflect")
    training = {"illuminants": sfu_set("illum_train.txt"), "reflectances": surfaces, "fill": 0}
    test = WorldSettings(sfu_set("illum_test.txt"), surfaces)
    glowing = tuple(map(str, sorted((DATA / "spectra" / "fluorescent").glob("*.BFC"))))
    worlds: dict[str, dict[str, Any]] = {
        "matte": {},
        "fluorescent": {"fluorescent": glowing},
        "specular": {"specular": True},
    }
    scenes = {
        name: list(
            draw_mondrians(camera, replace(test, **world), scenes=_SCENES, surfaces=8, seed=1)
        )
        for name, world in worlds.items()
    }

    def error(world: str, method: str, settings: dict[str, Any], paper: float) -> str:
        spectra = {} if method == "white-patch" else training
        levels = {"levels": 50} if method == "correlation-3d" else {}  # his, for generated scenes
        choice = published("barnard-2000", method, camera, **spectra, **levels, **settings)
        (summary,) = summarize(compare_mondrians(scenes[world], camera, [choice]))
        return f"{summary.rg:.4f}" + (f" ({paper:.3f})" if paper else "")

    print_table(
        f"Barnard's Table 3: RMS rg error on {_SCENES} scenes of 8 surfaces",
        ["method", "ccwb (paper)"],
        ([name, error("matte", *row)] for name, *row in _TABLE_3),  # type: ignore[arg-type]
    )
    first_remedy = {"discretization": "duplicates"}
    print_table(
        "Barnard's Table 2: 3D MMSE with the first remedy; ccwb (paper)",
        ["matrix", *(f"{name} scenes" for name in worlds)],
        (
            [matrix]
            + [
                error(world, "correlation-3d", worlds[matrix] | first_remedy, paper)
                for world, paper in zip(worlds, papers, strict=True)
            ]
            for matrix, papers in _TABLE_2.items()
        ),
    )
