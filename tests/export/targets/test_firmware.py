"""The firmware folder and the printed lines, compiled, and run in the real tflite-micro."""

import errno
import textwrap
from pathlib import Path

import numpy as np
import pytest
from keras import layers

import fsnet_tf as fs
import micro_wheel
from app_models import NAMES, as_inputs, classifier, detector, pictures
from commands import fsnet
from fsnet_tf.export.targets.firmware import folder
from reference import noise, run, sequential
from tflite_files import relative_error

X = as_inputs(pictures(8))
OURS = {"Makefile", "fsnet_data.cc", "fsnet_model.cc", "fsnet_model.h"}

PROGRAM = r"""
#include <stdio.h>
#include "fsnet_model.h"
using namespace fsnet_model;
extern "C" int Main() {
  if (Input() || !Setup() || !Setup() || ArenaUsedBytes() > FSNET_ARENA_BYTES) return 1;
  FILE* picture = fopen("picture", "rb");
  for (size_t i = 0; i < kInputSize; ++i)
    Input()[i] = fgetc(picture) / kInputScale + kInputZeroPoint;
  if (!Run()) return 2;
  for (size_t i = 0; i < kLabelCount; ++i) puts(kLabels[i]);
  %s
  return fflush(stdout);
}
"""
SCORES = 'printf("%f ", (Output()[i] - kOutputZeroPoint) * kOutputScale);'
PRINTS = {
    classifier: f"for (size_t i = 0; i < kOutputSize; ++i) {SCORES}",
    detector: 'for (size_t i = 0; i < kOutput2Size; ++i) printf("%f ", Output2()[i]);',
}


@pytest.mark.slow
@pytest.mark.parametrize(("target", "make"), [("micro-kernel", classifier), ("micro", detector)])
def test_the_folder_builds_as_it_is_and_runs_the_model(tmp_path, monkeypatch, target, make):
    monkeypatch.chdir(tmp_path)
    make().save("m.keras")
    np.save("x.npy", X)
    result = fsnet(f"export m.keras --data x.npy --target {target} --firmware a/fw --json")
    assert result["firmware"] == "a/fw"
    assert Path("a/fw/fsnet_kernel").exists() == (target == "micro-kernel")
    flags = f"CXXFLAGS=-O1 -fPIC {' '.join(micro_wheel.WARNINGS)}"
    run("make", "-C", "a/fw", f"TFLM={micro_wheel.checkout(tmp_path)}", flags)
    Path("main.cc").write_text(PROGRAM % PRINTS[make])
    Path("picture").write_bytes(pictures(8)[0].tobytes())
    library = micro_wheel.link(tmp_path, "-Ia/fw", "main.cc", "a/fw/libfsnet_model.a")
    *labels, scores = micro_wheel.call(library, "Main").splitlines()
    assert labels == list(NAMES)
    expected = fs.lite.LiteModel("m.tflite").predict(X[:1])
    expected = expected[2] if make is detector else expected
    assert relative_error(np.array(scores.split(), float), expected[0]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("target", ["micro", "micro-kernel"])
def test_the_printed_lines_compile_and_run(tmp_path, target):
    header = tmp_path / "model.h"
    result = fs.export_tflite(classifier(), tmp_path / "m", X, target=target, c_array=header)
    assert ("--target micro-kernel" in result.usage) == (target == "micro")
    lines = textwrap.dedent(result.usage.partition("\n\n")[2]).splitlines()
    program = [
        *(line for line in lines if line.startswith("#")),
        '#include "model.h"',
        "namespace tflite { using namespace micro; }",
        'extern "C" int Main() {',
        *(line for line in lines if not line.startswith("#")),
        "return interpreter.Invoke(); }",
    ]
    (tmp_path / "main.cc").write_text("\n".join(program))
    kernel = micro_wheel.KERNEL.glob("*.cc") if target == "micro-kernel" else ()
    flags = "-O0", "-Wno-unused-variable", f"-I{micro_wheel.KERNEL}"
    micro_wheel.call(micro_wheel.link(tmp_path, *flags, tmp_path / "main.cc", *kernel), "Main")


def contents(place):
    return {x.relative_to(place): x.is_file() and x.read_bytes() for x in place.rglob("*")}


def test_a_later_export_replaces_only_what_an_export_wrote(tmp_path):
    model, inputs = sequential(fs.FSConv2D(16, 3)), noise(2, 8, 8, 16)
    (tmp_path / "main.cc").write_text("mine")
    file = tmp_path / "m.tflite"
    fs.export_tflite(model, file, inputs, target="micro-kernel", firmware=tmp_path)
    assert contents(tmp_path / "fsnet_kernel") == contents(micro_wheel.KERNEL)
    result = fs.export_tflite(model, file, inputs, target="micro", firmware=tmp_path)
    assert {x.name for x in tmp_path.iterdir()} == {*OURS, "main.cc", "m.tflite"}
    assert (tmp_path / "main.cc").read_text() == "mine"
    assert f"kFileSize = {result.bytes};" in (tmp_path / "fsnet_model.h").read_text()


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("failing_move", [None, 0, 3])
def test_a_failure_leaves_the_folder_as_it_was(tmp_path, monkeypatch, exists, failing_move):
    if exists:
        (tmp_path / "fw").mkdir()
        for name in ("fsnet_model.h", "Makefile"):
            (tmp_path / "fw" / name).write_text("old")
    before, rename, moves = contents(tmp_path), Path.rename, []

    def rename_until_full(source, destination):
        moves.append(source)
        if len(moves) - 1 == (failing_move if exists else 0):
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, destination)

    def write():
        with folder.updating(tmp_path / "fw") as draft:
            for name in OURS:
                (draft / name).write_text("new")
            if failing_move is None:
                raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "rename", rename_until_full)
    with pytest.raises(OSError, match="fw': the disk is full"):
        write()
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"firmware": "fw", "target": "web"}, ValueError, 'needs target="micro" or "micro-kernel"'),
        ({"firmware": True}, ValueError, "must name a folder"),
        ({"firmware": ""}, ValueError, "must name a folder"),
        ({"firmware": "m.tflite"}, ValueError, "must name a folder"),
        ({"firmware": "m.tflite/fw"}, ValueError, "Can't write both"),
        ({"firmware": "fw", "c_array": "fw/fsnet_model.h"}, ValueError, "Can't write both"),
        ({"firmware": "app/Makefile"}, NotADirectoryError, "it is a file"),
        ({"firmware": "app/Makefile/fw"}, NotADirectoryError, "is a file"),
        ({"firmware": "app"}, FileExistsError, "its 'Makefile' is from no export"),
    ],
)
def test_a_wrong_folder_is_refused_before_any_work(tmp_path, monkeypatch, options, error, message):
    monkeypatch.chdir(tmp_path)
    Path("app").mkdir()
    Path("app/Makefile").write_text("mine")
    before, model = contents(tmp_path), sequential(layers.Dense(2), shape=(4,))
    with pytest.raises(error, match=message):
        fs.export_tflite(
            model, "m.tflite", noise(4, 4), on_step=pytest.fail, **{"target": "micro"} | options
        )
    assert contents(tmp_path) == before
