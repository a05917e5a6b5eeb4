"""Limits on a file's time and memory, beside its bytes."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import keras

from fsnet_tf.compression.budgets.file_size import untrained_file
from fsnet_tf.compression.budgets.parsing import LARGEST_FILE, parse_size
from fsnet_tf.export.forms.forecast import forecast
from fsnet_tf.export.targets import TARGETS
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.reporting import report
from fsnet_tf.networks.signature import input_specs

_MACS = re.compile(r"([1-9]\d{0,2}(?:,\d{3})+|\d*\.?\d+(?:e\d\d?)?)\s*([kmg]?)(?:macs?)?", re.I)
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


@dataclass(frozen=True)
class Limits:
    """`max_macs` is of the multiply-adds for one input, and `ram` of tflite-micro's arena."""

    max_macs: int | None = None
    ram: int | None = None

    @classmethod
    def parse(cls, max_macs: int | str | None, ram: int | str | None) -> "Limits":
        macs = None if max_macs is None else _parse_macs(max_macs)
        return cls(macs, None if ram is None else parse_size(ram, "ram", LARGEST_FILE))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    def check(self, wanted: WantedFile) -> None:
        if self.ram and not wanted.has_arena:
            names = " or ".join(repr(name) for name, x in TARGETS.items() if x.has_arena)
            raise ValueError(
                f"`ram` limits tflite-micro's arena, so it needs the target {names}. "
                f"Received: ram={self.ram}, target={wanted.target_name!r}"
            )

    def excess_of(self, model: keras.Model, wanted: WantedFile) -> str:
        """Says which limit the model's file is over, and is empty if it is over none."""
        if self.max_macs and (macs := macs_of(model, wanted)) > self.max_macs:
            return f"needs {macs:,} multiply-adds. Received: max_macs={self.max_macs:,}"
        if self.ram and (arena := untrained_file(model, wanted)[0].arena_bytes or 0) > self.ram:
            return f"needs {arena:,} bytes of RAM. Received: ram={self.ram:,}"
        return ""


def macs_of(model: keras.Model, wanted: WantedFile) -> int:
    """Counts those of the wanted file, in which only some FS layers may save any."""
    layers, form, saving = report(model), wanted.form_of(model), set()
    if form == "factored":
        stored = forecast(model, input_specs(model), wanted) or ()
        saving = {x.name for _, x in stored if x.stored_as.startswith("factored")}
    elif wanted.target and wanted.target.runs_fcfs and form == wanted.target.form:
        saving = {row.name for row in layers}
    return sum((row.macs if row.name in saving else row.dense_macs) or 0 for row in layers)


def _parse_macs(text: int | str) -> int:
    match = _MACS.fullmatch(str(text).strip())
    count = int(Decimal(match[1].replace(",", "")) * _UNITS[match[2].lower()]) if match else 0
    if not count:
        raise ValueError(
            f"`max_macs` must be a count such as 20M, 0.5G or 20000000. Received: max_macs={text!r}"
        )
    return count
