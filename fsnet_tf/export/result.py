"""What an export reports."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fsnet_tf.export.checking.spread import OutputError
from fsnet_tf.export.forms.stored_layer import StoredLayer, table_of


@dataclass(frozen=True)
class ExportResult:
    """The file, and how far its outputs are from Keras's on some of the calibration inputs.

    Attributes:
        gathered_layers: the FS layers whose kernels the file rebuilds as it runs.
        float_operators: those that stay in float32, for want of an int8 kernel or by `keep_float`.
        samples: the number of inputs compared.
        max_difference: the largest absolute difference in any output.
        relative_difference: the length of the difference over that of Keras's output,
            averaged over the inputs, for the worst output.
        top1_agreement: for a classifier, the share of inputs that get the same class.
        bits: of the packed weights.
        layers: for a factored or custom file, what each layer became, and why. See `table()`.
        advice: how the file could be faster or more accurate, if it could.
        target: the one that the file was made for and held to, if any.
        io_dtype: the type of its inputs and outputs.
        arena_bytes: for "micro" and "micro-kernel", the memory that tflite-micro needs.
        c_array: the C source that was written too, if any.
        usage: for a target, the few lines that load this file there.
        outputs: for each output, its name, and each column's error beside that column's spread.
        firmware: the folder of C++ sources that was written too, if any.
        refinements: the steps that brought the file nearer to Keras, and so were kept.
        unseen_samples: how many of the `samples` no such step was fitted on.
        unseen_difference: the `relative_difference` on those alone, if there are any.
        notes: what export added to the model, and what it assumed of it.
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
    bits: int = 8
    layers: tuple[StoredLayer, ...] = ()
    advice: str | None = None
    target: str | None = None
    io_dtype: str = "float32"
    arena_bytes: int | None = None
    c_array: Path | None = None
    usage: str | None = None
    outputs: tuple[OutputError, ...] = ()
    firmware: Path | None = None
    refinements: tuple[str, ...] = ()
    unseen_samples: int = 0
    unseen_difference: float | None = None
    notes: tuple[str, ...] = ()

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {
            "path": str(self.path),
            "c_array": self.c_array and str(self.c_array),
            "firmware": self.firmware and str(self.firmware),
        }

    def table(self) -> str:
        """Returns `layers` as text, which is empty unless the file is factored or custom."""
        return table_of(self.layers) if self.layers else ""

    def _unseen(self) -> str:
        if self.unseen_difference is None or not self.refinements:
            return ""
        return (
            f" On the {self.unseen_samples} of them that no refinement was fitted on, it differs "
            f"by {self.unseen_difference:.1%}."
        )

    def _spoilt(self) -> str:
        names = ", ".join(f"'{output.name}'" for output in self.outputs if output.ruined_columns)
        return f" But the error in {names} is large beside how much that varies." if names else ""

    def __str__(self) -> str:
        agreement, form = self.top1_agreement, self.form + (", 4 bits" if self.bits == 4 else "")
        form += f", {self.io_dtype} for {self.target}" if self.target else ""
        return (
            f"Wrote {self.path}: {self.bytes:,} bytes, {form}. On {self.samples} inputs it "
            f"differs from Keras by {self.relative_difference:.1%} "
            f"(at most {self.max_difference:.3g})"
            + ("." if agreement is None else f", and picks the same class for {agreement:.1%}.")
            + self._unseen()
            + self._spoilt()
            + (f" It needs an arena of {self.arena_bytes:,} bytes." if self.arena_bytes else "")
            + (f" {self.c_array} holds it as a C array." if self.c_array else "")
            + (f" {self.advice}" if self.advice else "")
            + "".join(f"\n{note}" for note in self.notes)
            + (f"\n\n{self.usage}" if self.usage else "")
        )
