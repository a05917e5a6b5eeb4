"""oneDNN's crash comes only in some runs, and a stall has no sharp limit. So these tests read
oneDNN's own log, in a process that has it on, for the kernels that crash or crawl."""

import platform
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from reference import run

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.machine() != "x86_64", reason="the faults are known on x86"),
]

LOGGING = {"ONEDNN_VERBOSE": "1", "ONEDNN_MAX_CPU_ISA": "AVX2"}
CONVOLUTION = re.compile(r"exec,cpu,convolution,([^,]+),(\w+),.*,(\w*mb\d+_\w+),")


def convolutions_in(log):
    """(kernel, pass, shape) for each."""
    found = set(CONVOLUTION.findall(log))
    assert {"forward_training", "backward_data", "backward_weights"} == {x[1] for x in found}
    return found


def faulty(convolutions):
    return [
        (kernel, kind, shape)
        for kernel, kind, shape in convolutions
        if kernel.startswith("ref")
        or (kind == "backward_weights" and "1x1" in kernel and re.search("s[dhw][2-9]", shape))
    ]


def test_layers_of_awkward_shapes_get_right_results_from_sound_kernels():
    program = Path(__file__).with_name("awkward_convolutions.py")
    log = run(sys.executable, program, TF_ENABLE_ONEDNN_OPTS="1", **LOGGING)
    assert not faulty(convolutions_in(log))


def test_the_benchmarks_of_one_picture_meet_no_reference_kernel():
    program = (
        "from fsnet_tf.cli.benchmark import auto_choice, layers\n"
        "layers.against_stock((1, 4, 8), rounds=1)\n"
        "auto_choice.against_the_other((1, 4, 8, 8, 3, {}), rounds=1)"
    )
    log = run(sys.executable, "-c", program, TF_ENABLE_ONEDNN_OPTS="1", **LOGGING)
    assert not faulty(convolutions_in(log))


def test_fsnet_train_keeps_onednn_and_meets_none_of_its_faults(tmp_path):
    """Its shortcuts have a few channels, and its last validation batch is one picture."""
    random = np.random.default_rng(0)
    pictures = {
        f"{axis}_{split}": values
        for split, count in (("train", 32), ("val", 1))
        for axis, values in (
            ("x", random.integers(0, 256, (count, 16, 16, 3), np.uint8)),
            ("y", np.arange(count) % 2),
        )
    }
    np.savez(tmp_path / "pictures.npz", **pictures)
    train = "train --data pictures.npz --model resnet8 --width 0.25 --dense --epochs 1 --out run"
    command = ["env", "-u", "TF_ENABLE_ONEDNN_OPTS", sys.executable, "-m", "fsnet_launcher"]
    log = run(*command, *train.split(), cwd=tmp_path, **LOGGING)
    assert (tmp_path / "run/model.tflite").exists()
    assert not faulty(convolutions_in(log))
