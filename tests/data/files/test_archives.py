import io
import os
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest

import fsnet_tf as fs
from fsnet_tf.data.files import archives
from layout_sets import CLASS_LAYOUTS, ITEMS, contents, expected, table, warnings_of, write

FILES = CLASS_LAYOUTS["folders undivided"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def tarred(path, files, links=()):
    with tarfile.open(path, "w") as archive:
        for name, kind, target in links:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, target
            archive.addfile(member)
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_is_known_by_its_content_and_unpacked_once(tmp_path, scratch, pack):
    files = {name.replace("/", "\\"): content for name, content in FILES.items()}
    path = pack(tmp_path / "download", files | {"__MACOSX/dog/._p0.png": b"litter"})
    for _ in range(2):
        source = fs.data.open_source(path)
        assert (contents(source), source.problems) == (expected(False, False), ())
    assert len(list(scratch.iterdir())) == 1


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["../../out.png", "dog/../../../out.png", "..\\..\\out.png", None])
def test_a_member_that_leads_outside_refuses_the_archive(tmp_path, pack, name):
    path = pack(tmp_path / "pets", FILES | {name or str(tmp_path / "out.png"): b"x"})
    with pytest.raises(ValueError, match=r"pets'.*out\.png' would lie outside"):
        fs.data.open_source(path)
    assert sorted(file.name for file in tmp_path.rglob("*")) == ["pets", "scratch"]


def test_links_reach_only_the_archives_own_files(tmp_path):
    private = write(tmp_path / "private", {"a.png": ITEMS[0].png})
    links = [
        ("door", tarfile.SYMTYPE, str(private)),
        ("dog/theirs.png", tarfile.LNKTYPE, str(private / "a.png")),
        ("dog/ours.png", tarfile.SYMTYPE, "p0.png"),
        ("dog/pipe.png", tarfile.FIFOTYPE, ""),
    ]
    source = fs.data.open_source(tarred(tmp_path / "a.tar", FILES | {"door/b.txt": b""}, links))
    assert [file.name for file in private.iterdir()] == ["a.png"]
    assert len(source.split("train")) == len(FILES) + 1
    assert "3 members leading to no file" in warnings_of(source)[0]


def test_an_annotation_in_an_archive_reaches_no_picture_outside(tmp_path):
    write(tmp_path / "private", {f"{item.stem}.png": item.png for item in ITEMS})
    rows = table([], f"{tmp_path}/private/{{stem}}.png,{{label}}")
    with pytest.raises(ValueError, match=r"8 pictures that can't be found.*a\.zip/a\.csv"):
        fs.data.open_source(zipped(tmp_path / "a.zip", {"a.csv": rows}))
    assert len(fs.data.load(write(tmp_path / "open", {"a.csv": rows}) / "a.csv")) == 8


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_unpacked_size_has_a_limit(tmp_path, scratch, monkeypatch, pack):
    monkeypatch.setattr(archives, "MOST_BYTES", 10_000)
    with pytest.raises(ValueError, match="unpacked size is over 10,000 bytes"):
        fs.data.open_source(pack(tmp_path / "pets", FILES))
    assert not list(scratch.iterdir())


def test_an_archive_may_grow_only_so_much(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 0)
    with pytest.raises(ValueError, match="the limit for an archive of its size"):
        fs.data.open_source(zipped(tmp_path / "a.zip", {"dog/a.png": bytes(1_000_000)}))


@pytest.mark.parametrize(
    ("pack", "name", "length"),
    [
        (zipped, "a.zip", 5000),
        (tarred, "a.tar", 5000),
        (tarred, "a.tar", 3072),
        (zipped, "a.tm", 0),
    ],
)
def test_a_download_that_broke_off_is_named(tmp_path, pack, name, length):
    os.truncate(pack(tmp_path / name, FILES), length)
    with pytest.raises(ValueError, match=f"{name}': it is damaged, cut short"):
        fs.data.open_source(tmp_path / name)


@pytest.mark.parametrize("kind", [tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE])
def test_a_huge_header_is_refused_before_it_is_read(tmp_path, kind):
    member = tarfile.TarInfo("long")
    member.type, member.size = kind, 1_000_000_000
    (path := tmp_path / "a.tar").write_bytes(member.tobuf())  # Reading on would find it cut short.
    with pytest.raises(ValueError, match="header has more than 1,000,000 bytes"):
        fs.data.open_source(path)


def test_arrays_may_be_in_an_archive(tmp_path):
    np.savez(file := io.BytesIO(), x=np.zeros((3, 4, 4), np.uint8), y=[0, 1, 0])
    assert len(fs.data.load(zipped(tmp_path / "a.zip", {"set/a.npz": file.getvalue()}))) == 3


def test_what_a_killed_process_left_is_cleared_and_a_live_folder_is_not(tmp_path, scratch):
    live = fs.data.open_source(zipped(tmp_path / "a.zip", FILES))
    write(scratch, {"fsnet-unpacked-dead/content/a.png": b""})
    fs.data.open_source(zipped(tmp_path / "b.zip", FILES))
    assert not (scratch / "fsnet-unpacked-dead").exists()
    assert contents(live) == expected(False, False)
