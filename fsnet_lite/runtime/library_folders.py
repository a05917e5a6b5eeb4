"""Where the compiled libraries and their sources are."""

import hashlib
import os
import platform
import sys
from pathlib import Path

# `fsnet_tf` builds them. Where this package is installed alone, neither folder exists.
_BUILDER = Path(__file__).resolve().parents[2] / "fsnet_tf"
_IN_PACKAGE = _BUILDER / "lib"
DELEGATE_NAME = "libfsnet_delegate.so"


def why_not_buildable() -> str | None:
    if sys.platform == "win32":
        return "Our C++ code needs Linux or macOS. On Windows, use WSL for it."
    return None


def source_folder() -> Path:
    """Returns `custom_ops`: inside an installed package, or beside a checkout's."""
    installed = _BUILDER / "custom_ops"
    return installed if installed.is_dir() else _BUILDER.parent / "custom_ops"


def source_digest() -> str:
    digest = hashlib.sha256(platform.machine().encode())
    for folder in ("core", "cuda", "delegate", "tensorflow"):
        for path in sorted((source_folder() / folder).glob("[a-z]*.*")):
            if path.suffix in (".cc", ".cu", ".h", ".txt"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def _in_cache() -> Path:
    """For a user who can't write to the package: one folder for each install and version."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    install = hashlib.sha256(bytes(_IN_PACKAGE)).hexdigest()[:10]
    return Path(cache, "fsnet-tf", f"{install}-{source_digest()}")


def to_search() -> tuple[Path, ...]:
    return _in_cache(), _IN_PACKAGE


def to_build_in() -> Path:
    existing = _IN_PACKAGE if _IN_PACKAGE.exists() else _IN_PACKAGE.parent
    return _IN_PACKAGE if os.access(existing, os.W_OK) else _in_cache()
