"""Where a run stands, and the file that holds it."""

import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import keras
import numpy as np

from fsnet_lite.support.files import replacing
from fsnet_tf.data.arrays.numpy_files import DAMAGE

_MEMBER = "training.npz"


@dataclass
class Position:
    """`history` has a row for each finished epoch; `step` and `sums` are of the next one."""

    history: list[dict[str, Any]] = field(default_factory=list)
    step: int = 0
    sums: dict[str, float] = field(default_factory=dict)

    @property
    def epoch(self) -> int:
        return len(self.history)

    def add(self, figures: dict[str, float]) -> None:
        for name, value in figures.items():
            self.sums[name] = self.sums.get(name, 0.0) + value


def pack(position: Position, variables: Sequence[keras.Variable]) -> bytes:
    values = [variable.numpy() for variable in variables]
    if not all(np.isfinite(value).all() for value in values):
        raise FloatingPointError("The weights became NaN or infinite.")
    content = io.BytesIO()
    np.savez(content, *values, position=np.frombuffer(json.dumps(asdict(position)).encode(), "u1"))
    return content.getvalue()


def unpack(state: bytes, variables: Sequence[keras.Variable]) -> Position:
    """Sets the variables."""
    with np.load(io.BytesIO(state)) as arrays:
        values = [arrays[f"arr_{i}"] for i in range(len(arrays) - 1)]
        if [value.shape for value in values] != [tuple(v.shape) for v in variables]:
            raise ValueError("The checkpoint is of another network. --overwrite starts anew.")
        for variable, value in zip(variables, values, strict=True):
            variable.assign(value)
        return Position(**json.loads(arrays["position"].tobytes()))


def write(path: Path, model: keras.Model | None, state: bytes) -> None:
    """Writes an ordinary `.keras` file, with the state as one more member, or that alone."""
    with replacing(path) as draft:
        if model is not None:
            model.save(draft)
        with zipfile.ZipFile(draft, "a") as archive:
            archive.writestr(_MEMBER, state)


def read(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.read(_MEMBER)
    except (*DAMAGE, KeyError) as error:
        raise ValueError(f"Can't resume from '{path}': {error}. --overwrite starts anew.") from None
