"""Write ccwb/data/adobe-matrices.json from a table of Adobe's two color matrices for each camera.

The table is a CSV with EXIF's `make` and `model`, and XYZ → camera × 10,000 in the columns `d65_0`
to `d65_8` and `a_0` to `a_8`. NOTICE.md names its source.
"""

import argparse
import csv
import json
from pathlib import Path

import numpy as np

import ccwb
from ccwb.color import spaces, temperature
from ccwb.color.adobe_matrices import FORMAT_VERSION, camera_key
from ccwb.color.difference import angle
from ccwb.images.exif import camera_name

# The table has lost a digit here. LibRaw and darktable both have this figure.
_MISPRINTS = {"Canon EOS 1000D": {"d65_1": "-1139"}}
# Under tungsten, 99 cameras in 100 have their two matrices within 3.4° of each other.
_TUNGSTEN, _MOST_DEGREES = spaces.xy_to_xyz(temperature.chromaticity(2850)), 8


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_table(name: str, header: dict[str, object], cameras: dict[str, object]) -> None:
    """Write a data file of ccwb's with one camera a line, so that a change is easy to review."""
    rows = (f'"{key}":{json.dumps(cameras[key], separators=(",", ":"))}' for key in sorted(cameras))
    text = json.dumps(header)[:-1] + ', "cameras": {\n' + ",\n".join(rows) + "\n}}\n"
    (Path(ccwb.__file__).parent / "data" / name).write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    cameras: dict[str, object] = {}
    for row in read_rows(parser.parse_args().table):
        key = camera_key(camera_name(row["make"], row["model"]))
        figures = row | _MISPRINTS.get(row["model"], {})
        matrices = [[int(figures[f"{light}_{n}"]) for n in range(9)] for light in ("a", "d65")]
        if angle(*np.reshape(matrices, (2, 3, 3)) @ _TUNGSTEN) > _MOST_DEGREES:
            print(f"left out {row['model']}, whose two matrices contradict each other")
        elif cameras.setdefault(key, matrices) != matrices:
            raise SystemExit(f"{row['model']} has the key of another camera, {key}")
    header = {"version": FORMAT_VERSION, "lights": ["A", "D65"]}
    write_table("adobe-matrices.json", header, cameras)


if __name__ == "__main__":
    main()
