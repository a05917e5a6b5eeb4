"""Each suite gives its rivals the same work, and sets ours against the fastest of the others."""

import contextlib
import os
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
import tensorflow as tf

import fsnet_tf as fs
from cli.benchmark.stand_ins import Stopwatch, one_layer_network, settings_of_the_process
from commands import fsnet
from fsnet_tf.cli.benchmark import auto_choice, forms, layers, networks, run_suite, runner, training
from reference import assert_close

LAYER_TIMES = {"fs": 16.0, "graph": 80.0, "eager": 48.0, "fs alone": 4.0, "graph alone": 6.0}
LAYER_ROW = {"case": "1 x 8 x 8 x 16", "conv2d_ms": 6, "fs_ms": 2, "speedup": 3}


@pytest.fixture
def measure(monkeypatch, op_calls):
    def measure(suite, case, times):
        stopwatch = Stopwatch(times, op_calls)
        for module in (auto_choice, forms, layers, networks, training):
            monkeypatch.setattr(module, "median_milliseconds", stopwatch)
        for module in (networks, training):
            monkeypatch.setattr(module, "resnet", one_layer_network)
        return runner.SUITES[suite].measure(case, 1), stopwatch

    return measure


def test_the_layers_suite(measure):
    row, timed = measure("layers", (1, 8, 16), LAYER_TIMES)
    assert row == LAYER_ROW | {"speedup_alone": 1.5}
    assert timed.on_the_op == {"fs", "fs alone"}
    for ours, stock in (("fs", "graph"), ("fs", "eager"), ("fs alone", "graph alone")):
        assert_close(timed.results[ours], timed.results[stock], 1e-4)


def test_the_training_suite(measure):
    row, timed = measure("training", (1, 8, 16), LAYER_TIMES)
    assert row == LAYER_ROW | {"speedup_alone": 1.5}
    assert timed.on_the_op == {"fs", "fs alone"}
    for ours, stock, depth in (
        ("fs", "eager", 8),
        ("fs", "graph", 8),
        ("fs alone", "graph alone", 1),
    ):
        (by_input, *by_summaries), (expected, *by_kernels) = map(timed.results.get, (ours, stock))
        assert_close(by_input, expected, 1e-4)
        assert len(by_summaries) == len(by_kernels) == depth


def test_the_auto_suite_sets_each_choice_against_the_other_algorithm(measure):
    times = {("fcfs", False): 5.0, ("gather", False): 2.0, ("fcfs", True): 8, ("gather", True): 6}
    row, timed = measure("auto", (16, 16, 64, 64, 1, {}), times)
    assert (row["auto_runs"], row["speedup"]) == ("gather", 2.5)
    assert (row["trains_with"], row["speedup_training"]) == ("fcfs", 0.75)
    assert timed.on_the_op == {("fcfs", False), ("fcfs", True)}
    shapes = {rival: [tensor.shape for tensor in timed.results[rival]] for rival in times}
    assert shapes["fcfs", True] == shapes["gather", True]
    assert len(shapes["fcfs", True]) == 2 * len(shapes["fcfs", False]) + 1


def test_the_models_suite(measure):
    row, timed = measure("models", (8, 1, 2), {"fs": 2.0, "dense": 9.0, "xla": 5.0})
    assert (row["dense_ms"], row["dense_xla_ms"], row["speedup"]) == (9, 5, 2.5)
    assert timed.on_the_op == {"fs"}
    assert {logits.shape for logits in timed.results.values()} == {(2, 10)}


def test_the_files_suite(measure):
    times = {"compact": 12.0, "compact, delegate": 1.5, "expanded": 6.0}
    row, _ = measure("files", (8, 16, "paper"), times)
    assert (row["expanded_ms"], row["speedup_without_delegate"], row["speedup"]) == (6, 0.5, 4)
    saved = 3 * 3 * 32 * 32 * 3 // 4
    assert saved - 2000 < row["expanded_bytes"] - row["compact_bytes"] < saved
    assert row["expanded_zipped"] < row["expanded_bytes"]


