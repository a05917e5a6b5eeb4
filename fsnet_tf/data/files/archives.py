"""Unpacks a zip or tar archive into a temporary folder, and writes nowhere else."""

import atexit
import contextlib
import gzip
import itertools
import lzma
import os
import posixpath
import re
import shutil
import stat
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from fsnet_lite.support.files import naming_a_full_disk
from fsnet_lite.support.listing import MOST_LEVELS, is_litter, with_slashes
from fsnet_lite.support.progress import Progress
from fsnet_tf.support.locks import locking

MOST_BYTES = 50_000_000_000
MOST_MEMBERS = 2_000_000
# Pictures hardly compress, so an archive that grows more than this holds something else.
MOST_GROWTH = 100
ALWAYS_ALLOWED_BYTES = 200_000_000
MOST_HEADER_BYTES = 1_000_000
ENDINGS = (".zip", ".tm", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")

_OTHER_ZIPS = (".xlsx", ".ods", ".numbers", ".keras", ".tflite")
_PREFIX = "fsnet-unpacked-"
_CONTENT = "content"
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, lzma.LZMAError),
    *(EOFError, UnicodeError, RecursionError),
)
_HEADER_TYPES = (
    *(tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK),
    *(tarfile.XHDTYPE, tarfile.XGLTYPE, tarfile.SOLARIS_XHDTYPE),
)
_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")
# Windows takes these for a drive or a device, changes them, or refuses them.
_NOT_ON_WINDOWS = re.compile(
    r'.*[\0-\x1f<>:"|?*].*|.*[. ]|(con|prn|aux|nul|com\d|lpt\d) *(\..*)?', re.I | re.S
)
_UTF8_FLAG, _ENCRYPTED_FLAG = 0x800, 0x1


@dataclass
class Unpacked:
    """`left_out` has the members that are neither files, folders nor links to its own files.

    `guessed` has the folders whose names are not in UTF-8.
    """

    archive: str
    folder: Path
    left_out: list[str] = field(default_factory=list)
    guessed: set[str] = field(default_factory=set)


# A stream of pictures may outlive its source, so the folders stay until the process ends.
_UNPACKED: dict[tuple[int, ...], Unpacked] = {}


def is_archive(path: Path) -> bool:
    if path.suffix.lower() in _OTHER_ZIPS:
        return False
    return path.name.lower().endswith(ENDINGS) or zipfile.is_zipfile(path) or _is_tar(path)


class _Member(tarfile.TarInfo):
    """tarfile reads a long name or a pax header whole, before its caller sees the member."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if self.type in _HEADER_TYPES and self.size > MOST_HEADER_BYTES:
            raise ValueError(f"a member's header has more than {MOST_HEADER_BYTES:,} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


def _is_tar(path: Path) -> bool:
    try:
        tarfile.open(path, tarinfo=_Member).close()
    except _DAMAGE:
        return False
    except ValueError:  # Unpacking will say it again.
        pass
    return True


def unpack(path: Path, progress: Progress) -> Unpacked:
    """Unpacks the archive, unless this process has done so since the file last changed."""
    facts = path.stat()
    key = (facts.st_dev, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
    if key not in _UNPACKED:
        progress(f"unpacking {path.name}")
        with contextlib.ExitStack() as cleanup:
            unpacked = Unpacked(str(path), cleanup.enter_context(_temporary_folder()))
            _unpack_into(unpacked, path)
            atexit.register(cleanup.pop_all().close)
        _UNPACKED[key] = unpacked
    return _UNPACKED[key]


def with_archive_names(message: str) -> str:
    """Spells a path in a temporary folder as `pets.zip/cat/1.jpg`."""
    for unpacked in _UNPACKED.values():
        for spelling in {str(unpacked.folder), with_slashes(unpacked.folder)}:
            message = message.replace(spelling, unpacked.archive)
    return message


@contextlib.contextmanager
def _temporary_folder() -> Iterator[Path]:
    """Its lock ends with the process, so the next one can clear up after one that was killed."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, locking(own := Path(name)):
        for earlier in own.parent.glob(f"{_PREFIX}*/{_CONTENT}"):
            with contextlib.suppress(OSError):
                if earlier.parent.lstat().st_uid == own.stat().st_uid:
                    _remove_if_abandoned(earlier.parent)
        (content := own.resolve() / _CONTENT).mkdir()
        yield content


def _remove_if_abandoned(folder: Path) -> None:
    with locking(folder) as is_abandoned:
        pass  # Windows removes no folder while it is locked.
    if is_abandoned:
        shutil.rmtree(folder)


def _unpack_into(unpacked: Unpacked, path: Path) -> None:
    writer = _Writer(unpacked, path.stat().st_size)
    with naming_a_full_disk(f"'{path}' unpacked", is_temporary=True):
        try:
            # A tar archive that ends in a zip file passes for one.
            is_zip = zipfile.is_zipfile(path) and not _is_tar(path)
            (_copy_zip if is_zip else _copy_tar)(path, writer)
            writer.finish()
        except _DAMAGE:
            cause = "it is damaged, cut short, or neither a zip nor a tar archive"
        except (FileExistsError, NotADirectoryError, IsADirectoryError):
            cause = "two of its members have the same name"
        except (ValueError, NotImplementedError) as error:
            cause = str(error)
        else:
            return
    raise ValueError(f"Can't unpack '{path}': {cause}.")


