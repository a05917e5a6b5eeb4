import json
import os
import socket
import subprocess
import sys

import keras
import numpy as np
import pytest

from fsnet_tf.training import train
from picture_sets import small_classifier, write_classes

SGD = {"recipe": "paper-cifar-dense", "epochs": 2, "batch_size": 8}
MUON = {"recipe": "photo", "epochs": 2, "batch_size": 8}

# Stops the run after its first epoch and starts it again, so that the replicas also resume.
REPLICAS = """
import json, sys
import tensorflow as tf
import fsnet_tf as fs
from fsnet_tf.layers import fs_conv2d
from fsnet_tf.training.loop.cluster import Cluster

folder, out, distribute, settings = sys.argv[1:]
if distribute == "mirrored":
    cpu = tf.config.list_physical_devices("CPU")[0]
    tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
strategy, op, lines = Cluster(distribute).strategy, fs_conv2d.fcfs_conv2d, []

def spy(*args, **kwargs):
    lines.append(f"op on {tf.distribute.get_strategy().num_replicas_in_sync} replicas")
    return op(*args, **kwargs)

def stop(line):
    if line.startswith("Epoch 1"):
        raise KeyboardInterrupt

fs_conv2d.fcfs_conv2d = spy
for on_message in (stop, lines.append, lines.append):
    try:
        result = fs.training.train(
            f"{folder}/start.keras", f"{folder}/data", out,
            distribute=strategy, on_message=on_message, **json.loads(settings),
        )
        lines.append(str(result))
    except (KeyboardInterrupt, FileExistsError, RuntimeError) as error:
        lines.append(str(error))
print(*lines, sep="\\n")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    write_classes(folder / "data", 10)
    keras.utils.set_random_seed(0)
    small_classifier().save(folder / "start.keras")
    return folder


def run_together(folder, distribute, configs, settings):
    processes = [
        subprocess.Popen(
            [
                sys.executable,
                "-c",
                REPLICAS,
                folder,
                f"{distribute}{i}",
                distribute,
                json.dumps(settings),
            ],
            cwd=folder,
            env=os.environ | {"TF_CONFIG": json.dumps(config), "no_grpc_proxy": "127.0.0.1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        for i, config in enumerate(configs)
    ]
    try:
        outputs = [process.communicate(timeout=300)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    for process, output in zip(processes, outputs, strict=True):
        assert process.returncode == 0, output
        for words in ("over 2 replicas", "op on 2 replicas", "after 1 of 2", "a finished run"):
            assert words in output
        assert "model.tflite (compact, 8 bits)" in output


def assert_same_as_alone(out, settings):
    start, data = out.parent / "start.keras", out.parent / "data"
    alone = train(start, data, f"{out}-alone", export=False, **settings)
    weights = keras.saving.load_model(out / "model.keras").get_weights()
    for found, expected in zip(weights, alone.model.get_weights(), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)
    result = json.loads((out / "run.json").read_text())["result"]
    assert result["loss"] == pytest.approx(alone.history[-1]["loss"], abs=1e-4)


@pytest.mark.slow
def test_two_devices_train_as_one_does(folder):
    run_together(folder, "mirrored", [{}], SGD)
    assert_same_as_alone(folder / "mirrored0", SGD)


@pytest.mark.slow
def test_two_workers_train_as_one_does(folder):
    with socket.socket() as first, socket.socket() as second:
        for free in (first, second):
            free.bind(("127.0.0.1", 0))
        cluster = {"worker": [f"127.0.0.1:{free.getsockname()[1]}" for free in (first, second)]}
    configs = [{"cluster": cluster, "task": {"type": "worker", "index": i}} for i in range(2)]
    run_together(folder, "auto", configs, MUON)
    assert_same_as_alone(folder / "auto0", MUON)
    assert not (folder / "auto1").exists()


@pytest.mark.parametrize(
    "config", ["{", '{"cluster": {"worker": []}, "task": {"type": "worker", "index": 2}}']
)
def test_a_bad_tf_config_is_named(config, folder, monkeypatch):
    monkeypatch.setenv("TF_CONFIG", config)
    with pytest.raises(ValueError, match="TF_CONFIG must be like"):
        train("resnet8", folder / "data", folder / "unused")
