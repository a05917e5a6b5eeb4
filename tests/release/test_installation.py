"""The package as a user gets it: built from a copy of the sources, and run outside them."""

import filecmp
import importlib.metadata
import json
import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from fsnet_tf.lite import delegate_path
from layout_sets import png
from reference import ROOT, run

pytestmark = pytest.mark.slow


def cached_compiler(package):
    """With ccache, the same sources are compiled only once, wherever their folder is."""
    compiler = f"{shutil.which('ccache') or ''} {os.environ.get('CXX', 'c++')}"
    return {"CXX": compiler, "CCACHE_BASEDIR": str(package / "custom_ops")}


def install(folder, **environment):
    """Installs a wheel into a new environment, which borrows this one's dependencies."""
    litter = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "build", "tests", "fsnet-demo")
    shutil.copytree(ROOT, folder / "source", ignore=litter)
    pip = [sys.executable, "-m", "pip"]
    environment["NVCC"] = "no-such-nvcc"  # `make cuda` builds those kernels.
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "./source", cwd=folder, **environment)
    shutil.rmtree(folder / "source")
    venv.create(folder / "env")
    run(*pip, "--python", folder / "env/bin/python", "install", "--no-deps", *folder.glob("*.whl"))
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def fsnet(command, cwd=folder, **variables):
        words = folder / "env/bin/fsnet", *command.split(), "--json"
        return json.loads(run(*words, cwd=cwd, **variables))

    return fsnet


def test_a_wheel_runs_the_demo_on_the_compiled_op(tmp_path):
    fsnet = install(tmp_path, **cached_compiler(tmp_path / "source"))
    assert Path(fsnet("info")["library"]).is_relative_to(tmp_path)
    demo = fsnet("demo --epochs 2")
    rows = {row["form"]: row for row in demo["rows"] if row["network"].startswith("FS")}
    assert demo["kernel"]
    assert demo["rows"][0] == rows["int8 factored"]
    assert abs(rows["int8 factored"]["accuracy"] - rows["Keras float32"]["accuracy"]) <= 0.015
    # By default the layers of 32 channels stay whole, since their factorings are slow on threads.
    small = fsnet(
        "export fsnet-demo/model.keras --data fsnet-demo/calibration.npy --out small.tflite "
        "--form factored --prefer size --no-refine"
    )
    assert small["bytes"] < rows["int8 expanded"]["bytes"] / 2
    assert small["bytes"] < rows["int8 factored"]["bytes"] < 1.25 * small["bytes"]
    assert (
        abs(rows["int8 compact, delegate"]["accuracy"] - rows["int8 compact"]["accuracy"]) <= 0.01
    )
    assert rows["Keras float32"]["accuracy"] >= 0.8
    assert abs(rows["int8 compact"]["accuracy"] - rows["Keras float32"]["accuracy"]) <= 0.01
    assert rows["int8 compact"]["bytes"] < rows["int8 expanded"]["bytes"] / 3
    assert (tmp_path / demo["picture"]).read_bytes().startswith(b"\x89PNG")


def test_without_a_compiler_it_installs_and_builds_later(tmp_path):
    fsnet = install(tmp_path, CXX="no-such-compiler")
    assert "fsnet build" in fsnet("info")["problem"]
    (package,) = tmp_path.glob("env/lib/*/site-packages/fsnet_tf")
    for folder in ("custom_ops/micro", "custom_ops/firmware"):  # Export copies from these.
        assert not filecmp.dircmp(ROOT / folder, package / folder).left_only
    built = fsnet("build", cwd=package, NVCC="no-such-nvcc", **cached_compiler(package))
    info = fsnet("info")
    assert info["library"] == built["library"]
    assert Path(info["delegate"]).is_relative_to(tmp_path)


def lend(requirements, packages):
    """Links these of this environment's packages, and those that they need, into another."""
    for requirement in map(Requirement, requirements or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            lent = importlib.metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in lent.files} - {"..", "__pycache__"}:
                if not (packages / top).exists():
                    (packages / top).symlink_to(lent.locate_file(top))
            lend(lent.requires, packages)


def test_fsnet_lite_installs_alone_and_predicts_with_only_its_own_dependencies(tmp_path):
    litter = shutil.ignore_patterns("*.egg-info", "build")
    shutil.copytree(ROOT / "fsnet_lite", tmp_path / "fsnet_lite", ignore=litter)
    pip, alone = [sys.executable, "-m", "pip"], {"PYTHONPATH": "", "CXX": "no-such-compiler"}
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "./fsnet_lite", cwd=tmp_path, **alone)
    shutil.rmtree(tmp_path / "fsnet_lite")
    venv.create(tmp_path / "env")
    (wheel,) = tmp_path.glob("fsnet_lite-*-none-any.whl")
    run(*pip, "--python", tmp_path / "env/bin/python", "install", "--no-deps", wheel, **alone)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    lend(importlib.metadata.Distribution.at(next(packages.glob("fsnet_lite-*"))).requires, packages)
    assert not list(packages.glob("tensorflow*"))
    alone["FSNET_DELEGATE"] = delegate_path()
    (tmp_path / "a.png").write_bytes(png(0))
    for model in ("v1-described.tflite", "v1-detector.tflite"):
        arguments = ["predict", ROOT / "tests/stored" / model, "a.png", "--json"]
        theirs = run(sys.executable, "-m", "fsnet_launcher", *arguments, cwd=tmp_path)
        assert run(tmp_path / "env/bin/fsnet-lite", *arguments, cwd=tmp_path, **alone) == theirs
