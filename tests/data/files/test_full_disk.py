import contextlib
import errno
import resource
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_lite.support.files import replacing


@contextlib.contextmanager
def little_room():
    """Writes fail as on a full disk, though with another number."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path):
    (path := tmp_path / "model.keras").write_text("old")
    with (
        pytest.raises(
            OSError, match=r"^Can't write '.*model\.keras': the disk is full\.$"
        ) as caught,
        replacing(tmp_path / "outer"),
        replacing(path),
    ):
        Path("/dev/full").write_text("new")
    assert caught.value.errno == errno.ENOSPC
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["set.npz", "set.zip"])
def test_a_full_temporary_folder_is_named(tmp_path, name):
    np.savez(tmp_path / "set.npz", x=np.zeros((9, 64, 64), np.uint8), y=np.arange(9))
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.write(tmp_path / "set.npz", "set.npz")
    with pytest.raises(OSError, match=f"{name}.*temporary folder '/.*TMPDIR"), little_room():
        fs.data.open_source(tmp_path / name)
