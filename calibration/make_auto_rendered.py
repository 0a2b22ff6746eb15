"""Train the network of `auto` for rendered files, and write ccwb/data/auto-rendered.npz.

Needs the `train` extra. A first round learns from the labels as they are. Its opinion of every
photograph then gives the real casts their lights, and weeds out casts that nobody had noticed, for
the second. Last, a judge is fitted to the real labels. Checkpoints are kept in --work, so an
interrupted run goes on where it stopped.
"""

import copy
from pathlib import Path
from typing import Any

import click
import numpy as np

import ccwb
from calibration.rendered import judge, photographs
from calibration.rendered.examples import Examples
from calibration.rendered.lamplight import lamplight_of
from calibration.rendered.model import Model
from calibration.rendered.training import opinion_of, prepare, train

STEPS = 1000, 4500


@click.command(help=__doc__)
@click.option("--work", type=click.Path(path_type=Path), default="build/auto", show_default=True)
def main(work: Path) -> None:
    prepare(work)
    photos, model = photographs.load(), Model()
    examples = Examples(photos, lamplight := lamplight_of(photos))
    train(model, examples, STEPS[0], work / "rendered-0.pt")
    first = copy.deepcopy(model.state_dict())
    examples.heed(opinion_of(model, photos))
    train(model, examples, STEPS[1], work / "rendered-1.pt")
    # The second round finds lights better, but learns the labels by heart. The mean of the two
    # keeps its lights, and judges new photographs better than either.
    model.load_state_dict({k: (v + first[k]) / 2 for k, v in model.state_dict().items()})
    weights: dict[str, Any] = model.exported()
    weights["judge"] = judge.fitted(judge.cases_for(model, photos, lamplight))
    np.savez(Path(ccwb.__file__).parent / "data" / "auto-rendered.npz", **weights)


if __name__ == "__main__":
    main()
