"""Runs a command, and prints its result or its error."""

import argparse
import contextlib
import faulthandler
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fsnet_lite.cli.progress import showing_progress
from fsnet_lite.support.progress import Progress

# RuntimeError covers a missing library, a failed build, and a file that the runtime can't run.
_USER_ERRORS = (ValueError, OSError, RuntimeError, FloatingPointError)


class Outcome(NamedTuple):
    """A command's result as JSON data and as text, and the errors that it went on past."""

    data: Any
    text: str
    errors: Sequence[str] = ()


Command = Callable[[argparse.Namespace, Progress], Outcome]


def run_command(program: str, command: Command, arguments: argparse.Namespace) -> int:
    """Returns the exit status."""

    def say(message: object) -> None:
        print(f"{program}: {message}", file=sys.stderr)

    if not arguments.verbose and sys.stderr is sys.__stderr__:
        _hide_native_log()
    try:
        # Standard output is for the result alone, whatever a library prints.
        with (
            contextlib.redirect_stdout(sys.stderr),
            warnings.catch_warnings(),
            showing_progress() as progress,
        ):
            warnings.showwarning = lambda message, *details, **more: say(f"warning: {message}")
            data, text, errors = command(arguments, progress)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except _USER_ERRORS as error:
        if arguments.verbose:
            raise
        say(f"error: {error}")
        return 1
    if output := json.dumps(data, indent=2) if arguments.json else text:
        _print(output)
    for message in errors:
        say(f"error: {message}")
    return 1 if errors else 0


def _print(text: str) -> None:
    """Spells as escapes the characters that the terminal's encoding lacks."""
    try:
        print(text, flush=True)
    except UnicodeEncodeError:
        encoding = sys.stdout.encoding
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _hide_native_log() -> None:
    """TensorFlow and LiteRT write to descriptor 2 at any log level. Python's output leaves it."""
    sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    faulthandler.enable(sys.stderr)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
