"""What the choice of each layer's factoring is made for."""

from dataclasses import dataclass

from fsnet_tf.export.forms.factored.processors import PROCESSORS

# A file may grow by 1% if that makes it this many percent faster.
TIME_FOR_A_BYTE = {"size": 100.0, "balance": 1.5, "speed": 0.1}


@dataclass(frozen=True)
class Goal:
    """Each of the `processors` counts alike, with each number of `threads`.

    Attributes:
        processors: keys of `PROCESSORS`.
        prefer: a key of `TIME_FOR_A_BYTE`.
        for_npu: whether Vela compiles the file. It takes only constant kernels and small strides.
        unpacks: whether 4-bit weights become 8-bit ones before they are multiplied.
    """

    processors: tuple[str, ...] = tuple(PROCESSORS)
    threads: tuple[int, ...] = (1, 2)
    prefer: str = "balance"
    for_npu: bool = False
    unpacks: bool = False
