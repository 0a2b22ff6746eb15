"""Write ccwb/data/spectra.npz and isotherms.json from colour-science (BSD-3-Clause).

colour-science takes a second to import, so ccwb ships these extracts and does not depend on it.
"""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ccwb.spectra.grid import WAVELENGTHS, resample

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour
    from colour.temperature.robertson1968 import DATA_ISOTEMPERATURE_LINES_ROBERTSON1968

DATA = Path(__file__).resolve().parent.parent / "ccwb" / "data"
SHAPE = colour.SpectralShape(380, 780, 5)

SpectraByName = dict[str, np.ndarray]


def on_grid(spectrum: Any, outside: float | None = None) -> np.ndarray:
    return resample(spectrum.wavelengths, spectrum.values[None], outside)[0]


def blackbodies(mireds: Iterable[float]) -> SpectraByName:
    return {f"{1e6 / m:.0f}K": on_grid(colour.sd_blackbody(1e6 / m, SHAPE)) for m in mireds}


def daylights(mireds: Iterable[float]) -> SpectraByName:
    whites = {m: colour.temperature.CCT_to_xy_CIE_D(1e6 / m) for m in mireds}
    return {
        f"D{1e6 / m:.0f}": on_grid(colour.sd_CIE_illuminant_D_series(xy))
        for m, xy in whites.items()
    }


def cie(names: Iterable[str]) -> SpectraByName:
    return {name: on_grid(colour.SDS_ILLUMINANTS[name]) for name in names}


def channels(sensitivities: Any) -> SpectraByName:
    return {name: on_grid(sd, 0.0) for name, sd in zip("rgb", sensitivities.to_sds(), strict=True)}


def cameras() -> dict[str, SpectraByName]:
    measured = colour.MSDS_CAMERA_SENSITIVITIES
    return {
        "cie-1931": channels(colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]),
        "nikon-5100": channels(measured["Nikon 5100 (NPL)"]),
        "sigma-sd-merrill": channels(measured["Sigma SDMerill (NPL)"]),
    }


def illuminants() -> dict[str, SpectraByName]:
    fluorescent = cie(f"FL{n}" for n in range(1, 13))
    led = cie(f"LED-B{n}" for n in range(1, 6))
    daylight = daylights(np.arange(110, 246, 5))
    return {
        "standard": blackbodies(np.arange(250, 411, 10)) | daylight | fluorescent | led,
        "blackbody": blackbodies(np.arange(50, 551, 10)),
        "daylight": daylights(np.arange(45, 246, 5)),
        "fluorescent": fluorescent,
        "led": led | cie(["LED-BH1", "LED-RGB1", "LED-V1", "LED-V2"]),
        "cie": cie(name for name in colour.SDS_ILLUMINANTS if not name.startswith("ISO")),
        "lamps": {name: on_grid(sd) for name, sd in colour.SDS_LIGHT_SOURCES.items()},
        "blackbody-13": blackbodies(np.linspace(1e6 / 8500, 400, 13)),
        "finlayson-37": daylights(np.linspace(1e6 / 7500, 250, 15))
        | blackbodies(np.linspace(1e6 / 3500, 1e6 / 2400, 10))
        | fluorescent,
    }


def reflectances() -> dict[str, SpectraByName]:
    patches = colour.characterisation.read_training_data_rawtoaces_v1().to_sds()
    samples = colour.quality.cfi2017.load_TCS_CIE2017(SHAPE).to_sds()
    checker = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"]
    sets = {
        "aces-190": {f"patch {n}": on_grid(sd) for n, sd in enumerate(patches, 1)},
        "cie-99": {f"sample {n}": on_grid(sd) for n, sd in enumerate(samples, 1)},
        "colorchecker": {name: on_grid(sd) for name, sd in checker.items()},
    }
    return {"standard": sets["aces-190"] | sets["cie-99"] | sets["colorchecker"], **sets}


def main() -> None:
    arrays: dict[str, Any] = {}
    kinds = {"cameras": cameras(), "illuminants": illuminants(), "reflectances": reflectances()}
    for kind, sets in kinds.items():
        for name, spectra in sets.items():
            values = np.array(list(spectra.values()))
            assert values.shape[1] == len(WAVELENGTHS)
            if kind == "illuminants":
                values /= values.max(axis=1, keepdims=True)
            arrays[f"{kind}/{name}/values"] = values.astype(np.float32)
            arrays[f"{kind}/{name}/names"] = np.array(list(spectra))
    np.savez_compressed(DATA / "spectra.npz", **arrays)
    lines = ",\n".join(json.dumps(list(row)) for row in DATA_ISOTEMPERATURE_LINES_ROBERTSON1968)
    (DATA / "isotherms.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
