"""What goes with a finished file to its target: its arena, C sources, and the lines to load it."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsnet_lite.support.files import replacing
from fsnet_tf.export.forms.storage import Storage
from fsnet_tf.export.plan import Plan
from fsnet_tf.export.targets import snippets
from fsnet_tf.export.targets.arena import arena_bytes
from fsnet_tf.export.targets.c_array import c_source
from fsnet_tf.export.targets.firmware import folder, sources

_Path = str | os.PathLike[str]

_TRY_THE_KERNEL = (
    'With target="micro-kernel" (--target micro-kernel), a kernel of ours runs the FS layers '
    "straight from flash, which usually saves time and memory."
)


@dataclass(frozen=True)
class Handover:
    """These are fields of `ExportResult`."""

    arena_bytes: int | None
    c_array: Path | None
    firmware: Path | None
    usage: str | None


@contextlib.contextmanager
def handing_over(
    plan: Plan, path: _Path, c_array: _Path | None, firmware: _Path | None
) -> Iterator[Callable[[bytes, Storage], Handover]]:
    """Yields a function for the file's bytes. What it writes appears when the block ends well.

    It fails on entry if the C array or the firmware folder can't be written.
    """
    _check_places(plan, path, c_array, firmware)
    array_path, folder_path = (None if x is None else Path(x) for x in (c_array, firmware))
    names, target = plan.description.class_names if plan.description else (), plan.wanted.target
    with contextlib.ExitStack() as stack:
        array_draft = array_path and stack.enter_context(replacing(array_path))
        folder_draft = folder_path and stack.enter_context(folder.updating(folder_path))

        def hand_over(content: bytes, storage: Storage) -> Handover:
            arena = arena_bytes(content) if plan.wanted.has_arena else None
            if arena and array_path and array_draft:
                array_draft.write_bytes(c_source(array_path, content, arena, names).encode())
            if arena and folder_draft:
                sources.write(folder_draft, content, arena, names)
            usage = plan.wanted.target_name and snippets.usage(
                plan.wanted.target_name, Path(path), content, arena, array_path, folder_path
            )
            if target and target.has_arena and not target.runs_fcfs and _shares(storage):
                usage = f"{_TRY_THE_KERNEL}\n{usage}"
            return Handover(arena, array_path, folder_path, usage)

        yield hand_over


def _shares(storage: Storage) -> bool:
    return bool(storage.gathered) or any(x.stored_as.startswith("factored") for x in storage.layers)


def _check_places(plan: Plan, path: _Path, c_array: Any, firmware: Any) -> None:
    taken = [_resolved(path)]
    for name, place, wanted in (
        ("c_array", c_array, 'a file of its own, such as "model.h"'),
        ("firmware", firmware, 'a folder, such as "firmware"'),
    ):
        if place is None:
            continue
        if not plan.wanted.has_arena:
            raise ValueError(
                f'`{name}` needs target="micro" or "micro-kernel". '
                f"Received: target={plan.wanted.target_name!r}"
            )
        if not isinstance(place, str | os.PathLike) or place == "" or _resolved(place) in taken:
            raise ValueError(f"`{name}` must name {wanted}. Received: {name}={place}")
        taken.append(_resolved(place))
    if firmware is not None:
        for file in taken[:-1]:
            folder.refuse_a_clash(taken[-1], file)


def _resolved(path: _Path) -> Path:
    return Path(path).expanduser().resolve()
