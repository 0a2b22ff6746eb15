"""The twin of `second_opinion` that learns, starting from the published DINOv2-small."""

from collections.abc import Iterable

import numpy as np
import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from ccwb.estimators.auto.rendered.network import KINDS
from ccwb.estimators.auto.rendered.second_opinion import ACROSS, HEADS, LAYERS, Opinion, patches_of

PUBLISHED = "facebook/dinov2-small", "model.safetensors"
_WIDTH, _PANEL = 384, 32
_MEAN, _DEVIATION = 255 * torch.tensor([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])
_HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


class _Block(nn.Module):
    def __init__(self, published: dict[str, Tensor], number: int) -> None:
        super().__init__()

        def joined(part: str, *names: str) -> nn.Parameter:
            keys = (f"encoder.layer.{number}.{name}.{part}" for name in names)
            return nn.Parameter(torch.cat([published[key] for key in keys]))

        sources = {
            "attend": [f"attention.attention.{name}" for name in ("query", "key", "value")],
            "gather": ["attention.output.dense"],
            "widen": ["mlp.fc1"],
            "narrow": ["mlp.fc2"],
            "before_attend": ["norm1"],
            "before_widen": ["norm2"],
        }
        self.weights, self.biases = (
            nn.ParameterDict({name: joined(part, *names) for name, names in sources.items()})
            for part in ("weight", "bias")
        )
        self.weights["after_gather"] = joined("lambda1", "layer_scale1")
        self.weights["after_narrow"] = joined("lambda1", "layer_scale2")

    def forward(self, tokens: Tensor) -> Tensor:
        mixed = self._dense("attend", tokens).float().unflatten(2, (3, HEADS, -1))
        queries, keys, values = mixed.permute(2, 0, 3, 1, 4)
        attended = (queries @ keys.mT / keys.shape[-1] ** 0.5).softmax(-1) @ values
        tokens = tokens + self._dense("gather", attended.transpose(1, 2).flatten(2))
        return tokens + self._dense("narrow", functional.gelu(self._dense("widen", tokens)))

    def _dense(self, name: str, values: Tensor) -> Tensor:
        weights, biases = self.weights, self.biases
        if (norm := f"before_{name}") in weights:
            values = functional.layer_norm(values, (_WIDTH,), weights[norm], biases[norm], 1e-6)
        with torch.autocast("cpu", enabled=_HAS_BFLOAT16):
            values = functional.linear(values, weights[name], biases[name])
        return values * weights[f"after_{name}"] if f"after_{name}" in weights else values

    def folded(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a dense layer's (inputs, outputs) weights and bias, with all scales in them."""
        weights, bias = self.weights[name].T, self.biases[name]
        if (norm := f"before_{name}") in self.weights:
            weights, bias = (
                self.weights[norm][:, None] * weights,
                bias + self.biases[norm] @ weights,
            )
        scales = self.weights.get(f"after_{name}", torch.ones_like(bias)).clone()
        if name == "attend":
            scales[:_WIDTH] /= (_WIDTH / HEADS) ** 0.5
        return (weights * scales).numpy(), (bias * scales).numpy()


class Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        published = load_file(hf_hub_download(*PUBLISHED))
        self.patches, self.places = _embedding(published)
        self.blocks = nn.Sequential(*(_Block(published, number) for number in range(LAYERS)))
        self.head = nn.Linear(2 * _WIDTH, len(KINDS) + 3)
        self.head.weight.data *= 0.1

    def forward(self, views: Iterable[np.ndarray]) -> Opinion:
        patches = torch.from_numpy(np.array(list(map(patches_of, views)))) @ self.patches
        tokens = self.blocks(functional.pad(patches, (0, 0, 1, 0)) + self.places)
        tokens = functional.layer_norm(tokens, (_WIDTH,), eps=1e-6)
        whole = torch.cat([tokens[:, 0], tokens[:, 1:].mean(1)], 1)
        return Opinion.of(self.head(functional.dropout(whole, 0.1, self.training)))

    @torch.no_grad()
    def exported(self) -> dict[str, np.ndarray]:
        """Return the weights as `second_opinion` takes them, with the blocks' in 8 bits."""
        head = torch.cat([self.head.weight.T, self.head.bias[None]]).numpy()
        tables = {"patches": self.patches.numpy(), "places": self.places.numpy(), "head": head}
        for number, block in enumerate(self.blocks):
            for name in ("attend", "gather", "widen", "narrow"):
                weights, bias = block.folded(name)
                scales = np.abs(weights).max(axis=0) / 127
                steps = np.pad(np.rint(weights / scales), ((0, 1), (0, 0)))
                panels = steps.reshape(len(steps), -1, _PANEL).swapaxes(0, 1)
                tables[f"{name}{number}"] = panels.astype(np.int8, "C")
                tables[f"{name}{number}_scaling"] = np.array([scales, bias])
        return tables


def _embedding(published: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Return the weights of a patch's 8-bit levels, and what each token starts from."""
    projection = "embeddings.patch_embeddings.projection"
    weights = published[f"{projection}.weight"].permute(2, 3, 1, 0) / _DEVIATION[:, None]
    bias = published[f"{projection}.bias"] - (_MEAN @ weights).sum((0, 1))
    places = published["embeddings.position_embeddings"][0]
    grid = places[1:].T.reshape(1, _WIDTH, round(len(places) ** 0.5), -1)
    grid = functional.interpolate(grid, ACROSS, mode="bicubic")[0].flatten(1).T
    first = places[0] + published["embeddings.cls_token"][0]
    return weights.reshape(-1, _WIDTH), torch.cat([first, grid + bias])
