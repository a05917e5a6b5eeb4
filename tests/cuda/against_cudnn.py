"""Usage: against_cudnn.py TIMES.csv. Prints gpu_check's times beside those of PyTorch's cuDNN.

It imports nothing of ours, so any Python that has PyTorch runs it.
"""

import csv
import sys
import time
from collections.abc import Callable
from pathlib import Path

try:
    import torch
except ImportError:
    torch = None

ROUNDS, RUNS = 6, 20


def milliseconds(work: Callable[[], object]) -> float:
    """The best round, which is never the first: in that one cuDNN chooses its algorithm."""
    times = []
    for _ in range(ROUNDS):
        torch.cuda.synchronize()
        start = time.perf_counter()
        for _ in range(RUNS):
            work()
        torch.cuda.synchronize()
        times.append(1000 * (time.perf_counter() - start) / RUNS)
    return min(times)


def dense_times(batch: int, side: int, channels: int, layout: object) -> tuple[float, float]:
    """Of the forward pass, and of both gradients."""
    images, kernel = (
        torch.randn(shape, device="cuda").contiguous(memory_format=layout).requires_grad_()
        for shape in ((batch, channels, side, side), (channels, channels, 3, 3))
    )

    def forward() -> "torch.Tensor":
        return torch.nn.functional.conv2d(images, kernel, padding=1)

    output = forward()
    slopes = torch.randn_like(output)
    return milliseconds(forward), milliseconds(
        lambda: torch.autograd.grad(output, (images, kernel), slopes, retain_graph=True)
    )


def print_ratios(layers: list[dict[str, str]], with_tf32: bool) -> None:
    torch.backends.cudnn.benchmark, torch.backends.cudnn.allow_tf32 = True, with_tf32
    print(f"\ncuDNN's time over ours, {'with TF32 allowed' if with_tf32 else 'in float32'}")
    print("batch  side  channels  forward  gradients")
    for layer in layers:
        batch, side, channels = (int(layer[key]) for key in ("batch", "side", "channels"))
        layouts = torch.contiguous_format, torch.channels_last
        times = [dense_times(batch, side, channels, layout) for layout in layouts]
        forward, gradients = (
            min(each[i] for each in times) / float(layer[key])
            for i, key in enumerate(("forward_ms", "gradients_ms"))
        )
        print(f"{batch:5} {side:5} {channels:9} {forward:8.2f} {gradients:10.2f}")


if __name__ == "__main__":
    ours = Path(sys.argv[1]).read_text()
    print(ours)
    if torch and torch.cuda.is_available() and torch.backends.cudnn.is_available():
        print(f"{torch.cuda.get_device_name()}, PyTorch {torch.__version__}")
        for with_tf32 in (False, True):
            print_ratios(list(csv.DictReader(ours.splitlines())), with_tf32)
    else:
        print(f"Not timed beside cuDNN, since {sys.executable} has no PyTorch for this GPU.")
