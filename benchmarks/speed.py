"""ccwb and its peers side by side, as whole processes on the same cores.

Needs the `bench` extra, and Debian's libraw-bin and rawtherapee.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import pillow_heif
import skimage.data
from PIL import Image

import ccwb
from benchmarks import peers, photographs
from benchmarks.processes import CCWB, finish_writing
from benchmarks.tables import print_table
from ccwb.batch.workers import available_cores
from ccwb.threads import SINGLE_THREADED

_SCENES = 4
_AUTOMATIC_BALANCE = "[Version]\nVersion=349\n[White Balance]\nEnabled=true\nSetting=autold\n"


def seconds(*commands: Sequence[object], environment: dict[str, str] = SINGLE_THREADED) -> float:
    """Start the commands together, and return the seconds until all have ended."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    running = [
        subprocess.Popen(
            list(map(str, c)), stdout=quiet, stderr=quiet, env=os.environ | environment
        )
        for c in commands
    ]
    if any(statuses := [process.wait() for process in running]):
        raise click.ClickException(f"{commands[0][:4]} ended with {statuses}")
    return time.perf_counter() - start


class Bench:
    """Times commands on generated files. Each method returns the seconds for one file."""

    def __init__(self, work: Path) -> None:
        self._work, self._cores = work, available_cores()
        for number in range(_SCENES):
            if not (work / f"{number}.dng").exists():
                photographs.collage(number, 4008, has_cast=True).save(
                    work / f"{number}.jpg", quality=92
                )
                photographs.write_raw(work / f"{number}.dng", photographs.camera_view(number, 24))
        if not (work / "fine.heic").exists():
            photographs.collage(0, 4008, has_cast=False).save(work / "fine.jpg", quality=92)
            pillow_heif.from_pillow(photographs.collage(0, 2832, has_cast=False)).save(
                work / "fine.heic", quality=60, enc_params={"preset": "ultrafast"}
            )
        if not (work / "small.jpg").exists():
            photographs.collage(0, 1416, has_cast=False).save(work / "small.jpg", quality=92)
        if not (work / "small-cast.jpg").exists():
            photographs.collage(0, 1416, has_cast=True).save(work / "small-cast.jpg", quality=92)
        for path in (*work.glob("*.jpg"), *work.glob("*.heic")):
            if (ccwb.estimate(path).action == "unchanged") != (path.stem in ("fine", "small")):
                raise click.ClickException(f"ccwb does not take {path.name} for what it stands for")

    def ccwb(self, kind: str, each: int, command: str, *options: object) -> float:
        files = self._files(kind, each)
        output = ["-o", self._work / "run" / "out"] if command == "correct" else []
        return seconds([CCWB, command, files[0].parent, *output, "-q", *options]) / len(files)

    def per_core(self, kind: str, each: int, *command: object) -> float:
        files = self._files(kind, each)
        return seconds(*([*command, *files[n :: self._cores]] for n in range(self._cores))) / len(
            files
        )

    def script(self, kind: str, each: int, name: str) -> float:
        return self.per_core(
            kind, each, sys.executable, peers.__file__, name, self._work / "run" / "out"
        )

    def rawtherapee(self, kind: str) -> float:
        """Time RawTherapee in one process, since it spreads each file over all cores itself."""
        files, profile = self._files(kind, 2), self._work / "auto.pp3"
        profile.write_text(_AUTOMATIC_BALANCE)
        form = ["-j95"] if kind == "jpg" else ["-t", "-b16"]
        command = [
            "rawtherapee-cli",
            "-q",
            "-o",
            self._work / "run" / "out",
            "-p",
            profile,
            *form,
            "-c",
            *files,
        ]
        return seconds(command, environment={"OMP_NUM_THREADS": str(self._cores)}) / len(files)

    def _files(self, kind: str, each: int) -> list[Path]:
        shutil.rmtree(run := self._work / "run", ignore_errors=True)
        for name in ("in", "out"):
            (run / name).mkdir(parents=True)
        suffix = "jpg" if kind in ("archive", "small", "small-cast") else kind
        files = [run / "in" / f"{n:03}.{suffix}" for n in range(each * self._cores)]
        for number, file in enumerate(files):
            turn = number // self._cores
            is_fine = kind == "heic" or (kind == "archive" and turn % 5)
            stem = kind if "small" in kind else "fine" if is_fine else turn % _SCENES
            os.link(self._work / f"{stem}.{suffix}", file)
        finish_writing()
        return files


class Row(NamedTuple):
    job: str
    ours: float
    peer: str
    theirs: float


