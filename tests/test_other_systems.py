"""The package without the modules and calls that Windows lacks."""

import os
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fsnet_lite.runtime import delegate
from fsnet_tf.data import open_source
from fsnet_tf.data.arrays.on_disk import DiskArray
from fsnet_tf.data.files.fingerprints import fingerprint
from fsnet_tf.ops import compiler
from fsnet_tf.support.shell import command_line
from fsnet_tf.training.loop.run_folder import RunFolder
from layout_sets import png
from reference import run_python

MODULES = ("fcntl", "grp", "pwd", "resource", "termios")
CALLS = ("O_DIRECTORY", "O_NONBLOCK", "getuid", "pread", "sched_getaffinity")
TAKE_AWAY = f"""
import os, sys
sys.modules.update(dict.fromkeys({MODULES}))
for name in {CALLS}:
    vars(os).pop(name, None)
"""


@pytest.fixture
def _no_posix(tmp_path, monkeypatch):
    """It comes after `tmp_path`, for which pytest itself needs `getuid`."""
    for name in MODULES:
        monkeypatch.setitem(sys.modules, name, None)
    for name in CALLS:
        monkeypatch.delattr(os, name, raising=False)


def zipped(path, names):
    with zipfile.ZipFile(path, "w") as archive:
        for number, name in enumerate(names):
            archive.writestr(name, png(number))
    return path


@pytest.mark.slow
def test_every_module_imports():
    code = """
import importlib, pkgutil
for top in map(importlib.import_module, ("fsnet_launcher", "fsnet_lite", "fsnet_tf")):
    for module in pkgutil.walk_packages(top.__path__, f"{top.__name__}."):
        if not module.name.endswith("__main__"):
            print(importlib.import_module(module.name).__name__)
"""
    assert "fsnet_tf.training.loop.work_folder" in run_python(TAKE_AWAY + code).split()


@pytest.mark.usefixtures("_no_posix")
def test_a_second_run_is_kept_out_and_no_lock_is_left(tmp_path):
    folder = RunFolder(tmp_path / "run")
    with folder.locked(), pytest.raises(RuntimeError, match="Another run"), folder.locked():
        pass
    assert not folder.path.exists()


@pytest.mark.usefixtures("_no_posix")
def test_only_a_killed_process_loses_its_unpacked_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    first, second, third = (zipped(tmp_path / f"{n}.zip", ["a/1.png", "b/2.png"]) for n in range(3))
    code = f"""{TAKE_AWAY}
from fsnet_tf.data.files.archives import Path, tempfile, unpack
tempfile.tempdir = sys.argv[2]
print(unpack(Path(sys.argv[1]), lambda step: None).folder.parent.name, flush=True)
input()
"""
    command, pipe = [sys.executable, "-c", code, first, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as other:
        theirs = tmp_path / other.stdout.readline().strip()
        assert open_source(second).split("train").class_names == ("a", "b")
        assert (theirs / "content/a/1.png").exists()
        other.kill()
    open_source(third)
    assert not theirs.exists()


@pytest.mark.usefixtures("_no_posix")
def test_threads_read_their_own_rows():
    rows = np.arange(400_000).reshape(100, -1)
    array, orders = DiskArray.from_chunks([rows]), np.random.randint(100, size=(16, 100))
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(array.rows, orders)), rows[orders])


@pytest.mark.usefixtures("_no_posix")
def test_a_fingerprint_reads_bytes_and_not_text(tmp_path):
    for name in "ab":
        (tmp_path / name).write_bytes(b"\x1a\r\n" + name.encode())
    assert fingerprint(str(tmp_path / "a")) != fingerprint(str(tmp_path / "b"))


@pytest.mark.parametrize("name", ["a/C:/1.png", "C:1.png", "a/.. /1.png", "aux/1.png", "a/?.png"])
def test_windows_refuses_a_member_that_it_would_put_elsewhere(tmp_path, monkeypatch, name):
    archive = zipped(tmp_path / "pets.zip", ["b/1.png", "b/1.png:Zone.Identifier", name])
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(ValueError, match="Windows allows no such name") as refusal:
        open_source(archive)
    assert repr(name) in str(refusal.value)


def test_names_that_differ_in_case_are_never_merged(tmp_path, monkeypatch):
    archive = zipped(tmp_path / "pets.zip", ["cat/1.png", "cat/2.png", "CAT/3.png", "dog/4.png"])
    exists = type(tmp_path).exists
    monkeypatch.setattr(type(tmp_path), "exists", lambda path: exists(path) or path.name == "CAT")
    with pytest.raises(ValueError, match="can't tell 'CAT' from another"):
        open_source(archive)


def test_advice_fits_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["fsnet", r"run\m.keras", "my pets"]) == r'fsnet run\m.keras "my pets"'
    assert "WSL" in delegate.how_to_build()
    with pytest.raises(compiler.NoCompilerError, match="WSL"):
        compiler.find_compiler()
