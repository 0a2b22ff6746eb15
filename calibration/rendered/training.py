"""Train a network on one core, and ask the first one about the photographs."""

import ctypes
import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import click
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from calibration.rendered.examples import Example, Examples, Opinion, whole_view
from calibration.rendered.model import Model
from calibration.rendered.photographs import Photographs
from ccwb.estimators.auto.rendered.network import Outputs

BATCH = 48
_RATES = 5e-4, 1.5e-3  # of the backbone and of the head
_CHECKPOINT_STEPS = 250
_SMOOTHING = 0.004  # the chance of each other kind, since a label may be wrong
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def prepare(work: Path) -> None:
    """Make the folder for checkpoints, and set this process up for quick, repeatable training."""
    work.mkdir(parents=True, exist_ok=True)
    if sys.platform == "linux":  # glibc is not to hand every large array back to the system
        for option in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 1 << 30)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)


def train(model: Model, examples: Examples, steps: int, checkpoint: Path) -> None:
    """Train the first network in place."""
    rates = dict(zip((model.backbone, model.head), _RATES, strict=True))
    optimize(model, rates, lambda: _losses(model, examples.batch(BATCH)), steps, checkpoint)


def optimize(
    model: nn.Module,
    rates: Mapping[nn.Module, float],
    next_losses: Callable[[], Tensor],
    steps: int,
    checkpoint: Path,
) -> None:
    """Train each part of a model at its own rate, going on from `checkpoint` if that exists."""
    model.train()
    groups = [{"params": [p for p in part.parameters() if p.requires_grad]} for part in rates]
    optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.99), weight_decay=0.05, fused=True)
    done, losses = 0, []
    if checkpoint.exists():
        done, weights, moments = torch.load(checkpoint, weights_only=True)
        model.load_state_dict(weights)
        optimizer.load_state_dict(moments)
    for step in range(done, steps):
        for group, rate in zip(optimizer.param_groups, rates.values(), strict=True):
            group["lr"] = rate * min((step + 1) / 100, (1 + math.cos(math.pi * step / steps)) / 2)
        optimizer.zero_grad()
        parts = next_losses()
        parts.sum().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 3)
        optimizer.step()
        losses.append(parts.detach().numpy())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            unfinished = checkpoint.with_suffix(".part")
            torch.save((step + 1, model.state_dict(), optimizer.state_dict()), unfinished)
            unfinished.replace(checkpoint)
            click.echo(f"{checkpoint.stem}, step {step + 1}: {np.mean(losses, axis=0).round(3)}")
            losses.clear()


def _losses(model: Model, batch: list[Example]) -> Tensor:
    """Return three losses: of the light's distance, of its likelihood, and of the verdict."""
    views, *targets = map(np.array, zip(*batch, strict=True))
    kinds, light, weight = (torch.tensor(values, dtype=torch.float32) for values in targets)
    found = model(views)
    distance = ((found.light - light) ** 2).sum(1).add(1e-4).sqrt()
    squares = (((found.centers - light[:, None]) / found.scales) ** 2).sum(2)
    densities = -3 * torch.log1p(squares / 4) - (found.scales / 0.05).log().sum(2)
    surprise = -(densities + (found.shares + 1e-6).log()).logsumexp(1)
    return torch.stack(
        [
            8 * (distance * weight).mean(),
            0.3 * (surprise * weight).mean(),
            loss_of_kinds(found.kinds, kinds),
        ]
    )


def loss_of_kinds(logits: Tensor, kinds: Tensor) -> Tensor:
    return functional.cross_entropy(logits, kinds + _SMOOTHING * kinds.sum(1, keepdim=True))


@torch.no_grad()
def outputs_for(model: Model, views: np.ndarray) -> Outputs:
    """Return the network's outputs as numpy's arrays."""
    found = [model.eval()(batch) for batch in np.array_split(views, len(views) // BATCH)]
    return Outputs(*(torch.cat(parts).numpy() for parts in zip(*found, strict=True)))


def opinion_of(model: Model, photographs: Photographs) -> Opinion:
    views = [whole_view(photographs, number) for number in range(len(photographs.labels))]
    found = outputs_for(model, np.array(views))
    return Opinion(found.light, found.whites, torch.from_numpy(found.kinds).softmax(1).numpy())