def median_row(runs: Sequence[Row]) -> tuple[str, ...]:
    job, ours, peer, theirs = sorted(runs, key=lambda run: run.ours / run.theirs)[len(runs) // 2]
    return job, f"{1000 * ours:.0f}", peer, f"{1000 * theirs:.0f}", f"{ours / theirs:.3g}"


def estimate(bench: Bench) -> Iterator[Row]:
    yield Row(
        "`estimate`, raw",
        bench.ccwb("dng", 16, "estimate"),
        "rawpy's unpack",
        bench.script("dng", 16, "unpack"),
    )
    yield Row(
        "`estimate`, JPEG",
        bench.ccwb("jpg", 60, "estimate"),
        "Pillow's reduced decode",
        bench.script("jpg", 60, "reduced_decode"),
    )


def modes(bench: Bench) -> Iterator[Row]:
    diagonal = bench.ccwb("jpg", 6, "correct")
    for mode in ("mixed", "retinex", "restore"):
        options = ["--set", "least=0"] if mode == "mixed" else []
        ours = bench.ccwb("jpg", 6, "correct", "--mode", mode, *options)
        yield Row(f"`--mode {mode}`, JPEG", ours, "diagonal", diagonal)
    ours = bench.ccwb("jpg", 6, "correct", "--preset", "interior", "--brighten", "1")
    yield Row("`--preset interior`, JPEG", ours, "diagonal", diagonal)


def jpeg(bench: Bench) -> Iterator[Row]:
    ours = bench.ccwb("jpg", 36, "correct")
    yield Row(
        "`correct`, JPEG with a cast",
        ours,
        "Pillow's decode and encode",
        bench.script("jpg", 36, "decode_and_encode"),
    )
    yield Row("", ours, "OpenCV's `GrayworldWB`", bench.script("jpg", 36, "opencv"))


def gallery(bench: Bench) -> Iterator[Row]:
    ours = bench.ccwb("jpg", 18, "correct", "--max-size", 2048)
    yield Row("`--max-size 2048`, JPEG with a cast", ours, "ccwb", bench.ccwb("jpg", 18, "correct"))


def small(bench: Bench) -> Iterator[Row]:
    yield Row(
        "`correct`, 3-megapixel JPEGs that need nothing",
        bench.ccwb("small", 200, "correct"),
        "OpenCV's `GrayworldWB`",
        bench.script("small", 200, "opencv"),
    )


def small_cast(bench: Bench) -> Iterator[Row]:
    yield Row(
        "`correct`, 3-megapixel JPEGs with a cast",
        bench.ccwb("small-cast", 100, "correct"),
        "OpenCV's `GrayworldWB`",
        bench.script("small-cast", 100, "opencv"),
    )


def local(bench: Bench) -> Iterator[Row]:
    yield Row(
        "`--mode local`, JPEG",
        bench.ccwb("jpg", 24, "correct", "--mode", "local"),
        "OpenCV's `GrayworldWB`",
        bench.script("jpg", 24, "opencv"),
    )


def archive(bench: Bench) -> Iterator[Row]:
    ours = bench.ccwb("archive", 35, "correct")
    yield Row(
        "`correct`, a cast in one JPEG of five",
        ours,
        "OpenCV's `GrayworldWB`",
        bench.script("archive", 35, "opencv"),
    )


def heic(bench: Bench) -> Iterator[Row]:
    ours = bench.ccwb("heic", 12, "correct")
    yield Row(
        "`correct`, HEIC that needs nothing",
        ours,
        "its decode",
        decode := bench.script("heic", 12, "decode_heic"),
    )
    ours = bench.ccwb("heic", 4, "correct", "--light", "4300K")
    yield Row("`correct`, HEIC with a cast", ours, "its decode", decode)


def others(bench: Bench) -> Iterator[Row]:
    ours = bench.ccwb("jpg", 12, "correct")
    yield Row("`correct`, JPEG", ours, "RawTherapee", bench.rawtherapee("jpg"))
    yield Row("", ours, "itself with `--jobs 1`", bench.ccwb("jpg", 12, "correct", "--jobs", 1))


def raw(bench: Bench) -> Iterator[Row]:
    ours, dcraw = (
        bench.ccwb("dng", 4, "correct"),
        bench.per_core("dng", 4, "dcraw_emu", "-a", "-T", "-6"),
    )
    yield Row("`correct`, raw to TIFF", ours, "`dcraw_emu -a -T -6`", dcraw)
    ours = bench.ccwb("dng", 4, "correct", "--output-format", "jpeg")
    yield Row("`correct`, raw to JPEG, with the camera's look", ours, "the same", dcraw)


def start(bench: Bench) -> Iterator[Row]:
    def best(*command: object) -> float:
        return min(seconds(command) for _ in range(12))

    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(skimage.data.coffee()).save(small := Path(folder, "small.jpg"))
        for job, words, module in (
            ("`--help`", ["--help"], "click"),
            ("one small JPEG", ["estimate", small], "numpy"),
        ):
            yield Row(
                job,
                best(CCWB, *words),
                f"`import {module}`",
                best(sys.executable, "-c", f"import {module}"),
            )


_PARTS = start, estimate, small, small_cast, jpeg, gallery, archive, heic, local, modes, raw, others


@click.command(help=__doc__)
@click.argument("parts", nargs=-1)
@click.option("--work", type=click.Path(path_type=Path), default="build/speed", show_default=True)
@click.option("--runs", default=3, show_default=True, help="Each row is the median of so many.")
def main(parts: tuple[str, ...], work: Path, runs: int) -> None:
    work.mkdir(parents=True, exist_ok=True)
    bench = Bench(work.absolute())
    asked = [m for m in _PARTS if m.__name__ in parts or not parts]
    tables = [[row for measure in asked for row in measure(bench)] for _ in range(runs)]
    rows = map(median_row, zip(*tables, strict=True))
    print_table("Milliseconds a file", ["job", "ccwb", "peer", "its time", "ratio"], rows)
    shutil.rmtree(work / "run", ignore_errors=True)


if __name__ == "__main__":
    main()
