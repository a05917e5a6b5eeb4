"""Which file is wanted: the one place where arguments, target and model's record are weighed."""

from dataclasses import dataclass, replace
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.description import Description
from fsnet_tf.export.forms.factored.goal import TIME_FOR_A_BYTE, Goal
from fsnet_tf.export.forms.factored.processors import PROCESSORS
from fsnet_tf.export.forms.storage import check_form
from fsnet_tf.export.targets.table import Target, form_for, target_named
from fsnet_tf.layers import FSDense
from fsnet_tf.networks.structure import walk
from fsnet_tf.summary.four_bits import check_bits

IO_DTYPES = ("float32", "int8", "uint8")


@dataclass(frozen=True)
class WantedFile:
    """`wanted_file` makes it. One value serves all the networks that a search tries.

    Attributes:
        asked_form, asked_dtype: None leaves each to the target and the network.
        prefer, processor: as in `export_tflite`.
        note: tells the user of a recorded choice that gave way.
    """

    target: Target | None = None
    bits: int = 8
    asked_form: str | None = None
    asked_dtype: str | None = None
    note: str = ""
    prefer: str = "balance"
    processor: str | None = None

    @property
    def target_name(self) -> str | None:
        return self.target.name if self.target else None

    @property
    def for_apps(self) -> bool:
        return bool(self.target and self.target.for_apps)

    @property
    def for_npu(self) -> bool:
        return self.goal.for_npu

    @property
    def goal(self) -> Goal:
        usual = self.target.goal if self.target else Goal()
        processors = (self.processor,) if self.processor else usual.processors
        return replace(usual, processors=processors, prefer=self.prefer)

    @property
    def has_arena(self) -> bool:
        return bool(self.target and self.target.has_arena)

    @property
    def limit(self) -> str:
        """Where these bits are slow on this target, if anywhere."""
        return self.target.limit_at_4_bits if self.target and self.bits == 4 else ""

    @property
    def usual_form(self) -> str:
        """That of a network of convolutions."""
        return self.asked_form or form_for(self.target_name, self.bits)

    def form_of(self, model: keras.Model) -> str:
        shares_dense = any(isinstance(x, FSDense) and x.ratio > 1 for x in walk(model))
        if shares_dense and self.has_arena and self.usual_form == "compact":
            return self.asked_form or "factored"  # Or the whole kernel is rebuilt in the arena.
        return self.usual_form

    def dtype_for(self, takes_pictures: bool) -> str:
        has_usual_type = self.target and (takes_pictures or not self.for_apps)
        return self.asked_dtype or (
            self.target.io_dtype if self.target and has_usual_type else "float32"
        )

    def record(self) -> dict[str, Any]:
        """The fields of a description. Defaults are None, as released files have them."""
        return {"target": self.target_name, "bits": None if self.bits == 8 else self.bits}

    def arguments(self) -> dict[str, Any]:
        """Those with which `export_tflite` writes this file."""
        return {
            "target": self.target_name,
            "form": self.asked_form,
            "bits": self.bits,
            "io_dtype": self.asked_dtype,
            "prefer": self.prefer,
            "processor": self.processor,
        }


def wanted_file(
    recorded: Description | None = None,
    target: str | None = None,
    form: str | None = None,
    bits: int | None = None,
    io_dtype: Any = None,
    prefer: str = "balance",
    processor: str | None = None,
) -> WantedFile:
    """What is asked for wins over what a model has `recorded`, and is refused if it can't be."""
    place, note = target_named(recorded.target if target is None and recorded else target), ""
    name = place.name if place else None
    if bits is None:
        bits = (recorded and recorded.bits) or 8
        lacks_them = place and bits not in place.bits
        if bits == 4 and (lacks_them or form not in (None, form_for(name, bits))):
            cause = f"the target {name!r} runs" if lacks_them else f"the {form} form holds"
            bits, note = 8, f"The model was trained for 4 bits, but {cause} only 8, so it gets 8."
    bits = check_bits(bits)
    usual_form = form_for(name, bits)
    check_form(usual_form if form is None else form, bits)
    if io_dtype is not None:
        io_dtype = one_of(_dtype_name(io_dtype), IO_DTYPES, "io_dtype")
    one_of(prefer, tuple(TIME_FOR_A_BYTE), "prefer")
    if processor is not None:
        one_of(processor, tuple(PROCESSORS), "processor")
    # Only a factored file has ways to choose among.
    if prefer != "balance" or processor:
        form = form or ("factored" if place is None else None)
        if (form or usual_form) != "factored":
            raise ValueError(
                f'`prefer` and `processor` are for form="factored", not the {form or usual_form} '
                f"form. Received: prefer={prefer!r}, processor={processor!r}"
            )
    return WantedFile(place, bits, form, io_dtype, note, prefer, processor)


def _dtype_name(dtype: Any) -> Any:
    if isinstance(dtype, tf.DType):
        return dtype.name
    return np.dtype(dtype).name if isinstance(dtype, type | np.dtype) else dtype
