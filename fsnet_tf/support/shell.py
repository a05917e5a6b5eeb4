"""Spells commands for the user to paste."""

import shlex
import subprocess
import sys
from collections.abc import Sequence


def command_line(words: Sequence[str]) -> str:
    """Windows' command prompt does not know the single quotes of other shells."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
