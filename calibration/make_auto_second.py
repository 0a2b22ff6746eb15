"""Train `auto`'s second opinion on rendered files, and write ccwb/data/auto-second.npz.

Needs the `train` extra, and downloads facebook/dinov2-small from Hugging Face. It learns from the
first network's examples, so run it after `make_auto_rendered`, and then run `make_auto_verdict`.
Checkpoints are kept in --work, so an interrupted run goes on where it stopped.
"""

from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor
from torch.nn import functional

from calibration.rendered import photographs, training
from calibration.rendered.dinov2 import Model
from calibration.rendered.examples import Examples, Opinion, whole_view
from calibration.rendered.lamplight import lamplight_of
from ccwb.estimators.auto.rendered import second_opinion
from ccwb.estimators.auto.rendered.opinions import outputs_for
from ccwb.matrices.shipped import shipped_tables

STEPS, BATCH, HARD_CASES = 2400, 22, 10
_FROZEN_BLOCKS = 3
_HEAD_RATE, _LAST_RATE, _SLOWER = 1e-3, 5e-5, 0.85  # each block learns slower than the next


def _first_opinion(photos: photographs.Photographs) -> Opinion:
    tables, views = shipped_tables("auto", True), range(len(photos.labels))
    found = (outputs_for(whole_view(photos, number), tables) for number in views)
    lights, whites, kinds = zip(*((f.light, f.whites, f.kinds) for f in found), strict=True)
    return Opinion(np.array(lights), np.array(whites), softmax(kinds, axis=1))


def _losses(model: Model, examples: Examples) -> Tensor:
    """Return three losses on a new batch: of the light, of the kind, and of the hard cases."""
    views, *targets = map(np.array, zip(*examples.batch(BATCH), strict=True))
    kinds, light, weight = (torch.tensor(values, dtype=torch.float32) for values in targets)
    hard, have_cast = zip(*(examples.hard_case() for _ in range(HARD_CASES)), strict=True)
    found = model([*views, *hard])
    distance = ((found.light[:BATCH] - light) ** 2).sum(1).add(1e-4).sqrt()
    surprise = functional.binary_cross_entropy_with_logits(
        found.unwanted[BATCH:], torch.tensor(have_cast).float()
    )
    of_kinds = training.loss_of_kinds(found.kinds[:BATCH], kinds)
    return torch.stack([4 * (distance * weight).mean(), of_kinds, 0.6 * surprise])


@click.command(help=__doc__)
@click.option("--work", type=click.Path(path_type=Path), default="build/auto", show_default=True)
def main(work: Path) -> None:
    training.prepare(work)
    photos, model = photographs.load(), Model()
    examples = Examples(photos, lamplight_of(photos))
    examples.heed(_first_opinion(photos))
    model.blocks[:_FROZEN_BLOCKS].requires_grad_(False)
    learning = enumerate(reversed(model.blocks[_FROZEN_BLOCKS:]))
    rates = {model.head: _HEAD_RATE} | {block: _LAST_RATE * _SLOWER**n for n, block in learning}
    training.optimize(model, rates, lambda: _losses(model, examples), STEPS, work / "second.pt")
    weights: dict[str, Any] = model.exported()
    np.savez(second_opinion.PATH, **weights)


if __name__ == "__main__":
    main()