class _Writer:
    """Makes only folders and regular files, so that no later member can be led outside."""

    def __init__(self, unpacked: Unpacked, packed_bytes: int) -> None:
        self._unpacked = unpacked
        self._limit = min(MOST_BYTES, max(ALWAYS_ALLOWED_BYTES, MOST_GROWTH * packed_bytes))
        self._bytes = self._members = 0
        self._links: dict[str, str] = {}
        self._made: set[str] = set()

    def admit(self, name: str, size: int) -> None:
        if _leads_outside(name):
            raise ValueError(f"its member {name!r:.200} would lie outside the archive's folder")
        if len(_parts(name)) > MOST_LEVELS:
            raise ValueError(f"it has folders nested over {MOST_LEVELS} levels deep")
        self._bytes, self._members = self._bytes + size, self._members + 1
        if self._members > MOST_MEMBERS:
            raise ValueError(f"it has more than the limit of {MOST_MEMBERS:,} members")
        if self._bytes > self._limit:
            raise ValueError(
                f"its unpacked size is over {self._limit:,} bytes, the limit for an archive of "
                "its size. If you trust it, unpack it yourself and give the folder"
            )

    def write(self, name: str, content: IO[bytes]) -> None:
        if target := self._target(name):
            with target.open("wb") as file:
                shutil.copyfileobj(content, file)

    def link(self, name: str, original: str) -> None:
        self._links[name] = posixpath.normpath(original)

    def leave_out(self, name: str) -> None:
        self._unpacked.left_out.append(f"{self._unpacked.archive}/{name}")

    def doubt_the_letters(self, name: str) -> None:
        self._unpacked.guessed.update(part for part in _parts(name)[:-1] if not part.isascii())

    def finish(self) -> None:
        for name, original in self._links.items():
            file = self._unpacked.folder / original.replace("\\", "/")
            if _leads_outside(original) or _is_barred(original) or not file.is_file():
                self.leave_out(name)
            elif target := self._target(name):
                target.hardlink_to(file)

    def _target(self, name: str) -> Path | None:
        parts = _parts(name)
        if not parts or any(map(is_litter, parts)):
            return None
        if _is_barred(name):
            raise ValueError(f"Windows allows no such name as its member {name!r:.200} has")
        for place in itertools.accumulate(parts, "{}/{}".format):
            # Windows and macOS would merge `Cat/` with `cat/`, and write one file over another.
            if place not in self._made and (self._unpacked.folder / place).exists():
                raise ValueError(f"this system can't tell {place!r:.200} from another of its names")
            self._made.add(place)
        target = self._unpacked.folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        return target


def _parts(name: str) -> list[str]:
    """Some Windows tools write backslashes."""
    return [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]


def _leads_outside(name: str) -> bool:
    return ".." in _parts(name) or bool(_ABSOLUTE.match(name.replace("\\", "/")))


def _is_barred(name: str) -> bool:
    return sys.platform == "win32" and any(map(_NOT_ON_WINDOWS.fullmatch, _parts(name)))


def _copy_zip(path: Path, writer: _Writer) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [(_zip_name(member), member) for member in archive.infolist()]
        for name, member in members:
            # zipfile reads no more of a member than the size that it declares.
            writer.admit(name, member.file_size)
            if not member.flag_bits & _UTF8_FLAG and name == member.orig_filename:
                writer.doubt_the_letters(name)
            if member.flag_bits & _ENCRYPTED_FLAG:
                raise ValueError("it needs a password. Unpack it yourself and give the folder")
        for name, member in members:
            if name.endswith(("/", "\\")):
                continue
            with archive.open(member) as content:
                if stat.S_ISLNK(member.external_attr >> 16):
                    original = os.fsdecode(content.read(4096))
                    writer.link(name, posixpath.join(posixpath.dirname(name), original))
                else:
                    writer.write(name, content)


def _zip_name(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 without saying so."""
    if not member.flag_bits & _UTF8_FLAG:
        with contextlib.suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _copy_tar(path: Path, writer: _Writer) -> None:
    with tarfile.open(path, tarinfo=_Member) as archive:
        for member in archive:
            name = member.name
            writer.admit(name, member.size + member.offset_data - member.offset)
            if member.issym():
                writer.link(name, posixpath.join(posixpath.dirname(name), member.linkname))
            elif member.islnk():
                writer.link(name, member.linkname)
            elif member.isfile() and (content := archive.extractfile(member)):
                writer.write(name, content)
            elif not member.isdir():
                writer.leave_out(name)
        _require_end_mark(archive)


def _require_end_mark(archive: tarfile.TarFile) -> None:
    """tarfile takes a download that broke off at a member's header for a whole archive."""
    assert archive.fileobj
    archive.fileobj.seek(archive.offset)
    if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise EOFError
