"""Repeat each paper's experiment, and print our figures beside its own, as Markdown."""

import os
import tempfile

import click

from benchmarks.papers import barnard, ebner, finlayson, photographs, tominaga

EXPERIMENTS = {
    "barnard": barnard.run,
    "finlayson": finlayson.run,
    "tominaga": tominaga.run,
    "ebner": ebner.run,
    "photographs": photographs.run,
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(EXPERIMENTS)))
def main(names: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as os.environ["CCWB_CACHE_DIR"]:
        for name in names or EXPERIMENTS:
            EXPERIMENTS[name]()


if __name__ == "__main__":
    main()
