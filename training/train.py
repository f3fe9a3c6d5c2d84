"""Train the onset network on random traces, and write its weights into the package: train.py [STEPS]"""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from traces import Stock, random_example

from acoustolab.processing.onset_model.inputs import CHANNELS, SIGNED_CHANNELS
from acoustolab.processing.onset_model.unet import BLOCK, USUAL_PERIOD, WEIGHTS, forward

SEED, STEPS = 23, 15_000
#: A batch holds this many samples, in traces of one of these lengths.
BATCH, LENGTHS = 40_960, (256, 512, 512, 512, 1024, 1024, 1024, 1024, 2048, 2048)
#: Each batch is shown this often, in either polarity. Each lot of batches has wavelets of its own.
SHOWINGS, LOT = 5, 200

#: Inputs `(traces, samples, channels)`, onsets and periods.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


class TorchLayers(torch.nn.Module):
    """Each layer makes its weights when it is first used."""

    def __init__(self) -> None:
        super().__init__()
        self.weights = torch.nn.ParameterDict()
        forward(self, torch.zeros(1, BLOCK, CHANNELS))

    def convolve(self, name: str, values: torch.Tensor, width: int, taps: int, rectify: bool = True) -> torch.Tensor:
        if name not in self.weights:
            inputs = taps * values.shape[2]
            self.weights[name] = torch.randn(width, inputs) / inputs**0.5 * (1 if rectify else 0.3)
            self.weights[f"{name}_bias"] = torch.zeros(width)
        kernel = self.weights[name].view(width, 1, taps, -1).permute(0, 3, 1, 2)
        image = values[:, None].permute(0, 3, 1, 2)
        result = functional.conv2d(image, kernel, self.weights[f"{name}_bias"], padding=(0, taps // 2))
        return (result.relu_() if rectify else result).permute(0, 2, 3, 1).squeeze(1)

    def running_maxima(self, values: torch.Tensor) -> torch.Tensor:
        return torch.cat([values.cummax(1).values, values.flip(1).cummax(1).values.flip(1)], dim=2)


def make_lot(number: int) -> list[Batch]:
    random = np.random.default_rng([SEED, number])
    stock, batches = Stock(random, 8 * LOT), []
    for length in random.choice(LENGTHS, LOT):
        examples = [random_example(random, stock, length) for _ in range(BATCH // length)]
        onsets, periods = np.array([(each.onset, each.period) for each in examples], dtype=np.float32).T
        batches.append((np.array([each.shown for each in examples], dtype=np.float16), onsets, periods))
    return batches


def shuffled(batches: list[Batch], random: np.random.Generator) -> Iterator[tuple[torch.Tensor, ...]]:
    while True:
        for index in random.permutation(len(batches)):
            shown, onsets, periods = (torch.from_numpy(each).float() for each in batches[index])
            shown[:, :, :SIGNED_CHANNELS] *= 2 * torch.randint(2, (len(shown), 1, 1)) - 1
            yield shown, onsets, periods


def loss_of(layers: TorchLayers, shown: torch.Tensor, onsets: torch.Tensor, periods: torch.Tensor) -> torch.Tensor:
    """The cross entropy over all samples and "none", which makes the answer a probability; and the period's miss."""
    with torch.autocast("cpu", enabled=torch.cpu._is_avx512_bf16_supported()):
        odds, log_period = forward(layers, shown)
    distance = torch.arange(shown.shape[1]) - onsets.nan_to_num(-1e4)[:, None]

    def around(width: torch.Tensor) -> torch.Tensor:
        bell = torch.exp(-0.5 * (distance / width[:, None]).square().clamp(max=60))
        return bell / bell.sum(1, keepdim=True) * onsets.isfinite()[:, None]

    entropy = functional.pad(odds.float(), (0, 1)).logsumexp(1) - (around((0.015 * periods).clamp(0.5)) * odds).sum(1)
    miss = (log_period.float() - torch.log(periods / USUAL_PERIOD)[:, None]).abs()
    return entropy.mean() + (around(0.25 * periods) * miss).sum(1).mean()


def train(batches: list[Batch], steps: int) -> TorchLayers:
    torch.manual_seed(SEED)
    torch.set_flush_denormal(True)
    layers = TorchLayers()
    inner = {name: each for name, each in layers.weights.items() if each.ndim == 2 and name != "answer"}
    optimisers = (
        torch.optim.Muon(inner.values(), 2e-3, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW([each for name, each in layers.weights.items() if name not in inner], 1e-3, weight_decay=0),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min((step + 1) / 100, 1, 1.4 * (1 - step / steps)))
        for each in optimisers
    ]
    losses, start = [], time.monotonic()
    for step, batch in zip(range(1, steps + 1), shuffled(batches, np.random.default_rng(SEED)), strict=False):
        layers.zero_grad()
        (loss := loss_of(layers, *batch)).backward()
        torch.nn.utils.clip_grad_norm_(layers.parameters(), 5)
        for each in (*optimisers, *schedules):
            each.step()
        losses.append(loss.item())
        if step % 500 == 0:
            print(f"step {step}: loss {np.mean(losses[-500:]):.3f}, {time.monotonic() - start:.0f} s", flush=True)
    return layers


def save(layers: TorchLayers, path: Path) -> None:
    np.savez_compressed(path, **{name: each.detach().half().numpy() for name, each in layers.weights.items()})


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else STEPS
    with ProcessPoolExecutor() as pool:
        lots = list(pool.map(make_lot, range(max(steps // (SHOWINGS * LOT), 1))))
    save(train([batch for lot in lots for batch in lot], steps), WEIGHTS)