@pytest.mark.thorough
@pytest.mark.slow
def test_the_fit_suite(measure):
    times = {(4, True): 2.0, (4, False): 4.0, (None, True): 7.0, (None, False): 6.0}
    row, timed = measure("fit", (8, 8, 2), times)
    assert (row["dense_ms"], row["speedup"], row["speedup_with_keras_norm"]) == (7, 3, 1.5)
    assert timed.on_the_op == {(4, True), (4, False)}
    assert all(100 < row[key] < 10_000 for key in ("fs_peak_MB", "dense_peak_MB"))


def test_the_dfs_suite(measure, monkeypatch):
    built = {}

    def build(ratio, **options):
        built[ratio] = one_layer_network(ratio=ratio, **options)
        return built[ratio]

    monkeypatch.setattr(training, "DFS_NETWORKS", {"tiny": (build, 8, 2)})
    row, _ = measure("dfs", "tiny", {4: 6.0, None: 4.0})
    assert row == {"case": "tiny at 8, batch 2", "dense_ms": 4, "dfs_ms": 6, "cost": 1.5}
    assert [isinstance(built[ratio].layers[1], fs.DFSConv2D) for ratio in (4, None)] == [1, 0]
    assert [int(model.optimizer.iterations) for model in built.values()] == [1, 1]


@pytest.mark.slow
def test_a_suite_runs_in_other_processes_with_the_settings_asked_for(monkeypatch):
    monkeypatch.setitem(runner.SUITES, "layers", runner.Suite("", [2, 8], settings_of_the_process))
    monkeypatch.setenv("TF_ENABLE_ONEDNN_OPTS", "0")
    monkeypatch.delenv("FSNET_ISA", raising=False)
    (run,) = fsnet("bench --threads 1 --rounds 3 --isa portable --json")
    assert run["geometric_means"] == {"speedup": pytest.approx(4)}
    assert [row["onednn"] for row in run["rows"]] == ["on", "off", "on", "off"]
    for row in run["rows"]:
        assert (row["threads"], row["rounds"], row["kernel"]) == (1, 3, "portable")
        assert row["process"] != os.getpid()
    assert (os.environ["TF_ENABLE_ONEDNN_OPTS"], os.environ.get("FSNET_ISA")) == ("0", None)


@pytest.mark.parametrize(
    ("suite", "on", "off", "faster"),
    [
        # The machine slowed down, as our own layer's time shows.
        ("layers", {"conv2d_ms": 6, "speedup": 3}, {"conv2d_ms": 5, "speedup": 5}, "on"),
        ("training", {"speedup": 3}, {"speedup": 2}, "off"),
        ("fit", {"dense_ms": 4, "speedup": 2}, {"dense_ms": 9, "speedup": 1.5}, "on"),
        (
            "models",
            {"dense_ms": 4, "dense_xla_ms": 5, "speedup": 2},
            {"dense_ms": 9, "dense_xla_ms": 3, "speedup": 3},
            "off",
        ),
    ],
)
def test_a_row_is_against_the_faster_setting_of_onednn(monkeypatch, suite, on, off, faster):
    rows = {"on": on, "off": off}

    @contextlib.contextmanager
    def worker_process(threads, kernel, device, onednn):
        row = Future()
        row.set_result(on if onednn else off)
        yield SimpleNamespace(submit=lambda *call: row)

    monkeypatch.setattr(runner, "worker_process", worker_process)
    kept, other = rows[faster], rows["off" if faster == "on" else "on"]
    assert run_suite(suite, 1)["rows"][0] == kept | {"speedup_other_setting": other["speedup"]}
    assert run_suite(suite, 1, onednn="off")["rows"][0] == off


@pytest.mark.parametrize("wrong", [1.001, float("nan")])
def test_a_wrong_result_is_not_timed(wrong):
    with pytest.raises(RuntimeError, match="differs from the stock"):
        layers.require_agreement(lambda: [tf.constant([wrong])], lambda: [tf.ones(1)])


def test_a_gpu_is_never_timed_on_the_cpu(monkeypatch):
    monkeypatch.setattr(tf.config, "list_physical_devices", lambda kind: [])
    with pytest.raises(RuntimeError, match="no GPU"):
        run_suite("training", 1, device="gpu")
    with pytest.raises(ValueError, match="suite=files"):
        run_suite("files", 1, device="gpu")
