"""What became of a layer in a factored file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsnet_lite.support.tables import format_table


@dataclass(frozen=True)
class StoredLayer:
    """How a factored file stores one use of a convolution or a `Dense` layer, and why.

    Attributes:
        name: the Keras layer's.
        stored_as: "factored by taps" or another factoring; "whole", for a plain kernel; "packed",
            for a plain kernel of 4 bits; or "gathered", as in the compact form.
        bits: of each weight.
        bytes: what it adds to the file, as estimated.
        speedup: over the plain int8 convolution, as estimated for one thread of XNNPACK on a
            processor without int8 dot products. It is None for a layer that XNNPACK does not run.
        reason: a few words on the choice.
        speedup_with_dot_products: the same on a processor that has them, as recent phones do.
        plain_nanoseconds: the plain convolution's estimated times, without and with them.
    """

    name: str
    stored_as: str
    bits: int
    bytes: int
    speedup: float | None
    reason: str
    speedup_with_dot_products: float | None = None
    plain_nanoseconds: tuple[float, ...] = ()


def speedups_of(layers: Sequence[StoredLayer]) -> tuple[float, ...]:
    """Of all together, without and with dot products. It is empty if a layer has no estimate."""
    if not layers or not all(layer.plain_nanoseconds for layer in layers):
        return ()
    before = np.array([layer.plain_nanoseconds for layer in layers])
    after = before / np.array([(x.speedup, x.speedup_with_dot_products) for x in layers])
    return tuple((before.sum(0) / after.sum(0)).tolist())


def table_of(layers: Sequence[StoredLayer]) -> str:
    titles = ["layer", "stored as", "because", "bits", "bytes, about"]
    rows: list[list[Any]] = [[x.name, x.stored_as, x.reason, x.bits, x.bytes] for x in layers]
    if any(layer.speedup for layer in layers):
        titles += "speed-up, about", "with dot products"
        for row, layer in zip(rows, layers, strict=True):
            row += layer.speedup, layer.speedup_with_dot_products
    if together := speedups_of(layers):
        rows.append(["all", "", "", None, sum(layer.bytes for layer in layers), *together])
    return format_table(titles, rows, labels=3)
