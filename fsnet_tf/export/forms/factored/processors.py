"""How long XNNPACK takes for each thing that a program does, on two kinds of processor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True, eq=False)
class Processor:
    """Only the proportions of its times matter. `tools/fit_time_model.py` checks and fits them.

    Attributes:
        filter_tile: a product's filters are filled up to a multiple of this.
        nanoseconds: on one thread.
        for_threads: on two threads the work takes half as long, and these come on top. An
            operator ends in a barrier, each run that it copies is a task, and codes pass from one
            core's cache to the other's.
    """

    filter_tile: int
    nanoseconds: Mapping[str, float]
    for_threads: Mapping[str, float]

    def time_for(self, work: Mapping[str, int], threads: int = 1) -> float:
        alone = sum(time * work.get(kind, 0) for kind, time in self.nanoseconds.items())
        shared = sum(time * work.get(kind, 0) for kind, time in self.for_threads.items())
        return alone if threads == 1 else alone / threads + shared


# Fitted on an AMD Zen 3, which has AVX2.
PLAIN = Processor(
    filter_tile=8,
    nanoseconds={
        "multiply-add": 0.022,
        "multiply-add at 4 bits": 0.015,
        "tap of a product": 0.11,
        "product": 0.45,
        "addition": 0.14,
        "depthwise sum of 3": 0.29,
        "depthwise sum of 9": 0.7,
        "copied code": 0.022,
        "copied code beyond the cache": 0.026,
        "copied run": 3.6,
        "padded run": 13.0,
    },
    for_threads={"operator": 620.0, "copied run": 4.5, "padded run": 5.5, "shared code": 0.035},
)
# Derived, not measured. With these factors the table gives the speeds that three factored
# ResNets had on a Zen 5 with VNNI, to within 15%.
_GAINS_OF_DOT_PRODUCTS = {
    "multiply-add": 6,
    "multiply-add at 4 bits": 4,  # Which leaves it level with 8 bits.
    "tap of a product": 3,
    "product": 3,
}
DOT_PRODUCT = replace(
    PLAIN,
    filter_tile=16,
    nanoseconds={
        kind: time / _GAINS_OF_DOT_PRODUCTS.get(kind, 1) for kind, time in PLAIN.nanoseconds.items()
    },
)
PROCESSORS = {"plain": PLAIN, "dot-product": DOT_PRODUCT}
