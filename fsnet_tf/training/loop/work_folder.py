"""A folder in which long work goes on, with a record of its settings and a picture."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fsnet_lite.support.files import replacing
from fsnet_tf.data import Source
from fsnet_tf.support.locks import locking


class WorkFolder:
    def __init__(self, path: str | os.PathLike[str], picture: str, record: str) -> None:
        self.path = Path(path).expanduser()
        self.picture, self.record = self.path / picture, self.path / record

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps a second run out. A folder that it made, and nothing was put in, goes again."""
        with contextlib.ExitStack() as stack:
            if not self.path.exists():
                stack.callback(self._remove_if_empty)
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locking(self.path))
            except BlockingIOError:
                raise RuntimeError(f"Another run is training in '{self.path}'.") from None
            except OSError as error:
                cause = "it is a file" if self.path.is_file() else error.strerror
                raise OSError(f"Can't write to the folder '{self.path}': {cause}.") from None
            yield

    def _remove_if_empty(self) -> None:
        with contextlib.suppress(OSError):
            self.path.rmdir()

    def refuse_to_join(self, source: Source) -> None:
        if source.would_read(self.picture):
            raise ValueError(
                f"The run's folder '{self.path}' would become a class, or part of one, of "
                f"'{source.name}'. Choose a folder outside it."
            )

    def read_record(self) -> dict[str, Any] | None:
        try:
            record = json.loads(self.record.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        return record if isinstance(record, dict) and "settings" in record else None

    def write_record(self, record: Mapping[str, Any]) -> None:
        with replacing(self.record) as draft:
            draft.write_text(json.dumps(record, indent=2) + "\n")


def differences(earlier: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Names the settings that differ, if any do."""
    now = json.loads(json.dumps(settings))
    if "labels" not in earlier:  # The first release recorded none.
        now.pop("labels", None)
    return "; ".join(
        "the pictures or their labels are not the same"
        if key == "labels"
        else f"{key} is {now.get(key, 'unset')!r:.80}, not {earlier.get(key, 'unset')!r:.80}"
        for key in {**earlier, **now}
        if earlier.get(key, "unset") != now.get(key, "unset")
    )
