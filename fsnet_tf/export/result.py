"""What an export reports."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class ExportResult:
    """The file, and how far its outputs are from Keras's on some of the calibration inputs.

    Attributes:
        gathered_layers: the FS layers that the file stores as summaries.
        float_operators: those that stay in float32, for want of an int8 kernel.
        samples: the number of inputs compared.
        max_difference: the largest absolute difference in any output.
        relative_difference: the length of the difference over that of Keras's output,
            averaged over the inputs, for the worst output.
        top1_agreement: for a classifier, the share of inputs that get the same class.
    """

    path: Path
    form: str
    bytes: int
    gathered_layers: tuple[str, ...]
    float_operators: tuple[str, ...]
    samples: int
    max_difference: float
    relative_difference: float
    top1_agreement: float | None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"path": str(self.path)}

    def __str__(self) -> str:
        agreement = self.top1_agreement
        return (
            f"Wrote {self.path}: {self.bytes:,} bytes, {self.form}. On {self.samples} inputs it "
            f"differs from Keras by {self.relative_difference:.1%} "
            f"(at most {self.max_difference:.3g})"
            + ("." if agreement is None else f", and picks the same class for {agreement:.1%}.")
        )
