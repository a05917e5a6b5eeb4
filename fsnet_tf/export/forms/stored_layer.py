"""What became of a layer in a factored file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
        speedup: over the plain int8 convolution, as estimated for XNNPACK with AVX2. It is None
            for a gathered layer, which XNNPACK does not run, and for 4 bits on the web.
        reason: a few words on the choice.
    """

    name: str
    stored_as: str
    bits: int
    bytes: int
    speedup: float | None
    reason: str


def without_speeds(layers: Sequence[StoredLayer]) -> tuple[StoredLayer, ...]:
    """For a runtime with no vector kernel at 4 bits, where the estimates do not hold."""
    return tuple(
        replace(x, speedup=None, reason="4 bits were asked for") if x.bits == 4 else x
        for x in layers
    )


def table_of(layers: Sequence[StoredLayer]) -> str:
    return format_table(
        ["layer", "stored as", "because", "bits", "bytes, about", "speed-up, about"],
        [[x.name, x.stored_as, x.reason, x.bits, x.bytes, x.speedup] for x in layers],
        labels=3,
    )
